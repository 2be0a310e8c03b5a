"""Tests what tenure-check finds, what it refuses and how it reports."""

import json
import os
import re
import unittest
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

from checker import CELLS, HERE, ROOT, STALE, InFolder, findings


class Cases(InFolder):
    def test_each_file_has_just_the_findings_that_it_marks(self) -> None:
        for path in sorted((HERE / "cases").glob("*.c")):
            expected = sorted(
                (str(path), number, rule)
                for number, line in enumerate(path.read_text("utf-8").splitlines(), 1)
                for rules in re.findall(r"expect: (.*) \*/", line)
                for rule in rules.split(", ")
            )
            with self.subTest(path.name):
                self.maxDiff = None
                found = findings(self.check(int(bool(expected)), path).stdout)
                self.assertEqual(sorted(set(found)), expected)


class Programs(InFolder):
    def test_the_notes_lead_to_the_allocation(self) -> None:
        self.write("a.c", CELLS + "void g(tn_thread *t);\nlong f(tn_thread *t, cell *a) {\n"
                   "    g(t);\n    return a->value;\n}\n")
        self.write("b.c", "#include <tenure.h>\nvoid g(tn_thread *t) { tn_new_bytes(t, 1); }\n")
        self.assertEqual(self.check(1, "a.c", "b.c").stdout.splitlines(), [
            "a.c:5:12: warning: 'a' is used after a call that may collect, but is not rooted "
            "[missing-root]",
            "a.c:4:5: note: this calls 'g', which may collect",
            "b.c:2:24: note: 'g' calls 'tn_new_bytes', which may collect",
        ])

    def test_static_names_stay_in_their_files(self) -> None:
        user = "long {}(tn_thread *t, cell *a) {{ helper(t); return a->value; }}\n"
        self.write("a.c", CELLS + "static void helper(tn_thread *t) {}\n" + user.format("f"))
        self.write("b.c", CELLS + "void helper(tn_thread *t) { make(t); }\n" + user.format("g"))
        self.assertEqual(findings(self.check(1, "a.c", "b.c").stdout), [("b.c", 3, "missing-root")])

    def test_layouts_and_registrations_count_in_other_files(self) -> None:
        self.write("a.c", "#include <tenure.h>\nstruct cell *current;\n"
                   "void f(tn_thread *t, struct cell *a) { tn_safepoint(t); current = a; }\n")
        self.write("b.c", CELLS + "extern cell *current;\n"
                   "void g(tn_thread *t) { tn_roots_add(t, &current, 1); }\n")
        self.assertEqual(findings(self.check(1, "a.c", "b.c").stdout), [("a.c", 3, "missing-root")])

    def test_a_header_is_reported_once(self) -> None:
        self.write("shared.h", STALE.replace("long f", "static long f"))
        for name in "ab":
            self.write(f"{name}.c", f'#include "shared.h"\nvoid *{name} = f;\n')
        self.assertEqual(len(findings(self.check(1, "a.c", "b.c").stdout)), 1)

    def test_conservative_stacks_need_only_barriers(self) -> None:
        self.write("a.c", STALE + "void g(cell *a) { a->next = a; }\n")
        self.assertEqual(findings(self.check(1, "--conservative", "a.c").stdout),
                         [("a.c", 3, "missing-barrier")])

    def test_a_value_type_can_be_named(self) -> None:
        self.write("a.c", "#include <tenure.h>\ntypedef long word;\n"
                   "word f(tn_thread *t, word a) { tn_safepoint(t); return a; }\n")
        self.check(0, "a.c")
        self.check(1, "--value-type", "word", "a.c")
        self.assertIn("wrod", self.check(2, "--value-type=wrod", "a.c").stderr)

    def test_a_function_can_be_declared_harmless(self) -> None:
        self.write("a.c", CELLS + "void g(void);\nlong f(cell *a) { g(); return a->value; }\n")
        self.check(1, "a.c")
        self.check(0, "--no-collect", "g", "a.c")

    def test_a_database_for_gcc_gives_files_and_flags(self) -> None:
        self.write("src/a.c", "#ifdef WANTED\n" + STALE + "#endif\n")
        self.write("src/b.c", "int b;\n")
        flags = "-DWANTED -fipa-pta -Werror -Wlogical-op -MD -MF a.d -o a.o -c"
        self.write("build/compile_commands.json", json.dumps([
            {"directory": str(self.folder / "build"), "file": f"../src/{name}.c",
             "command": f"gcc {flags} ../src/{name}.c"} for name in "ab"
        ]))
        self.assertEqual(findings(self.check(1, "-p", "build").stdout),
                         [("src/a.c", 3, "missing-root")])
        self.check(0, "-p", "build", "src/b.c")
        self.assertIn("src/c.c", self.check(2, "-p", "build", "src/c.c").stderr)
        self.assertEqual(os.listdir(self.folder / "build"), ["compile_commands.json"])


