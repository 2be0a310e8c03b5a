;;; Earley's chart parser on an ambiguous grammar, listing every parse tree of a sentence. The trees
;;; of each span are kept and shared by the longer ones, so the forest grows until the round ends.
;;; Input: the number of rounds, and of operands in the sentence.
(import (scheme base) (scheme read) (scheme write))

;; A rule is its head and then its body. No body is empty.
(define grammar
  '((expression expression operator expression)
    (expression number)
    (operator plus)
    (operator times)))

;; An item has matched its rule's body, from the position `origin`, up to the symbols in `rest`.
;; Each of its links is a way to get there: the item one symbol back, and what matched that symbol.
(define-record-type item (make-item rule rest origin links trees) item?
  (rule item-rule)
  (rest item-rest)
  (origin item-origin)
  (links item-links set-item-links!)
  (trees item-trees set-item-trees!))

(define (head item) (car (item-rule item)))
(define (complete? item) (null? (item-rest item)))
(define (expects? item symbol) (and (pair? (item-rest item)) (eq? (car (item-rest item)) symbol)))

(define (find wanted? items)
  (cond ((null? items) #f)
        ((wanted? (car items)) (car items))
        (else (find wanted? (cdr items)))))

(define (fold combine result items)
  (if (null? items) result (fold combine (combine (car items) result) (cdr items))))

;; Element n of the chart lists the items that end at position n.
(define (add! chart position rule rest origin links)
  (let ((known (find (lambda (item)
                       (and (eq? (item-rule item) rule)
                            (eq? (item-rest item) rest)
                            (= (item-origin item) origin)))
                     (vector-ref chart position))))
    (if known
        (set-item-links! known (append links (item-links known)))
        (let ((item (make-item rule rest origin links #f)))
          (vector-set! chart position (cons item (vector-ref chart position)))
          (if (complete? item)
              (advance! chart origin position (head item) item)
              (predict! chart position (car rest)))))))

(define (predict! chart position symbol)
  (for-each (lambda (rule)
              (when (eq? (car rule) symbol) (add! chart position rule (cdr rule) position '())))
            grammar))

;; `match`, a token or a complete item, is a `symbol` between the positions `from` and `to`.
(define (advance! chart from to symbol match)
  (for-each (lambda (item)
              (when (expects? item symbol)
                (add! chart to (item-rule item) (cdr (item-rest item)) (item-origin item)
                      (list (cons item match)))))
            (vector-ref chart from)))

;; Returns the item that spans all the tokens.
(define (parse tokens start)
  (let* ((end (length tokens)) (chart (make-vector (+ end 1) '())))
    (predict! chart 0 start)
    (fold (lambda (token position)
            (advance! chart position (+ position 1) token token)
            (+ position 1))
          0
          tokens)
    (find (lambda (item) (and (complete? item) (eq? (head item) start) (= (item-origin item) 0)))
          (vector-ref chart end))))

;; A tree is a token, or a list of its children from last to first and then its rule's head.
(define (trees match)
  (cond ((symbol? match) (list match))
        ((item-trees match))
        ((null? (item-links match)) (list (list (head match))))
        (else (set-item-trees! match (fold add-trees '() (item-links match)))
              (item-trees match))))

(define (add-trees link found)
  (let ((children (trees (cdr link))))
    (fold (lambda (beginning found)
            (let attach ((children children) (found found))
              (if (null? children)
                  found
                  (attach (cdr children) (cons (cons (car children) beginning) found)))))
          found
          (trees (car link)))))

(define (sentence operands seed)
  (if (= operands 1)
      '(number)
      `(number ,(if (= 0 (modulo (+ seed operands) 3)) 'times 'plus)
               ,@(sentence (- operands 1) seed))))

;; 1 if the tree's outermost operator is a multiplication.
(define (products tree) (if (and (pair? (cadr tree)) (eq? (car (cadr tree)) 'times)) 1 0))

(let* ((rounds (read)) (operands (read)))
  (let loop ((round 0) (count 0) (total 0))
    (if (= round rounds)
        (begin (write `(trees ,count products ,total)) (newline))
        (let ((forest (trees (parse (sentence operands round) 'expression))))
          (loop (+ round 1)
                (length forest)
                (fold (lambda (tree total) (+ total (products tree))) total forest))))))
