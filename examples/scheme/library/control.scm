;;; Multiple values, continuations, exceptions, parameters and promises.
;;;
;;; A program is compiled with only those definitions of the library that it uses. A variable that
;;; is not a procedure must not need another such variable in order to be initialised.

(define %features '(r7rs full-unicode ieee-float posix tenure-scheme))
(define (features) (list-copy %features))

(define (not x) (if x #f #t))

;;; Any number of values but one travels as a record.

(define %values-type (%record #f 'values))

(define (%pack results)
  (if (and (pair? results) (null? (cdr results))) (car results) (%record %values-type results)))

(define (%unpack packed)
  (if (%instance? packed %values-type) (%record-ref packed %values-type 0) (list packed)))

(define (%receive consumer packed)
  (if (%instance? packed %values-type) (apply consumer (%unpack packed)) (consumer packed)))

(define (values . results) (%pack results))
(define (call-with-values producer consumer) (%receive consumer (producer)))

(define (%case-lambda procedures)
  (lambda arguments
    (let try ((rest procedures) (count (length arguments)))
      (cond ((null? rest) (error "case-lambda: no clause takes these arguments:" arguments))
            ((%accepts? (car rest) count) (apply (car rest) arguments))
            (else (try (cdr rest) count))))))

;;; The dynamic environment.

(define %handlers '())

;; Innermost first. Each is a vector of its depth, its two thunks, and the handlers they run with.
(define %winds '())

(define (%wind-depth winds) (if (null? winds) 0 (vector-ref (car winds) 0)))

(define (%run-wind-thunk winds index)
  (set! %winds (cdr winds))
  (set! %handlers (vector-ref (car winds) 3))
  ((vector-ref (car winds) index)))

(define (%wind-to target)
  (cond ((eq? %winds target))
        ((< (%wind-depth %winds) (%wind-depth target))
         (%wind-to (cdr target))
         (%run-wind-thunk target 1)
         (set! %winds target))
        (else (%run-wind-thunk %winds 2)
              (%wind-to target))))

(define (dynamic-wind before thunk after)
  (before)
  (let ((outer %winds))
    (set! %winds (cons (vector (+ (%wind-depth outer) 1) before after %handlers) outer))
    (let ((results (thunk)))
      (set! %winds outer)
      (after)
      results)))

(define (call-with-current-continuation receiver)
  (let ((frame (%current-frame)) (winds %winds) (handlers %handlers))
    (define (continuation . results)
      (unless (eq? winds %winds) (%wind-to winds))
      (set! %handlers handlers)
      (%set-frame! frame)
      (%pack results))
    (receiver continuation)))

(define (call/cc receiver) (call-with-current-continuation receiver))

(define (exit . status)
  (%wind-to '())
  (apply emergency-exit status))

;;; Exceptions. An error object holds its kind (a `failure_kind`), message and irritants.

(define %error-type (%record #f 'error))

(define (error-object? x) (%instance? x %error-type))
(define (error-object-message e) (%record-ref e %error-type 1))
(define (error-object-irritants e) (%record-ref e %error-type 2))
(define (read-error? x) (and (error-object? x) (eq? (%record-ref x %error-type 0) 1)))
(define (file-error? x) (and (error-object? x) (eq? (%record-ref x %error-type 0) 2)))

(define (%raise-failure kind message irritants)
  (raise (%record %error-type kind message irritants)))

(define (error message . irritants) (%raise-failure 0 message irritants))

(define (%call-with-handlers handlers procedure argument)
  (let ((outer %handlers))
    (set! %handlers handlers)
    (let ((results (procedure argument)))
      (set! %handlers outer)
      results)))

(define (with-exception-handler handler thunk)
  (unless (procedure? handler) (error "with-exception-handler: expected a procedure, got" handler))
  (%call-with-handlers (cons handler %handlers) (lambda (thunk) (thunk)) thunk))

(define (raise-continuable condition)
  (if (null? %handlers)
      (%report-uncaught condition)
      (%call-with-handlers (cdr %handlers) (car %handlers) condition)))

(define (raise condition)
  (raise-continuable condition)
  (set! %handlers (cdr %handlers))
  (if (and (null? %handlers) (error-object? condition))
      (%report-uncaught condition)
      (error "an exception handler returned from raising" condition)))

(define (%report-uncaught condition)
  (set! %winds '())
  (let ((port (%error-output))
        (parts (if (error-object? condition)
                   (cons (error-object-message condition) (error-object-irritants condition))
                   (list "uncaught exception:" condition))))
    (display "error: " port)
    (display (car parts) port)
    (do ((rest (cdr parts) (cdr rest))) ((not (pair? rest)))
      (write-char #\space port)
      (write (car rest) port))
    (newline port)
    (%abort)))

;; The clauses run in the guard's dynamic environment; if none applies, the raise's is re-entered.
(define (%guard body clauses)
  ((call/cc
    (lambda (leave)
      (define (handler condition)
        ((call/cc
          (lambda (return)
            (define (raise-again) (return (lambda () (raise-continuable condition))))
            (leave (lambda () (clauses condition raise-again)))))))
      (let ((results (with-exception-handler handler body)))
        (lambda () results))))))

;;; Parameters. Called with the key, a parameter gives its setter and its converter.

(define %parameter-key (list 'parameter))

(define (%parameter value set convert arguments)
  (cond ((null? arguments) value)
        ((eq? (car arguments) %parameter-key) (%record %parameter-type set convert))
        (else (error "a parameter takes no arguments, but got" arguments))))

(define %parameter-type (%record #f 'parameter))

(define (make-parameter initial . converter)
  (let* ((convert (if (null? converter) values (car converter)))
         (value (convert initial))
         (set (lambda (new) (set! value new))))
    (lambda arguments (%parameter value set convert arguments))))

(define (%parameterize parameters given body)
  (let* ((insides (map (lambda (parameter) (parameter %parameter-key)) parameters))
         (others (map (lambda (inside x) ((%record-ref inside %parameter-type 1) x))
                      insides given)))
    (define (swap!)
      (let ((current (map (lambda (parameter) (parameter)) parameters)))
        (for-each (lambda (inside x) ((%record-ref inside %parameter-type 0) x)) insides others)
        (set! others current)))
    (dynamic-wind swap! body swap!)))

;;; Promises. One holds a pair of (done? . value or thunk), which a chain of `delay-force` comes to
;;; share, so that forcing it takes constant space.

(define %promise-type (%record #f 'promise))

(define (%make-promise done? content) (%record %promise-type (cons done? content)))
(define (%promise-state promise) (%record-ref promise %promise-type 0))
(define (promise? x) (%instance? x %promise-type))
(define (make-promise x) (if (promise? x) x (%make-promise #t x)))

(define (force promise)
  (cond ((not (promise? promise)) promise)
        ((car (%promise-state promise)) (cdr (%promise-state promise)))
        (else (let* ((next ((cdr (%promise-state promise))))
                     (state (%promise-state promise)))
                (unless (car state)
                  (set-car! state (car (%promise-state next)))
                  (set-cdr! state (cdr (%promise-state next)))
                  (%record-set! next %promise-type 0 state))
                (force promise)))))
