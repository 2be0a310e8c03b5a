;;; Deep recursion: builds, sorts and folds a list with no tail calls, so the chain of frames is as
;;; long as the list. Frames are born and die in stack order.
;;; Input: the number of rounds, and the length of the list.
(import (scheme base) (scheme read) (scheme write))

(define (random-list count seed)
  (if (= count 0)
      '()
      (cons (modulo seed 1000000) (random-list (- count 1) (modulo (* seed 48271) 2147483647)))))

(define (split items)
  (if (null? items)
      (values '() '())
      (let-values (((odd even) (split (cdr items))))
        (values (cons (car items) even) odd))))

(define (merge a b)
  (cond ((null? a) b)
        ((null? b) a)
        ((< (car b) (car a)) (cons (car b) (merge a (cdr b))))
        (else (cons (car a) (merge (cdr a) b)))))

(define (sort items)
  (if (or (null? items) (null? (cdr items)))
      items
      (let-values (((a b) (split items)))
        (merge (sort a) (sort b)))))

(define (fold-right combine initial items)
  (if (null? items) initial (combine (car items) (fold-right combine initial (cdr items)))))

(let* ((rounds (read)) (size (read)))
  (do ((round 1 (+ round 1))
       (checksum 0 (fold-right (lambda (item sum) (modulo (+ (* sum 31) item) 1000003))
                               checksum
                               (sort (random-list size round)))))
      ((> round rounds) (write `(checksum ,checksum)) (newline))))
