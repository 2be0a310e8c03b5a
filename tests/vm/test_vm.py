"""Tests of the bytecode machine: test_vm.py PROGRAM. Its name says which collector it is on."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAMS = Path(__file__).resolve().parents[2] / "examples/vm/programs"
VM = Path(sys.argv.pop(1)).resolve()
ON_TENURE = VM.name.startswith("tenure")
MODES = ["generational", "marksweep", "semispace", "refcount", "onepass"] if ON_TENURE else [""]


def run(*arguments: object, **settings: str) -> tuple[int, str, str]:
    environment = {key: text for key, text in os.environ.items() if not key.startswith("TENURE_")}
    environment |= {f"TENURE_{key.upper()}": text for key, text in settings.items()}
    command = [str(word) for word in (VM, *arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    return done.returncode, done.stdout, done.stderr


def run_source(source: bytes, **settings: str) -> tuple[int, str, str]:
    with tempfile.NamedTemporaryFile() as file:
        file.write(source)
        file.flush()
        return run(file.name, **settings)


def trees(depth: int) -> int:
    rounds = [(4 * 16**i, size) for i, size in enumerate(range(depth, 0, -4))]
    return sum(count * (2 ** (size + 1) - 1) for count, size in [(1, depth), *rounds])


def closures(steps: int) -> int:
    kept, total = list(range(steps // 40)), 0
    for i in range(steps):
        at, fresh = i * 7919 % len(kept), i % 1000 + 1
        kept[at] += 2
        total = (total + 2 * fresh + 1 + 2 * kept[at] + 2) % 1000003
        if i % 16 == 0:
            kept[at] = fresh
    return total


def strings(count: int) -> int:
    words, pages, total = [2, 5, 6, 4, 5, 3, 8], [0] * 500, 0
    for page in range(count):
        line = 43
        while line < 200:
            line += words[(line + page) % 7]
        text = -(-4000 // line) * line
        total += text + pages[page % 500]
        pages[page % 500] = text
    return total


def interning(steps: int) -> int:
    return sum(len(f"temp{i}") for i in range(steps)) + steps


class Machine(unittest.TestCase):
    def test_the_language_under_stress(self) -> None:
        for mode in MODES:
            stress = "1" if mode == "generational" else "17"
            with self.subTest(mode):
                outcome = run(PROGRAMS / "language.vm", mode=mode, verify="1", stress=stress)
                self.assertEqual(outcome, (0, "ok\n", ""))

    def test_the_benchmarks_agree_with_python(self) -> None:
        for expected, n in ((trees, 9), (closures, 8000), (strings, 520), (interning, 20000)):
            for mode in MODES:
                with self.subTest(f"{expected.__name__} {mode}"):
                    program = PROGRAMS / f"{expected.__name__}.vm"
                    outcome = run(program, n, mode=mode, nursery="64K")
                    self.assertEqual(outcome, (0, f"{expected(n)}\n", ""))

    def test_errors_are_reported(self) -> None:
        for source, message in {
            b"let x = ;": "line 1: expected an expression",
            b'\n"open': "line 2: a string has no closing quote",
            b"print(" + b"(" * 100000: "nested too deeply",
            b"fn f() { f(); } f();": "stack overflow",
            b"[1][1];": "out of range",
            b"nil + 1;": "not a number",
            b"class A {} A().x;": "no field x",
            b"len();": "expected 1 arguments",
            b"\0": "not a text file",
        }.items():
            status, _, errors = run_source(source)
            self.assertEqual(status, 1, errors)
            self.assertIn(message, errors)
        self.assertIn("No such file", run("missing.vm")[2])

    def test_a_file_may_be_empty_or_saved_on_windows(self) -> None:
        self.assertEqual(run_source(b""), (0, "", ""))
        self.assertEqual(run_source(b"\xef\xbb\xbf# note\r\nprint(1);\r\n"), (0, "1\n", ""))

    @unittest.skipUnless(ON_TENURE, "the cap is Tenure's setting")
    def test_running_out_of_memory_is_an_error(self) -> None:
        outcome = run_source(b"let a = []; while true { push(a, [1]); }", heap_max="8M")
        self.assertEqual(outcome, (1, "", "vm: out of memory\n"))


unittest.main()
