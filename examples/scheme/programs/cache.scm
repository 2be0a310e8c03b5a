;;; A least-recently-used cache: a hash table over a doubly linked ring. Entries live for a long and
;;; uneven time, while keys and the work of a miss die at once.
;;; Input: the cache's capacity, and the number of requests.
(import (scheme base) (scheme read) (scheme write))

(define-record-type entry (make-entry key value older newer) entry?
  (key entry-key)
  (value entry-value)
  (older older set-older!)
  (newer newer set-newer!))

(define seed 1)
(define (random limit)
  (set! seed (modulo (* seed 48271) 2147483647))
  (modulo seed limit))

(define capacity (read))
(define buckets (make-vector capacity '()))
(define count 0)
(define misses 0)
(define ring (make-entry #f #f #f #f))
(set-older! ring ring)
(set-newer! ring ring)

(define (bucket-of key)
  (do ((i 0 (+ i 1))
       (hash 0 (modulo (+ (* hash 131) (char->integer (string-ref key i))) 1000000007)))
      ((= i (string-length key)) (modulo hash capacity))))

(define (unlink! entry)
  (set-older! (newer entry) (older entry))
  (set-newer! (older entry) (newer entry)))

(define (link-as-newest! entry)
  (set-older! entry (older ring))
  (set-newer! entry ring)
  (set-newer! (older ring) entry)
  (set-older! ring entry))

(define (evict-oldest!)
  (let* ((oldest (newer ring)) (bucket (bucket-of (entry-key oldest))))
    (unlink! oldest)
    (vector-set! buckets bucket
                 (let without ((chain (vector-ref buckets bucket)))
                   (if (eq? (cdar chain) oldest)
                       (cdr chain)
                       (cons (car chain) (without (cdr chain))))))))

;; A summary of the path that Collatz's rule takes from n.
(define (compute n)
  (let ((path (let follow ((n n))
                (if (= n 1) '(1) (cons n (follow (if (even? n) (quotient n 2) (+ (* 3 n) 1))))))))
    (vector (length path) (apply max path))))

(define (look-up n)
  (let* ((key (string-append "item/" (number->string n)))
         (bucket (bucket-of key))
         (found (assoc key (vector-ref buckets bucket)))
         (entry (if found (cdr found) (make-entry key (compute n) #f #f))))
    (cond (found (unlink! entry))
          (else (set! misses (+ misses 1))
                (if (= count capacity) (evict-oldest!) (set! count (+ count 1)))
                (vector-set! buckets bucket (cons (cons key entry) (vector-ref buckets bucket)))))
    (link-as-newest! entry)
    (entry-value entry)))

(let loop ((left (read)) (checksum 0))
  (if (= left 0)
      (begin (write `(misses ,misses checksum ,checksum)) (newline))
      (let ((value (look-up (+ 1 (random (+ 1 (random (* 4 capacity))))))))
        (loop (- left 1)
              (modulo (+ (* checksum 31) (vector-ref value 0) (vector-ref value 1)) 1000003)))))
