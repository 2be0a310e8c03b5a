;;; Coroutines made of continuations. Each walks a tree of its own and yields as it goes, so many
;;; chains of frames are alive at once, each suspended for one turn of the queue.
;;; Input: the number of coroutines, and the depth of their trees.
(import (scheme base) (scheme read) (scheme write))

(define front '())
(define back '())
(define (enqueue! resume) (set! back (cons resume back)))

(define (run-next!)
  (when (null? front)
    (set! front (reverse back))
    (set! back '()))
  (let ((resume (car front)))
    (set! front (cdr front))
    (resume #f)))

(define (yield) (call/cc (lambda (resume) (enqueue! resume) (run-next!))))

(define checksum 0)
(define running 0)

;; The tree is made as it is walked: a node is the list of the turns that lead to it.
(define (walk path depth)
  (when (= depth 3) (yield))
  (if (= depth 0)
      (begin (set! checksum (modulo (+ (* checksum 31) (apply + path)) 1000003))
             1)
      (apply + (map-in-order (lambda (turn) (walk (cons turn path) (- depth 1))) '(1 2 3)))))

(define (map-in-order f items)
  (if (null? items)
      '()
      (let ((first (f (car items))))
        (cons first (map-in-order f (cdr items))))))

(let* ((coroutines (read)) (depth (read)) (leaves 0))
  (do ((i 0 (+ i 1))) ((= i coroutines))
    (set! running (+ running 1))
    (enqueue! (lambda (ignored)
                (let ((count (walk (list i) (- depth (modulo i 2)))))
                  (set! leaves (+ leaves count))
                  (set! running (- running 1))
                  (run-next!)))))
  (let wait () (when (> running 0) (yield) (wait)))
  (write `(leaves ,leaves checksum ,checksum))
  (newline))
