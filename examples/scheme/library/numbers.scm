;;; The numeric procedures that follow from the primitive ones.

(define (number? x) (or (exact-integer? x) (%flonum? x)))
(define (complex? x) (number? x))
(define (real? x) (number? x))
(define (rational? x) (and (number? x) (finite? x)))
(define (exact? x) (or (exact-integer? x) (begin (< x 0) #f))) ; the comparison checks the type
(define (inexact? x) (not (exact? x)))
(define (nan? x) (not (= x x)))
(define (finite? x) (and (< -inf.0 x) (< x +inf.0)))
(define (infinite? x) (or (= x +inf.0) (= x -inf.0)))
(define (zero? x) (= x 0))
(define (positive? x) (> x 0))
(define (negative? x) (< x 0))
(define (even? n) (= (remainder n 2) 0))
(define (odd? n) (not (= (remainder n 2) 0)))

(define (exact->inexact x) (inexact x))
(define (inexact->exact x) (exact x))
(define (abs x) (if (<= x 0) (- 0 x) x))
(define (square x) (* x x))

(define (%fold f result items)
  (if (null? items) result (%fold f (f result (car items)) (cdr items))))

(define (%either chosen other) (if (%flonum? other) (inexact chosen) chosen))
(define (max x . more) (%fold (lambda (a b) (if (< a b) (%either b a) (%either a b))) x more))
(define (min x . more) (%fold (lambda (a b) (if (< b a) (%either b a) (%either a b))) x more))

(define (%gcd a b) (if (= b 0) (abs (+ a b)) (%gcd b (remainder a b))))
(define (%lcm a b) (if (or (= a 0) (= b 0)) (* 0 a b) (abs (* (quotient a (%gcd a b)) b))))
(define (gcd . numbers) (%fold %gcd 0 numbers))
(define (lcm . numbers) (%fold %lcm 1 numbers))

(define (truncate-quotient a b) (quotient a b))
(define (truncate-remainder a b) (remainder a b))
(define (truncate/ a b) (values (quotient a b) (remainder a b)))
(define (floor-remainder a b) (modulo a b))
(define (floor-quotient a b) (- (quotient a b) (if (= (modulo a b) (remainder a b)) 0 1)))
(define (floor/ a b) (values (floor-quotient a b) (modulo a b)))

(define (exact-integer-sqrt n)
  (unless (exact-integer? n) (error "exact-integer-sqrt: expected an exact integer, got" n))
  (let correct ((root (exact (floor (sqrt n)))))
    (if (and (> root 0) (> root (quotient n root)))
        (correct (- root 1))
        (values root (- n (* root root))))))

;; A finite flonum is a fraction over a power of two.
(define (denominator x)
  (unless (rational? x) (error "denominator: expected a finite number, got" x))
  (do ((scale (if (exact? x) 1 1.0) (* scale 2)) (scaled x (* scaled 2)))
      ((integer? scaled) scale)))

(define (numerator x) (* x (denominator x)))
(define (rationalize x tolerance) (error "rationalize: rationals are not supported"))

(define (%real-only x part)
  (if (eq? part 0) (* 1 x) (error "complex numbers are not supported")))

(define (make-rectangular real imaginary) (%real-only real imaginary))
(define (make-polar size direction) (%real-only size direction))
(define (real-part x) (* 1 x))
(define (imag-part x) (* 1 x) 0)
(define (magnitude x) (abs x))
(define (angle x) (if (< x 0) (acos -1) 0))
