;;; Procedures on ports, files and the process that follow from the primitive ones.

(define (%port-parameter which arguments)
  (define (set port) (%set-current-port! which port))
  (%parameter (%current-port which) set values arguments))

(define (current-input-port . arguments) (%port-parameter 0 arguments))
(define (current-output-port . arguments) (%port-parameter 1 arguments))
(define (current-error-port . arguments) (%port-parameter 2 arguments))

(define (call-with-port port procedure)
  (let ((results (procedure port)))
    (close-port port)
    results))

(define (call-with-input-file path procedure) (call-with-port (open-input-file path) procedure))
(define (call-with-output-file path procedure) (call-with-port (open-output-file path) procedure))

(define (with-input-from-file path thunk)
  (call-with-input-file path (lambda (port) (parameterize ((current-input-port port)) (thunk)))))

(define (with-output-to-file path thunk)
  (call-with-output-file path (lambda (port) (parameterize ((current-output-port port)) (thunk)))))

(define (u8-ready? . port) (apply char-ready? port))

;; Up to `count` items, passed as a list to `finish`; or the end of file, if that comes first.
(define (%read-several count read-one port finish)
  (let loop ((left count) (items '()))
    (let ((item (and (> left 0) (apply read-one port))))
      (cond ((not item) (finish (reverse items)))
            ((not (eof-object? item)) (loop (- left 1) (cons item items)))
            ((null? items) item)
            (else (finish (reverse items)))))))

(define (read-string count . port) (%read-several count read-char port list->string))
(define (read-bytevector count . port) (%read-several count read-u8 port list->bytevector))

(define (read-bytevector! target . options)
  (let* ((port (if (pair? options) (list (car options)) '()))
         (range (if (pair? options) (cdr options) '()))
         (start (if (pair? range) (car range) 0))
         (room (bytevector-length (apply bytevector-copy target range))))
    (%read-several room read-u8 port
                   (lambda (bytes)
                     (bytevector-copy! target start (list->bytevector bytes))
                     (length bytes)))))

(define (get-environment-variables)
  (map (lambda (text)
         (let* ((tail (or (memv #\= (string->list text)) '(#\=)))
                (end (- (string-length text) (length tail))))
           (cons (substring text 0 (max end 0)) (list->string (cdr tail)))))
       (%environment)))

(define (%print-result packed)
  (for-each (lambda (result) (unless (eq? result (begin)) (write result) (newline)))
            (%unpack packed)))

(define (eval . arguments) (error "eval is not supported"))
(define (load . arguments) (error "load is not supported"))
(define (environment . arguments) (eval))
(define (interaction-environment) (eval))
(define (null-environment version) (eval))
(define (scheme-report-environment version) (eval))
