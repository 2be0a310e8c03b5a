"""Tests of the Scheme runtime: test_scheme.py TENURE_SCHEME GROUP [NAME].

A group is one of the `test_` functions below. Programs run on both back ends.
"""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator, NamedTuple

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE.parents[1] / "examples" / "scheme" / "programs"
SCHEME = str(Path(sys.argv[1]).resolve())
MODES = ["generational", "marksweep", "semispace", "refcount"]
SKIPPED = 77


class Outcome(NamedTuple):
    status: int
    output: str
    errors: str


def run(command: list[str], stdin: str = "", **settings: str) -> Outcome:
    environment = {key: text for key, text in os.environ.items() if not key.startswith("TENURE_")}
    environment |= {f"TENURE_{key.upper()}": text for key, text in settings.items()}
    environment["SCHEME_TEST"] = "a=b"
    done = subprocess.run(
        command, input=stdin.encode(), capture_output=True, env=environment, check=False
    )
    return Outcome(done.returncode, done.stdout.decode(), done.stderr.decode(errors="replace"))


def expect(actual: object, expected: object, context: object = "") -> None:
    if actual != expected:
        sys.exit(f"{context}\nexpected: {expected!r:.3000}\n     got: {actual!r:.3000}")


def expect_error(outcome: Outcome, message: str, context: object = "") -> None:
    is_reported = outcome.errors.startswith("error: ") and message in outcome.errors
    expect((outcome.status, is_reported), (1, True), (context, message, outcome))


def save(source: str | bytes, name: str = "program.scm") -> str:
    Path(name).write_bytes(source.encode() if isinstance(source, str) else source)
    return name


def back_ends(source: str | bytes) -> Iterator[list[str]]:
    """The commands that run `source` on the VM, and compiled."""
    yield [SCHEME, save(source)]
    expect(run([SCHEME, "--compile", "program.scm", "-o", "program"]), (0, "", ""))
    yield ["./program"]


def run_everywhere(source: str, stdin: str, output: str, stress: str) -> None:
    settings = [{"mode": mode} for mode in MODES]
    settings += [{"mode": mode, "nursery": "16K"} for mode in MODES]
    settings += [{"nursery": "16K", "verify": "1"}, {"stress": stress}]
    for command in back_ends(source):
        for setting in settings:
            expect(run(command, stdin, **setting), (0, output, ""), (command, setting))


def program_files(name: str) -> list[str]:
    return [(PROGRAMS / f"{name}.{end}").read_text() for end in ("scm", "test.in", "test.out")]


def test_program(name: str) -> None:
    source, stdin, output = program_files(name)
    run_everywhere(source, stdin, output, stress="499")
    log = run(["./program"], stdin, nursery="16K", log="1").errors
    expect(log.count("minor") >= 5, True, f"the input is too small to collect: {log}")


def test_guile() -> None:
    if not shutil.which("guile"):
        sys.exit(SKIPPED)
    for path in sorted(PROGRAMS.glob("*.scm")):
        _, stdin, output = program_files(path.stem)
        outcome = run(["guile", "--r7rs", "--no-auto-compile", str(path)], stdin)
        expect(outcome[:2], (0, output), path)


def limit_descriptors() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


def language_test(name: str) -> str:
    parts = [(HERE / "language" / f"{part}.scm").read_text("utf-8") for part in ("check", name)]
    return "".join(parts) + "(finish)\n"


def test_language(name: str) -> None:
    limit_descriptors()
    run_everywhere(language_test(name), "", "passed\n", stress="1")


SYNTAX_ERRORS = {
    "(display 1": "this ( is never closed",
    '"text': 'this " is never closed',
    ")": "unexpected ')'",
    "(if)": "bad if syntax",
    "(let ((x)) x)": "bad let syntax",
    "(cond (else 1) (2))": "else must be the last clause",
    "(lambda (x x) x)": "bound twice: x",
    "(lambda (1) 1)": "expected a variable's name, got 1",
    "(lambda (x))": "a procedure needs parameters and a body",
    "(list (define x 1))": "a definition where an expression should be",
    "(f . 1)": "a call must be a proper list",
    "#0=(f . #0#)": "a call must be a proper list",
    "#0=(f #0#)": "nested more than",
    "#0=(and #0#)": "never ends",
    "(list if)": "if is a keyword",
    "(define-record-type r (make x) r? (y get))": "the record has no such field: x",
    "(define-syntax m (syntax-rules ()))": "user macros are not supported",
    "(let-syntax () 1)": "user macros are not supported",
    "(define-library (mine))": "user libraries are not supported",
    "(import (mine))": "user libraries are not supported",
    "(import (only (scheme base) nothing))": "no such name: nothing",
    "123456789012345678901234567890": "bignums are not supported",
    "1/3": "rationals are not supported",
    "1+2i": "complex numbers are not supported",
}

