;;; The derived forms, as rules of the form (pattern template). The first pattern that matches the
;;; form's operands is used.
;;;
;;; In a pattern, ?x matches anything and $x a name; used twice, it must match the same name twice.
;;; `_` matches anything, `p ...` the rest of a list, and any other name itself. Every other name in
;;; a template is renamed, so it neither captures the program's names nor is captured by them.
;;; A keyword that stands for definitions has "define" in its name.

(define-rules let
  (($name (($var ?init) ...) ?first . ?body)
   (((lambda () (define $name (lambda ($var ...) ?first . ?body)) $name)) ?init ...))
  (((($var ?init) ...) ?first . ?body) ((lambda ($var ...) ?first . ?body) ?init ...)))

(define-rules let*
  ((() ?first . ?body) (let () ?first . ?body))
  (((($var ?init)) ?first . ?body) (let (($var ?init)) ?first . ?body))
  (((($var ?init) . ?more) . ?body) (let (($var ?init)) (let* ?more . ?body))))

(define-rules letrec
  (((($var ?init) ...) ?first . ?body) (let () (define $var ?init) ... (let () ?first . ?body))))

(define-rules letrec* (?operands (letrec . ?operands)))

(define-rules and
  (() #t)
  ((?test) ?test)
  ((?test . ?more) (if ?test (and . ?more) #f)))

(define-rules or
  (() #f)
  ((?test) ?test)
  ((?test . ?more) (%or ?test (or . ?more))))

(define-rules when ((?test ?first . ?more) (if ?test (begin ?first . ?more))))
(define-rules unless ((?test ?first . ?more) (if ?test (begin) (begin ?first . ?more))))

(define-rules cond (?clauses (%cond (begin) . ?clauses)))

(define-rules %cond
  ((?default) ?default)
  ((_ (else ?first . ?more)) (begin ?first . ?more))
  ((_ (else . _) _ . _) (syntax-error "else must be the last clause"))
  ((?default (?test => ?receiver) . ?clauses)
   (let ((result ?test)) (if result (?receiver result) (%cond ?default . ?clauses))))
  ((?default (?test) . ?clauses) (%or ?test (%cond ?default . ?clauses)))
  ((?default (?test ?body ...) . ?clauses)
   (if ?test (begin ?body ...) (%cond ?default . ?clauses))))

(define-rules case ((?key . ?clauses) (let ((key ?key)) (%case key . ?clauses))))

(define-rules %case
  ((_) (begin))
  ((?key (else => ?receiver)) (?receiver ?key))
  ((_ (else ?first . ?more)) (begin ?first . ?more))
  ((?key (?data => ?receiver) . ?clauses) (%case ?key (?data (?receiver ?key)) . ?clauses))
  ((?key ((?datum ...) . ?body) . ?clauses)
   (if (or (eqv? ?key '?datum) ...) (begin . ?body) (%case ?key . ?clauses))))

(define-rules do
  (((($var ?init . ?step) ...) (?test . ?results) . ?body)
   (let loop (($var ?init) ...)
     (if ?test
         (begin . ?results)
         (begin (begin . ?body) (loop (%do $var . ?step) ...))))))

(define-rules %do
  ((?var) ?var)
  ((_ ?step) ?step))

;; Every result is computed before any of the variables is bound.
(define-rules let-values
  ((() ?first . ?body) (let () ?first . ?body))
  ((((?formals ?init)) . ?body) (%receive (lambda ?formals . ?body) ?init))
  ((((?formals ?init) . ?more) . ?body)
   (let ((results ?init)) (let-values ?more (%receive (lambda ?formals . ?body) results)))))

(define-rules let*-values
  ((() ?first . ?body) (let () ?first . ?body))
  (((?binding . ?more) . ?body) (let-values (?binding) (let*-values ?more . ?body))))

(define-rules define-values
  ((?formals ?init)
   (begin (define results (%receive (lambda ?formals (%formals-list ?formals)) ?init))
          (%define-values ?formals results))))

(define-rules %define-values
  ((() _) (begin))
  (($rest ?list) (define $rest ?list))
  ((($var . ?more) ?list) (begin (define $var (car ?list)) (%define-values ?more (cdr ?list)))))

(define-rules %formals-list
  ((()) '())
  (((?var . ?more)) (cons ?var (%formals-list ?more)))
  ((?rest) ?rest))

(define-rules case-lambda
  (((?formals . ?body) ...) (%case-lambda (list (lambda ?formals . ?body) ...))))

(define-rules parameterize
  ((((?parameter ?value) ...) ?first . ?body)
   (%parameterize (list ?parameter ...) (list ?value ...) (lambda () ?first . ?body))))

(define-rules guard
  ((($var . ?clauses) ?first . ?body)
   (%guard (lambda () ?first . ?body)
           (lambda ($var raise-again) (%cond (raise-again) . ?clauses)))))

(define-rules delay-force ((?promise) (%make-promise #f (lambda () ?promise))))
(define-rules delay ((?expression) (delay-force (%make-promise #t ?expression))))

(define-rules define-record-type
  ((($name . _) . ?rest) (define-record-type $name . ?rest))
  (($name $constructor ?predicate ($field . ?procedures) ...)
   (define-record-type $name ($constructor $field ...) ?predicate ($field . ?procedures) ...))
  (($name ?constructor ?predicate ($field . ?procedures) ...)
   (begin (define type (%record #f '$name))
          (%define-record-name $name ?constructor type)
          (%define-constructor ?constructor type ($field ...))
          (%define-predicate ?predicate type)
          (%define-record-type type (%field-number $field ($field ...)) . ?procedures) ...)))

(define-rules %define-record-name
  (($name ($name . _) _) (begin))
  (($name _ ?type) (define $name ?type)))

(define-rules %define-constructor
  ((#f _ _) (begin))
  ((($name $parameter ...) ?type (?field ...))
   (define ($name $parameter ...)
     (%field-number $parameter (?field ...)) ...
     (%record ?type (%field-value ?field ($parameter ...)) ...))))

(define-rules %define-predicate
  ((#f _) (begin))
  (($name ?type) (define ($name object) (%instance? object ?type))))

(define-rules %define-record-type
  ((_ _) (begin))
  ((?type ?number $accessor) (define ($accessor record) (%record-ref record ?type ?number)))
  ((?type ?number $accessor $modifier)
   (begin (%define-record-type ?type ?number $accessor)
          (define ($modifier record value) (%record-set! record ?type ?number value)))))

(define-rules %field-number
  (($field ()) (syntax-error "the record has no such field:" $field))
  (($field ($field . _)) 0)
  (($field (_ . ?fields)) (+ 1 (%field-number $field ?fields))))

(define-rules %field-value
  ((_ ()) #f)
  (($field ($field . _)) $field)
  (($field (_ . ?parameters)) (%field-value $field ?parameters)))

(define-rules %no-macros (_ (syntax-error "user macros are not supported")))
(define-rules define-syntax (_ (%no-macros)))
(define-rules define-macro (_ (%no-macros)))
(define-rules let-syntax (_ (%no-macros)))
(define-rules letrec-syntax (_ (%no-macros)))
(define-rules syntax-rules (_ (%no-macros)))
(define-rules define-library (_ (syntax-error "user libraries are not supported")))
(define-rules include (_ (syntax-error "include is not supported")))
(define-rules include-ci (_ (include)))
(define-rules unquote (_ (syntax-error "unquote outside a quasiquote")))
(define-rules unquote-splicing (_ (syntax-error "unquote-splicing outside a quasiquote")))
