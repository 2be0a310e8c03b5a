;;; Reading 'x looks up `quote` right after x. With enough new names, the symbol table is rebuilt
;;; there, while the reader holds the operand.

(define names 1000)
(define text (open-output-string))
(do ((i 0 (+ i 1))) ((= i names)) (write-string " 'name" text) (write i text))

(define port (open-input-string (get-output-string text)))
(do ((i 1 (+ i 1))) ((= i names)) (read port))
(check (list 'quote (string->symbol "name999")) (read port))