RUN_TIME_ERRORS = {
    "(car 5)": "car: expected a pair, got 5",
    "(missing)": "unbound variable: missing",
    "((lambda (x) x))": "expected 1 argument, got 0",
    '(error "it broke:" "x" 1)': 'it broke: "x" 1',
    "(raise 'up)": "uncaught exception: up",
    "(let loop ((n 1)) (loop (* n 2)))": "bignums are not supported",
    "(apply + (make-list 1100000 0))": "apply: more than",
    "(make-vector 4000000000000000000)": "out of memory",
    "(begin (close-port (current-error-port)) (car 6))": "got 6",
}


def choice_of(expressions: list[str]) -> str:
    """A program that evaluates the expression whose number it reads, so one compilation serves."""
    clauses = "\n".join(f"(({number}) {text})" for number, text in enumerate(expressions))
    return f"(case (read) {clauses})"


def test_errors() -> None:
    for text, message in SYNTAX_ERRORS.items():
        name = save(f'(display "too early")\n\n{text}\n')
        for command in ([SCHEME, name], [SCHEME, "--emit-c", name]):
            outcome = run(command)
            expect_error(outcome, message)
            expect((outcome.output, outcome.errors[:22]), ("", "error: program.scm:3: "), text)
    nested = "(define (f x)\n  (cond (x 1)\n        (else\n         (quote))))\n"
    expect_error(run([SCHEME, save(nested)]), "program.scm:4: bad quote syntax")
    unusable = run([SCHEME, save("(define big 9223372036854775808) (display 1) (display big)")])
    expect(unusable[:2], (1, "1"))
    expect(bool(re.fullmatch("warning: .*bignums.*\n.*variable: big\n", unusable.errors)), True)

    for command in back_ends(choice_of([*RUN_TIME_ERRORS, "(exit 7)"])):
        for number, message in enumerate(RUN_TIME_ERRORS.values()):
            expect_error(run(command, str(number)), message, command)
        expect(run(command, str(len(RUN_TIME_ERRORS))), (7, "", ""))

    expect_error(run([SCHEME, "absent.scm"]), "cannot read absent.scm")
    expect_error(run([SCHEME, "."]), "cannot read .")
    expect_error(run([SCHEME, "--compile", save("1"), "-o", "./program.scm"]), "would overwrite")
    expect(run([SCHEME, "--compile", "program.scm", "-o", "absent/program"]).status, 1)
    expect(run([SCHEME, "--emit-c"]).status, 2)
    expect(run([SCHEME, save("")]), (0, "", ""))


def test_prompt() -> None:
    session = """(define (f x) (g (square x)))
        (define (g x) (list x "a"))
        (f 3)
        (collect-garbage) (car 1) (if)
        ) (display "dropped with its line")
        (define (square x) 0)
        (f 3) (values 1 2)
        (define-record-type cell (cell x) cell? (x get)) (collect-garbage) (get (cell 'v))"""
    for mode in MODES:
        outcome = run([SCHEME], session, mode=mode, nursery="16K")
        expect(outcome[:2], (1, '(9 "a")\n(0 "a")\n1\n2\nv\n'), mode)
        expect(outcome.errors.count("error: "), 3, outcome)
        expect_error(outcome, "stdin:4: bad if syntax")
    typed = (HERE / "session.scm").read_text()
    expect(run([SCHEME], typed, stress="1", verify="1"), (0, "passed\n", ""))
    expect(run([SCHEME], "(+ 1 2) (exit 4) 5"), (4, "3\n", ""))
    recovery = run([SCHEME], "(let grow ((l '())) (grow (cons l l))) (+ 1 2)", heap_max="16M")
    expect(recovery, (1, "3\n", "error: out of memory\n"))


def test_heap() -> None:
    """Under a cap, unbounded data fails cleanly, and what should take constant space does."""
    too_big = [
        "(let grow ((items '())) (grow (cons items items)))",
        "(let deeper () (+ 1 (deeper)))",
        '(let double ((text "x")) (double (string-append text text)))',
        "(let grow ((i 0) (s '())) (grow (+ i 1) (cons (string->symbol (number->string i)) s)))",
    ]
    bounded = [
        # Calls in every kind of tail position.
        """(letrec ((a (lambda (n) (cond ((= n 0) 'done) (else (and n (or #f (apply b n '())))))))
                    (b (lambda (n) (case n ((0) 0) (else (when n (call/cc (lambda (k) (c n))))))))
                    (c (lambda (n) (call-with-values (lambda () (- n 1)) a))))
             (a 700000))""",
        # A stream whose head is in a dead variable.
        """(letrec ((from (lambda (n) (cons n (delay (from (+ n 1))))))
                    (skip (lambda (s) (if (= (car s) 400000) 'done (skip (force (cdr s)))))))
             (let ((head (from 0))) (car (list (skip head)))))""",
        "(force (let next ((n 400000)) (if (= n 0) (delay 'done) (delay-force (next (- n 1))))))",
        # More symbols than the heap could hold, unless the table is weak.
        """(do ((kept (string->symbol "1")) (i 0 (+ i 1)))
               ((= i 400000) (if (eq? kept (string->symbol "1")) 'done 'lost))
             (string->symbol (number->string i)))""",
    ]
    for command in back_ends(f"(display {choice_of(too_big + bounded)})"):
        for mode in MODES:
            for number, text in enumerate(too_big + bounded):
                wanted = (0, "done", "") if text in bounded else (1, "", "error: out of memory\n")
                expect(run(command, str(number), mode=mode, heap_max="16M"), wanted, (mode, text))


