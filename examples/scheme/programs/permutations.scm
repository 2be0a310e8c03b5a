;;; A queue of large lists, each of all the permutations of some numbers. Each round builds one more
;;; and drops the oldest, so nearly everything survives its youth, and what dies is the oldest data.
;;; Input: the number of rounds, of items to permute, and of lists in the queue.
(import (scheme base) (scheme read) (scheme write))

(define (swap! items i j)
  (let ((item (vector-ref items i)))
    (vector-set! items i (vector-ref items j))
    (vector-set! items j item)))

;; Permutations are built from the end, so those that end alike share their tails.
(define (permutations items)
  (let extend ((unused (vector-length items)) (tail '()) (found '()))
    (if (= unused 0)
        (cons tail found)
        (let ((last (- unused 1)))
          (let try ((i 0) (found found))
            (if (= i unused)
                found
                (begin
                  (swap! items i last)
                  (let ((found (extend last (cons (vector-ref items last) tail) found)))
                    (swap! items i last)
                    (try (+ i 1) found)))))))))

(define (numbers-from start count)
  (let ((items (make-vector count)))
    (do ((i 0 (+ i 1))) ((= i count) items)
      (vector-set! items i (+ start i)))))

(define (digest lists checksum)
  (if (null? lists)
      checksum
      (digest (cdr lists) (modulo (+ (* checksum 31) (caar lists)) 1000003))))

(let* ((rounds (read)) (count (read)) (places (read)) (queue (make-vector places '())))
  (let loop ((round 0) (checksum 0))
    (if (= round (+ rounds places))
        (begin (write `(checksum ,checksum)) (newline))
        (let* ((place (modulo round places)) (checksum (digest (vector-ref queue place) checksum)))
          (vector-set! queue place '())
          (when (< round rounds)
            (vector-set! queue place (permutations (numbers-from round count))))
          (loop (+ round 1) checksum)))))
