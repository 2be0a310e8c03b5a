"""Tests the logic of `./dev mutate`, without building any mutant."""

import os
import sys
import tempfile
import time
import unittest
from pathlib import Path

from mutate import processes
from mutate.campaign import Sampler
from mutate.candidates import Mutant, files_in_scope, in_sample_order, mutants_of
from mutate.processes import Run
from mutate.results import SURVIVED, Record, Result, parse_reasons, report
from mutate.workspace import Failure, Test


def in_function(body: str, returns: str = "void", file: str = "oldgen/a.c") -> list[Mutant]:
    return mutants_of(file, f"static {returns} f(void) {{\n{body}\n}}\n")


def changes(body: str, operator: str = "", returns: str = "void") -> list[str]:
    return [mutant.after for mutant in in_function(body, returns)
            if operator in ("", mutant.edit.operator)]


def calls(count: int) -> list[Mutant]:
    return in_function("\n".join(f"call_{i}();" for i in range(count)))


class Candidates(unittest.TestCase):
    def test_deletes_statements_and_keeps_declarations(self) -> None:
        self.assertEqual(changes("T *p = q;\nint n;\n(void)n;\nif (p) g(p,\n  n);", "delete"),
                         ["if (p) ;"])
        self.assertEqual(changes("FOR_EACH (x, y) *x = y;\nelse break;", "delete"),
                         ["FOR_EACH (x, y) ;", "else ;"])
        self.assertEqual(changes("case A: *p = (T){a, b};", "delete"), ["case A: ;"])

    def test_negates_conditions(self) -> None:
        self.assertEqual(changes("if (a(b) &&\n c) {}\nfor (i = a; i; i++) {}\nfor (;;) {}\n"
                                 "x = g(a, b[c] ? d : e);", "negate"),
                         ["if (!(a(b) && c)) {}", "for (i = a; !(i); i++) {}",
                          "x = g(a, !(b[c]) ? d : e);"])

    def test_changes_binary_operators_only(self) -> None:
        self.assertEqual(changes("T *p = *q->a * -b && &c;"),
                         ["T *p = *q->a / -b && &c;", "T *p = *q->a * -b || &c;"])
        self.assertCountEqual(changes("int a = b < 7u;"),
                              ["int a = b > 7u;", "int a = b <= 7u;", "int a = b < 8u;"])

    def test_flips_returned_booleans(self) -> None:
        self.assertEqual(changes("return true;\nreturn a;", "return", "bool"),
                         ["return false;", "return !(a);"])
        self.assertEqual(changes("return a;", "return", "int"), [])

    def test_leaves_what_is_not_code(self) -> None:
        self.assertEqual(changes('/* a + b; */ // c - d;\nchar *s = "a + \\" 1", c = \'1\';\n'
                                 '#include <a/1.h>\n#if A > 1\n_Static_assert(A < 2, "");'), [])

    def test_leaves_pure_hints(self) -> None:
        self.assertEqual(changes("for (i = 0; i < n; i++) {\nif (i + 1 < n) "
                                 "__builtin_prefetch(p + 1);\n}"), [])
        self.assertEqual(changes("__builtin_prefetch(p = *q);"), [";"])

    def test_changes_macros(self) -> None:
        source = "#define N 4\n#define M(a) \\\n    do { \\\n        g(a); \\\n    } while (0)\n"
        self.assertEqual([(mutant.line, mutant.after) for mutant in mutants_of("a.h", source)],
                         [(1, "#define N 5"), (4, ";")])

    def test_scope_follows_the_build(self) -> None:
        with tempfile.TemporaryDirectory() as directory:
            for header in "new/deep/a.h", "runtime/os/a.h", "tests/a.h":
                Path(directory, header).parent.mkdir(parents=True)
                Path(directory, header).touch()
            self.assertEqual(files_in_scope(Path(directory), ["new/a.c", "runtime/os/a.c"]),
                             ["new/a.c", "new/deep/a.h"])


