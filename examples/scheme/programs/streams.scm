;;; Lazy streams: a sieve of primes, and Hamming's numbers. Forcing a promise makes an older cell
;;; point at a newer one, and the cells behind the reader die.
;;; Input: how many primes, and how many times to list 3000 of Hamming's numbers.
(import (scheme base) (scheme lazy) (scheme read) (scheme write))

(define (rest stream) (force (cdr stream)))
(define (count-from n step) (cons n (delay (count-from (+ n step) step))))
(define (scale stream factor) (cons (* (car stream) factor) (delay (scale (rest stream) factor))))

(define (merge a b)
  (cond ((< (car a) (car b)) (cons (car a) (delay (merge (rest a) b))))
        ((> (car a) (car b)) (cons (car b) (delay (merge a (rest b)))))
        (else (merge (rest a) b))))

(define (without a b)
  (cond ((< (car a) (car b)) (cons (car a) (delay (without (rest a) b))))
        ((> (car a) (car b)) (without a (rest b)))
        (else (without (rest a) (rest b)))))

;; The multiples of a prime are struck out only from its square on.
(define (sieve candidates primes)
  (let ((p (car primes)))
    (if (< (car candidates) (* p p))
        (cons (car candidates) (delay (sieve (rest candidates) primes)))
        (sieve (without candidates (count-from (* p p) (* 2 p))) (rest primes)))))

(define (odd-primes) (cons 3 (delay (sieve (count-from 5 2) (odd-primes)))))

(define (hamming)
  (define numbers
    (cons 1 (delay (merge (scale numbers 2) (merge (scale numbers 3) (scale numbers 5))))))
  numbers)

(define (element stream index) (if (= index 0) (car stream) (element (rest stream) (- index 1))))

(let* ((primes (read)) (rounds (read)))
  (write `(prime ,(element (odd-primes) (- primes 2))))
  (newline)
  (do ((round 0 (+ round 1))
       (sum 0 (+ sum (element (hamming) (- 2999 (modulo round 100))))))
      ((= round rounds) (write `(hamming ,sum)) (newline))))
