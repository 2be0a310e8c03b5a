;;; Continuations, exceptions, parameters and promises.

(check 10 (apply + 1 2 '(3 4)))
(check '(1 2) (apply apply list '((1 2))))
(check 300 (length (apply list (make-list 300 "x"))))
(check 3 (+ 1 (call/cc (lambda (k) (+ 10 (k 2))))))
(check '(1 2) (all-values (lambda () (call-with-current-continuation (lambda (k) (k 1 2))))))

;; Re-entry finds the frames as they were.
(check '((1 12 3) (1 11 3) (1 2 3))
       (let ((again #f) (results '()))
         (let ((result (map (lambda (x) (call/cc (lambda (k) (when (= x 2) (set! again k)) x)))
                            '(1 2 3))))
           (set! results (cons result results))
           (churn)
           (if (< (length results) 3) (again (+ 10 (length results))) results))))

(define trail '())
(define (note x) (lambda () (set! trail (cons x trail))))
(define (trail-of thunk) (set! trail '()) (thunk) (reverse trail))

(check '(in a-in a-out b-in b-out a-in a-out b-in b-out out)
       (trail-of
        (lambda ()
          (dynamic-wind
           (note 'in)
           (lambda ()
             (let ((k (dynamic-wind (note 'a-in) (lambda () (call/cc values)) (note 'a-out))))
               (dynamic-wind (note 'b-in) (lambda () (when k (k #f))) (note 'b-out))))
           (note 'out)))))
(check '(1 2) (all-values (lambda () (dynamic-wind list (lambda () (values 1 2)) list))))

(check 43 (with-exception-handler (lambda (e) (+ e 1)) (lambda () (+ 1 (raise-continuable 41)))))
(check '(outer 1) (guard (e (#t (list 'outer e))) (guard (e ((string? e) 'inner)) (raise 1))))
(check 42 (guard (e ((assq 'a e) => cdr) (else 'other)) (raise '((a . 42)))))
(check '("bad" (1 2))
       (guard (e (#t (list (error-object-message e) (error-object-irritants e))))
         (error "bad" 1 2)))
(check '(in out caught)
       (trail-of (lambda ()
                   (guard (e (#t ((note 'caught))))
                     (dynamic-wind (note 'in) (lambda () (car 1)) (note 'out))))))
(check 11
       (with-exception-handler (lambda (e) 10)
                               (lambda () (guard (e (#f 0)) (+ 1 (raise-continuable 0))))))
(check "an exception handler returned from raising"
       (message-of (lambda () (with-exception-handler (lambda (e) 0) (lambda () (raise 'x))))))
(check '(("x")) (guard (e (#t (error-object-irritants e))) (vector-ref (list (string #\x)) 0)))
(check '(#t #f) (guard (e (#t (list (read-error? e) (file-error? e)))) (parsed "(1")))
(check '(#f #t) (guard (e (#t (list (read-error? e) (file-error? e)))) (open-input-file "missing")))
(check '("not a procedure:" "unbound variable: nowhere" "unbound variable: nowhere"
         "note: expected 1 argument, got 0" "car: expected 1 argument, got 2"
         "reverse: expected a list, got" "unbound variable: %record")
       (map message-of
            (list (lambda () (5)) (lambda () nowhere) (lambda () (set! nowhere 1))
                  (lambda () (note))
                  (lambda () (car 1 2)) (lambda () (reverse 1)) (lambda () (%record 1)))))

(define width (make-parameter 1 (lambda (x) (* x 2))))
(check '(2 10 2) (let* ((a (width)) (b (parameterize ((width 5)) (width)))) (list a b (width))))
(check 2 (begin (call/cc (lambda (k) (parameterize ((width 5)) (k 0)))) (width)))

(check '(1 1) (let* ((n 0) (p (delay (begin (set! n (+ n 1)) n)))) (force p) (list (force p) n)))
(check '(#t #f 3 4) (list (promise? (delay 1)) (promise? 1) (force (make-promise 3)) (force 4)))
(check 'end (force (let next ((n 100)) (if (= n 0) (delay 'end) (delay-force (next (- n 1)))))))

(check '(#t #t #f) (map procedure? (list car (lambda () checks) 'car)))
(check #t (let ((before (current-jiffy))) (<= before (current-jiffy))))
(check '(#t #t) (list (exact-integer? (jiffies-per-second)) (inexact? (current-second))))
(check #t (string? (car (command-line))))
(check '("a=b" #f) (map get-environment-variable '("SCHEME_TEST" "SCHEME_TEST_UNSET")))
(check '("SCHEME_TEST" . "a=b") (assoc "SCHEME_TEST" (get-environment-variables)))
