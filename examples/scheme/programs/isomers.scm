;;; Lists every alkane with a given number of carbon atoms: the unrooted trees with at most four
;;; edges at a node. The trees share their branches, and all of them live until the round ends.
;;; Input: the number of rounds, and of atoms.
(import (scheme base) (scheme read) (scheme write))

;; A branch is a lone hydrogen atom, or a carbon atom with three branches.
(define-record-type branch (make-branch size height children) branch?
  (size branch-size)
  (height branch-height)
  (children branch-children))

(define hydrogen (make-branch 0 0 '#()))

(define (tallest branches)
  (do ((i 0 (+ i 1)) (height 0 (max height (branch-height (vector-ref branches i)))))
      ((= i (vector-length branches)) height)))

;; Conses onto `found` a vector for each multiset of `count` branches with `atoms` atoms in all.
;; Element n of `by-size` lists the branches of n atoms, and none above `limit` is used.
(define (combinations by-size count atoms limit found)
  (let ((chosen (make-vector count #f)))
    ;; Choices never go back in the order of `by-size`, so each multiset comes up once.
    (let choose ((place 0) (atoms atoms) (size 0) (candidates (vector-ref by-size 0)) (found found))
      (cond ((= place count) (cons (vector-copy chosen) found))
            ((> (* size (- count place)) atoms) found)
            ((and (pair? candidates) (<= (- atoms size) (* limit (- count place 1))))
             (vector-set! chosen place (car candidates))
             (choose place atoms size (cdr candidates)
                     (choose (+ place 1) (- atoms size) size candidates found)))
            ((< size limit) (choose place atoms (+ size 1) (vector-ref by-size (+ size 1)) found))
            (else found)))))

(define (branches-up-to limit)
  (let ((by-size (make-vector (+ limit 1) (list hydrogen))))
    (do ((size 1 (+ size 1))) ((> size limit) by-size)
      (vector-set! by-size size
                   (map (lambda (children) (make-branch size (+ 1 (tallest children)) children))
                        (combinations by-size 3 (- size 1) (- size 1) '()))))))

;; A tree has one centre: a bond between equal halves, or an atom with less than half on each side.
(define (alkanes atoms)
  (let ((by-size (branches-up-to (quotient atoms 2))))
    (combinations by-size 4 (- atoms 1) (quotient (- atoms 1) 2)
                  (if (even? atoms) (combinations by-size 2 atoms (quotient atoms 2) '()) '()))))

(define (digest molecules checksum)
  (if (null? molecules)
      checksum
      (let ((branches (car molecules)))
        (digest (cdr molecules)
                (modulo (+ (* checksum 31)
                           (branch-size (vector-ref branches 0))
                           (branch-height (vector-ref branches 1)))
                        1000003)))))

(let* ((rounds (read)) (atoms (read)))
  (let loop ((round 0) (count 0) (checksum 0))
    (if (= round rounds)
        (begin (write `(isomers ,count checksum ,checksum)) (newline))
        (let ((molecules (alkanes atoms)))
          (loop (+ round 1) (length molecules) (digest molecules checksum))))))
