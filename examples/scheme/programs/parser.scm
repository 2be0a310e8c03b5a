;;; Parsing: makes up a JSON-like document, splits it into tokens, and parses those with
;;; combinators. Text, tokens and tree each live for one phase of one document.
;;; Input: the number of documents, and their depth.
(import (scheme base) (scheme char) (scheme read) (scheme write))

(define seed 42)
(define (random limit)
  (set! seed (modulo (+ (* seed 1103515245) 12345) 2147483648))
  (modulo (quotient seed 65536) limit))

(define (several make)
  (let loop ((count (+ 1 (random 4))) (text (make)))
    (if (= count 0) text (loop (- count 1) (string-append text ", " (make))))))

(define (make-word) (string-append "key" (number->string (random 200))))

(define (make-document depth)
  (define (inner) (make-document (- depth 1)))
  (define (member) (let ((word (make-word))) (string-append word ": " (inner))))
  (case (+ (random 2) (if (= depth 0) 0 2))
    ((0) (number->string (random 10000)))
    ((1) (make-word))
    ((2) (string-append "[" (several inner) "]"))
    (else (string-append "{" (several member) "}"))))

(define (tokenize text)
  (define (in-word? i)
    (and (< i (string-length text))
         (or (char-alphabetic? (string-ref text i)) (char-numeric? (string-ref text i)))))
  (let loop ((start 0) (tokens '()))
    (cond ((= start (string-length text)) (reverse tokens))
          ((char-whitespace? (string-ref text start)) (loop (+ start 1) tokens))
          ((not (in-word? start)) (loop (+ start 1) (cons (string-ref text start) tokens)))
          (else (let* ((end (do ((i start (+ i 1))) ((not (in-word? i)) i)))
                       (word (substring text start end)))
                  (loop end (cons (or (string->number word) (string->symbol word)) tokens)))))))

;; A parser takes tokens, and gives (result . other tokens) or #f.
(define (yield result) (lambda (tokens) (cons result tokens)))
(define (either first second) (lambda (tokens) (or (first tokens) (second tokens))))
(define (token wanted?) (lambda (tokens) (and (pair? tokens) (wanted? (car tokens)) tokens)))
(define (mark c) (token (lambda (t) (eqv? t c))))

(define (then parser next)
  (lambda (tokens)
    (let ((parsed (parser tokens)))
      (and parsed ((next (car parsed)) (cdr parsed))))))

(define (after c parser) (then (mark c) (lambda (ignored) parser)))

(define (items-until close item)
  (then item
        (lambda (first)
          (either (after close (yield (list first)))
                  (then (after #\, (items-until close item))
                        (lambda (rest) (yield (cons first rest))))))))

(define (parse-member tokens)
  ((then (token symbol?)
         (lambda (key) (then (after #\: parse-value) (lambda (value) (yield (cons key value))))))
   tokens))

(define (parse-value tokens)
  ((either (token (lambda (t) (not (char? t))))
           (either (then (after #\[ (items-until #\] parse-value))
                         (lambda (items) (yield (list->vector items))))
                   (after #\{ (items-until #\} parse-member))))
   tokens))

(define (digest tree)
  (cond ((number? tree) tree)
        ((symbol? tree) (string-length (symbol->string tree)))
        ((vector? tree) (+ 1 (digest (vector->list tree))))
        ((null? tree) 0)
        (else (modulo (+ (* 3 (digest (car tree))) (* 7 (digest (cdr tree)))) 1000003))))

(let* ((documents (read)) (depth (read)))
  (let loop ((left documents) (count 0) (checksum 0))
    (if (= left 0)
        (begin (write `(tokens ,count checksum ,checksum)) (newline))
        (let* ((tokens (tokenize (make-document depth))) (parsed (parse-value tokens)))
          (unless (and parsed (null? (cdr parsed))) (error "cannot parse document" left))
          (loop (- left 1)
                (+ count (length tokens))
                (modulo (+ (* 31 checksum) (digest (car parsed))) 1000003))))))