class Input(InFolder):
    def refuse(self, arguments: list[str], *words: str) -> None:
        errors = self.check(2, *arguments).stderr
        for word in words:
            self.assertIn(word, errors)

    def test_options(self) -> None:
        self.assertIn("--fix", self.check(0, "--help").stdout)
        self.refuse([], "no files")
        self.refuse(["--fast", "a.c"], "--fast")
        self.refuse(["a.c", "-p"], "needs a value")
        self.refuse(["--sarif", "a.c", "b.c"], "overwrite")

    def test_files(self) -> None:
        self.write("a.cpp", "int a;\n")
        self.write("syntax.c", "int f(void) { return }\n")
        self.write("lacking.c", '#include "nowhere.h"\n')
        (self.folder / "binary.c").write_bytes(bytes(range(256)))
        self.refuse(["absent.c"], "absent.c", "No such file")
        self.refuse(["."], "not a regular file")
        self.refuse(["a.cpp"], "a.cpp", "C++")
        self.refuse(["syntax.c"], "syntax.c:1:", "does not compile")
        self.refuse(["lacking.c"], "lacking.c", "nowhere.h")
        self.refuse(["binary.c"], "binary.c")
        self.check(0, self.write("empty.c", ""))

    def test_flags(self) -> None:
        self.write("a.c", "int a;\n")
        self.refuse(["a.c", "--", "-fno-such-flag"], "a.c", "-fno-such-flag")
        self.refuse(["a.c", "--", "-std=c3000"], "a.c", "c3000")
        self.refuse(["a.c", "--", "-x", "c++"], "a.c", "C++")

    def test_databases(self) -> None:
        self.refuse(["-p", "."], "compile_commands.json", "No such file")
        for text in ["", "[", "{}", "[]", '[{"file": 3}]']:
            self.write("compile_commands.json", text)
            self.refuse(["-p", "."], "compile_commands.json")

    def test_other_files_are_still_checked(self) -> None:
        self.write("a.c", STALE)
        self.assertEqual(len(findings(self.check(2, "absent.c", "a.c").stdout)), 1)


class Sarif(InFolder):
    def read_run(self, text: str) -> Any:
        log = json.loads(text)
        self.assertEqual(log["version"], "2.1.0")
        (run,) = log["runs"]
        for result in run["results"]:
            rule = run["tool"]["driver"]["rules"][result["ruleIndex"]]
            self.assertEqual(rule["id"], result["ruleId"])
            self.assertTrue(result["message"]["text"])
        return run

    def test_it_agrees_with_the_text(self) -> None:
        done = self.check(1, "--sarif", "out.sarif", HERE / "cases/roots.c")
        run = self.read_run((self.folder / "out.sarif").read_text("utf-8"))
        shown = [each for each in run["results"] if not each["suppressions"]]
        lines = [each["locations"][0]["physicalLocation"]["region"]["startLine"] for each in shown]
        self.assertEqual(lines, [line for _, line, _ in findings(done.stdout)])
        self.assertEqual(len(run["results"]) - len(shown), 2)
        self.assertTrue(all(each["relatedLocations"] for each in shown))

    def test_any_name_survives(self) -> None:
        name = b'a "b"\\ %41#\n\xc3\xa9\xff.c'
        self.write(os.fsdecode(name), STALE.replace("long f", "/* é */ long f"))
        done = self.check(1, "--sarif", "-", os.fsdecode(name))
        place = self.read_run(done.stdout)["results"][0]["locations"][0]["physicalLocation"]
        self.assertRegex(place["artifactLocation"]["uri"], r"^[\w.%]+$")
        self.assertEqual(unquote_to_bytes(place["artifactLocation"]["uri"]), name)
        self.assertEqual(place["region"], {"startLine": 2, "startColumn": 57})

    def test_failures_show(self) -> None:
        run = self.read_run(self.check(2, "--sarif=-", "absent.c").stdout)
        self.assertFalse(run["invocations"][0]["executionSuccessful"])
        self.write("a.c", "")
        self.assertIn("no/out", self.check(2, "--sarif", "no/out", "a.c").stderr)


class OwnSources(InFolder):
    def test_the_checker_knows_every_public_function(self) -> None:
        headers = "".join(path.read_text("utf-8") for path in ROOT.glob("include/tenure/*.h"))
        public = re.findall(r"^TN_(?:API|INLINE)_ [^(;]*?(tn_\w*[^_])\(", headers, re.MULTILINE)
        known = re.findall(r"tn_\w+", (ROOT / "tools/check/model/library.c").read_text("utf-8"))
        self.assertEqual(set(public) - set(known), set(), "add them to tools/check/model/library.c")

    def test_they_are_clean_with_few_findings_silenced(self) -> None:
        build = Path(os.environ["BUILD"])
        if not (build / "examples/scheme/toolchain.h").exists():
            self.skipTest("the examples are not configured")
        examples, bench = ROOT / "examples", ROOT / "bench"
        programs: list[list[str | Path]] = [
            ["-p", build, examples / "scheme"],
            [*(path for path in examples.glob("vm/*.c") if path.stem != "with_boehm"), "--",
             '-DCOLLECTOR_HEADER="with_tenure.h"', "-DCONSERVATIVE=0"],
            [*bench.glob("workloads/*.c"), "--", f"-I{bench}",
             '-DALLOCATOR_HEADER="with_tenure.h"'],
        ]
        for path in examples.glob("*.c"):
            programs.append(["--conservative", path] if path.stem == "conservative" else [path])
        silenced = 0
        for arguments in programs:
            log = json.loads(self.check(0, "--sarif=-", *arguments).stdout)
            silenced += len(log["runs"][0]["results"])
        sources = [*examples.rglob("*.[ch]"), *bench.glob("workloads/*.[ch]")]
        lines = sum(path.read_bytes().count(b"\n") for path in sources)
        self.assertLessEqual(silenced, lines / 1000)


if __name__ == "__main__":
    unittest.main()
