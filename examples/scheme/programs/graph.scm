;;; A mutable graph full of cycles. Each step replaces a node, rewires its neighbours, and explores
;;; around it. Old nodes keep being pointed at new ones, and dead nodes form cycles.
;;; Input: the number of nodes, and of steps.
(import (scheme base) (scheme read) (scheme write))

(define-record-type node (make-node weight edges seen) node?
  (weight node-weight)
  (edges node-edges set-node-edges!)
  (seen node-seen set-node-seen!))

;; An edge belongs to both of its ends, and keeps pointing at them after it is removed.
(define-record-type edge (make-edge from to) edge? (from edge-from) (to edge-to))

(define seed 7)
(define (random limit)
  (set! seed (modulo (* seed 48271) 2147483647))
  (modulo seed limit))

(define (across edge node) (if (eq? (edge-from edge) node) (edge-to edge) (edge-from edge)))

(define (connect! a b)
  (unless (eq? a b)
    (let ((edge (make-edge a b)))
      (set-node-edges! a (cons edge (node-edges a)))
      (set-node-edges! b (cons edge (node-edges b))))))

(define (remove item items)
  (if (eq? (car items) item) (cdr items) (cons (car items) (remove item (cdr items)))))

(define (disconnect! node)
  (for-each (lambda (edge)
              (let ((other (across edge node)))
                (set-node-edges! other (remove edge (node-edges other)))))
            (node-edges node)))

(define (neighbours node) (map (lambda (edge) (across edge node)) (node-edges node)))

;; The total weight within `radius` edges of `start`, breadth first.
(define (explore start radius stamp)
  (let loop ((level (list start)) (next '()) (radius radius) (total 0))
    (cond ((null? level) (if (= radius 0) total (loop next '() (- radius 1) total)))
          ((eqv? (node-seen (car level)) stamp) (loop (cdr level) next radius total))
          (else (set-node-seen! (car level) stamp)
                (loop (cdr level)
                      (append (neighbours (car level)) next)
                      radius
                      (+ total (node-weight (car level))))))))

(define (add-node! nodes index)
  (let ((node (make-node (random 100) '() #f)) (size (vector-length nodes)))
    (vector-set! nodes index node)
    (do ((i 0 (+ i 1))) ((= i 3) node)
      (let ((other (vector-ref nodes (modulo (+ index (random 64) -32) size))))
        (when other (connect! node other))))))

(let* ((size (read)) (steps (read)) (nodes (make-vector size #f)))
  (do ((i 0 (+ i 1))) ((= i size)) (add-node! nodes i))
  (let loop ((step 0) (checksum 0))
    (if (= step steps)
        (begin (write `(checksum ,checksum)) (newline))
        (let ((index (random size)))
          (disconnect! (vector-ref nodes index))
          (loop (+ step 1)
                (modulo (+ (* checksum 31) (explore (add-node! nodes index) 3 step)) 1000003))))))
