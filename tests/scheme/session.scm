;;; Typed at the prompt, the one place where program text is read while collections can happen.
(define nested '((a "b") (#(1.5) c)))
(display (if (equal? nested (list (list 'a "b") (list (vector 1.5) 'c))) "passed\n" "FAILED\n"))
