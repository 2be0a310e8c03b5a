;;; Opening a file when dropped ports hold every descriptor. It runs under a low limit on them.

(call-with-output-file "held" (lambda (port) (write-char #\h port)))

(define held '())
(check #t (guard (e (#t (file-error? e)))
            (do ((i 0 (+ i 1))) ((= i 100) 'no-limit)
              (set! held (cons (open-input-file "held") held)))))

;; Nothing allocates between the drop and the opening, so even under stress no finalizer has run.
(check #\h (read-char (begin (set! held '()) (open-input-file "held"))))
