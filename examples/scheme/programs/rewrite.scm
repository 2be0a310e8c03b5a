;;; Term rewriting: multiplies out products of sums by rules, then evaluates the normal form.
;;; Most terms die at once; the normal form grows through a round and dies at its end.
;;; Input: the number of rounds, and of factors.
(import (scheme base) (scheme cxr) (scheme read) (scheme write))

(define rules
  '(((* (+ ?a ?b) ?c) (+ (* ?a ?c) (* ?b ?c)))
    ((* ?a (+ ?b ?c)) (+ (* ?a ?b) (* ?a ?c)))
    ((* (* ?a ?b) ?c) (* ?a (* ?b ?c)))
    ((* 1 ?a) ?a)
    ((* ?a 1) ?a)
    ((+ ?a ?a) (* 2 ?a))))

(define (variable? pattern) (memq pattern '(?a ?b ?c)))

(define (match pattern term bindings)
  (cond ((not bindings) #f)
        ((pair? pattern)
         (and (pair? term)
              (match (cdr pattern) (cdr term) (match (car pattern) (car term) bindings))))
        ((not (variable? pattern)) (and (eqv? pattern term) bindings))
        ((assq pattern bindings) => (lambda (bound) (and (equal? (cdr bound) term) bindings)))
        (else (cons (cons pattern term) bindings))))

;; The operands of `term` are already in normal form.
(define (reduce term)
  (let try ((rules rules))
    (cond ((null? rules) term)
          ((match (caar rules) term '()) => (lambda (bindings) (build (cadar rules) bindings)))
          (else (try (cdr rules))))))

(define (build template bindings)
  (cond ((pair? template)
         (reduce (cons (car template) (map (lambda (part) (build part bindings)) (cdr template)))))
        ((assq template bindings) => cdr)
        (else template)))

(define (product-of-sums factors seed)
  (if (= factors 0)
      1
      `(* (+ ,(list-ref '(x y z) (modulo (+ seed factors) 3)) ,(+ 1 (modulo (* seed factors) 7)))
          ,(product-of-sums (- factors 1) seed))))

(define (evaluate term)
  (cond ((number? term) term)
        ((symbol? term) (case term ((x) 3) ((y) 5) (else 11)))
        (else (modulo ((if (eq? (car term) '+) + *) (evaluate (cadr term)) (evaluate (caddr term)))
                      1000003))))

(define (size term) (if (pair? term) (apply + 1 (map size (cdr term))) 1))

(let* ((rounds (read)) (factors (read)))
  (let loop ((round 1) (nodes 0) (checksum 0))
    (if (> round rounds)
        (begin (write `(nodes ,nodes checksum ,checksum)) (newline))
        (let* ((term (product-of-sums factors round)) (normal (build term '())))
          (unless (= (evaluate normal) (evaluate term)) (error "the value changed in round" round))
          (loop (+ round 1)
                (+ nodes (size normal))
                (modulo (+ (* checksum 31) (evaluate normal)) 1000003))))))