class Sampling(unittest.TestCase):
    def test_names_are_distinct_and_outlast_a_move(self) -> None:
        names = [mutant.name for mutant in in_function("g();\ng();")]
        self.assertEqual(len(set(names)), 2)
        self.assertEqual([mutant.name for mutant in in_function("h();\n  g();\n\ng();")][1:], names)
        self.assertNotIn(in_function("g();", file="b.c")[0].name, names)

    def test_new_code_keeps_the_order_of_the_old(self) -> None:
        old = in_sample_order(calls(50), 1)
        self.assertEqual([mutant for mutant in in_sample_order(calls(60), 1) if mutant in old], old)
        self.assertNotEqual(in_sample_order(old, 2), old)

    def test_the_next_replaces_one_that_does_not_compile(self) -> None:
        mutants = calls(5)
        sampler = Sampler(mutants, 2)
        self.assertEqual([sampler.take() for _ in range(3)], [*mutants[:2], None])
        sampler.reject(mutants[0])
        self.assertEqual([sampler.take(), sampler.take()], [mutants[2], None])
        self.assertEqual(sampler.taken, mutants[1:3])


class Results(unittest.TestCase):
    def test_order_is_learned_by_folder_and_saved(self) -> None:
        tests = [Test(name, "core", [], Path(), {}, [], 1, name == "slow")
                 for name in ("slow", "a", "b")]
        baseline = {test.name: Run("passed", 2, 0) for test in tests}
        with tempfile.TemporaryDirectory() as directory:
            record = Record(Path(directory, "results.json"))
            mutants = {name: in_function("g();", file=f"{name}/x.c")[0] for name in "ab"}
            for test in tests:
                for name, mutant in mutants.items():
                    verdict = "failed" if test.name in (name, "slow") else "passed"
                    record.learn(mutant, test, Run(verdict, 2, 0))
            record.save()
            for name, expected in ("a", ["a", "b", "slow"]), ("b", ["b", "a", "slow"]):
                order = Record(record.path).order(mutants[name], tests, baseline)
                self.assertEqual([test.name for test in order], expected)

    def test_a_reason_does_not_raise_the_share(self) -> None:
        mutants = calls(10)
        results = {mutant.name: Result("time-out", "api", 1, "t", []) for mutant in mutants}
        reasons = parse_reasons(f"# note\n{mutants[0].name} oldgen/a.c speed: a cache\n")
        for mutant, met in zip(mutants, [True, False]):
            results[mutant.name] = Result(SURVIVED, "", 1, "t", [])
            self.assertEqual(report(mutants, results, reasons, "t")[1], met)
        self.assertRegex(report(mutants, results, reasons, "t")[0],
                         r"(?s)accounted for:.*a.c:2.*a cache.*unexplained:.*a.c:3.*8 of 10")

    def test_reasons_are_well_formed(self) -> None:
        self.assertRaises(Failure, parse_reasons, "0123456789 a.c too hard to test")
        listed = Path(__file__).parents[1] / "mutants.txt"
        parse_reasons(listed.read_text())


class Processes(unittest.TestCase):
    def run_command(self, seconds: float, *command: str) -> tuple[str, str]:
        with tempfile.TemporaryDirectory() as directory:
            log = Path(directory, "log")
            run = processes.run(command, log.parent, os.environ, log, seconds, 48 << 20)
            return run.verdict, log.read_text()

    def test_nothing_is_left_running(self) -> None:
        verdict, session = self.run_command(20, "sh", "-c", "echo $$; sleep 60 & exit 1")
        self.assertEqual(verdict, "failed")
        deadline = time.monotonic() + 10
        while processes.members(int(session)):
            self.assertLess(time.monotonic(), deadline)

    def test_silence_ends_a_hang(self) -> None:
        with tempfile.NamedTemporaryFile() as log:
            run = processes.run(["sleep", "20"], Path(), os.environ, Path(log.name), 60, 1 << 30, 0)
        self.assertEqual(run.verdict, "time-out")

    def test_time_and_memory_are_bounded(self) -> None:
        self.assertEqual(self.run_command(0, "sleep", "60")[0], "time-out")
        hog = "import time; held = b'x' * (64 << 20); time.sleep(60)"
        self.assertEqual(self.run_command(20, sys.executable, "-c", hog)[0], "runaway")


if __name__ == "__main__":
    unittest.main()
