;;; Put before each of the other files here. Only failures and the final count are printed.
(import (scheme base) (scheme case-lambda) (scheme char) (scheme cxr) (scheme file) (scheme inexact)
        (scheme lazy) (scheme process-context) (scheme read) (scheme time) (scheme write))

(define checks 0)
(define failures 0)

(define (check expected actual)
  (set! checks (+ checks 1))
  (unless (equal? expected actual)
    (set! failures (+ failures 1))
    (write `(check ,checks expected ,expected got ,actual))
    (newline)))

(define (message-of thunk)
  (guard (e ((error-object? e) (error-object-message e))) (thunk) 'no-error))

(define (written x . writer)
  (let ((port (open-output-string)))
    ((if (null? writer) write (car writer)) x port)
    (get-output-string port)))

(define (parsed text) (read (open-input-string text)))
(define (all-values thunk) (call-with-values thunk list))

;; Allocates enough for a small nursery to be collected.
(define (churn) (do ((i 0 (+ i 1))) ((= i 12)) (make-vector 200 i)))

(define (finish)
  (display (if (and (> checks 0) (= failures 0)) "passed\n" "FAILED\n"))
  (exit (= failures 0)))