def test_depth() -> None:
    """Neither recursion nor deep data uses the C stack, and deep source is refused."""
    source = """(define (nest n) (if (= n 0) '() (list (nest (- n 1)))))
        (display (equal? (nest 300000) (nest 300000)))
        (write (nest 300000))"""
    for command in back_ends(source):
        expect(run(command), (0, "#t" + "(" * 300001 + ")" * 300001, ""))
    for opening, closing in [("(+ 0 ", ")"), ("(let () ", ")"), ("(when 1 ", ")")]:
        deepest = f"(display {opening * 998}1{closing * 998})"
        expect(run([SCHEME, save(deepest)]), (0, "1", ""), opening)
    for opening in ["(", "#(", "'", "#;", "#1="]:
        expect_error(run([SCHEME, save(opening * 100000)]), ":1: nested more than 1000 levels")
    expect_error(run([SCHEME, save("(read)")], "(" * 100000), "nested more than 1000 levels")
    for form in ["(cond {})", "(let* ({}) 0)"]:
        expect_error(run([SCHEME, save(form.format("(x 1) " * 20000))]), "nested more than 3000")


def test_encodings() -> None:
    clean = '; é\n(define λ "a\nb\\\n  ç😀")\n(write (list λ (string-length λ) #\\é (read)))\n'
    wanted = (0, '("a\\nbç😀" 5 #\\é "x\\ny")', "")
    for mark, line_end in [("", "\n"), ("\ufeff", "\r\n"), ("", "\r")]:
        source, stdin = (mark + text.replace("\n", line_end) for text in (clean, '"x\ny"\n'))
        for command in back_ends(source):
            expect(run(command, stdin), wanted, repr(line_end))
        expect_error(run([SCHEME, save(source + "(if)")]), "program.scm:6: ")
    for encoding in ["utf-16", "utf-16-le", "cp1252"]:
        expect_error(run([SCHEME, save('(display "é")\n'.encode(encoding))]), "UTF-8", encoding)


def test_emitted_c() -> None:
    """Text that means something to C or to a shell stays text."""
    texts = ['"); abort(); //', "*/ #error /*", "??/", "%s%n%q", "a\\", "\n#error\n", "\x001", "é"]
    source, wanted = "", ""
    for text in texts:
        escaped = "".join(f"\\x{ord(character):x};" for character in text)
        source += f"""(define (|{escaped}| n) (if n (|{escaped}| #f) "{escaped}"))
            (define |v{escaped}| '|{escaped}|) (display (|{escaped}| 1)) (display |v{escaped}|)"""
        wanted += text * 2
    source += "(define (main int) (set! int (cons int int)) int) (display (main 1))"
    for command in back_ends(source):
        expect(run(command), (0, wanted + "(1 . 1)", ""))

    emitted = run([SCHEME, "--emit-c", "program.scm"]).output
    for macro in ["tn_new_fast", "TN_INIT", "TN_WRITE", "TN_POP_ROOTS"]:
        expect(bool(re.search(rf"\b{macro}\(", emitted)), True, macro)

    name = save("(display 1)", "a 'b' \"c\" $(touch touched);.scm")
    for output in ["-x `touch touched`; $HOME", "@options"]:
        expect(run([SCHEME, "--compile", name, "-o", output]), (0, "", ""))
        expect(run([f"./{output}"]), (0, "1", ""))
    expect(Path("touched").exists(), False)


def test_port_finalization() -> None:
    source = """(define (drop-port text) (write-string text (open-output-file "dropped")) #f)
        (drop-port "flushed")
        (collect-garbage)
        (display (call-with-input-file "dropped" read-line))
        (define kept (open-input-file "dropped"))
        (do ((i 0 (+ i 1))) ((= i 1000)) (open-input-file "dropped"))
        (display (read-char kept))
        (drop-port "at exit")"""
    limit_descriptors()
    for command in back_ends(source):
        for mode in MODES:
            expect(run(command, mode=mode), (0, "flushedf", ""), mode)
            expect(Path("dropped").read_text(), "at exit")
        expect(run(command, stress="1"), (0, "flushedf", ""))


def main() -> None:
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        globals()[f"test_{sys.argv[2]}"](*sys.argv[3:])


if __name__ == "__main__":
    main()
