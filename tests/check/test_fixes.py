"""Tests --fix: what it writes, what it keeps, and what it leaves."""

import os
import re
import subprocess
import unittest

from checker import CELLS, HERE, ROOT, STALE, InFolder, findings


def version(removed: str) -> str:
    """The sample without its lines that start with `removed`, which is + or -."""
    lines = (HERE / "before_and_after.txt").read_text("utf-8").splitlines(keepends=True)
    return "".join(re.sub(r"^[+-]", "", line) for line in lines if not line.startswith(removed))


BEFORE, AFTER = version("+"), version("-")


class Fixes(InFolder):
    maxDiff = None

    def test_the_result_is_as_written_and_runs_under_stress(self) -> None:
        path = self.write("a.c", BEFORE)
        self.check(0, "--fix", path)
        self.assertEqual(path.read_text("utf-8"), AFTER)
        program = self.folder / "program"
        subprocess.run([os.environ["COMPILER"], "-O1", "-Wall", "-Werror", f"-I{ROOT}/include",
                        path, os.environ["LIBRARY"], "-pthread", "-o", program], check=True)
        output = subprocess.check_output(program, env={"TENURE_VERIFY": "1", "TENURE_STRESS": "1"})
        self.assertEqual(output, b"16\n2\n7\n5\n2\n")

    def test_a_second_run_does_not_touch_the_file(self) -> None:
        path = self.write("a.c", AFTER)
        before = path.stat()
        self.check(0, "--fix", path)
        after = path.stat()
        self.assertEqual((after.st_ino, after.st_mtime_ns), (before.st_ino, before.st_mtime_ns))

    def test_bytes_modes_and_links_are_kept(self) -> None:
        def encoded(text: str) -> bytes:
            return b"\xef\xbb\xbf/* caf\xe9 */" + text.replace("\n", "\r\n").encode().rstrip()

        path, link = self.write("real/a.c", ""), self.folder / "link.c"
        path.write_bytes(encoded(BEFORE))
        path.chmod(0o751)
        link.symlink_to("real/a.c")
        self.check(0, "--fix", "link.c")
        self.assertEqual(path.read_bytes(), encoded(AFTER))
        self.assertEqual(path.stat().st_mode & 0o777, 0o751)
        self.assertTrue(link.is_symlink())
        self.assertEqual(os.listdir(path.parent), ["a.c"])

    def test_a_shared_header_is_fixed_once(self) -> None:
        header = self.write("shared.h", STALE.replace("long f", "static long f"))
        for name in "ab":
            self.write(f"{name}.c", f'#include "shared.h"\nvoid *{name} = f;\n')
        self.check(0, "--fix", "a.c", "b.c")
        self.assertEqual(header.read_text("utf-8").count("TN_ROOTS(t, a); make(t);"), 1)

    def test_what_cannot_be_fixed_is_listed_and_left(self) -> None:
        functions = {
            "void f(cell *a) { a->next = a; }": "no tn_thread",
            "void g(tn_thread *t, cell *a) { SET(a, a); }": "macro",
            "void h(tn_thread *t, cell *a) { if ((a->next = a)) return; }": "larger expression",
            "void i(tn_thread *t, cell *a) { *a = *a->next; }": "one field at a time",
            "cell *j(tn_thread *t, cell *const a) { make(t); return a; }": "const",
            "void k(tn_thread *t, cell *a) { cell **s = &a->next->other; *s = a; }": "no name",
            "void l(tn_thread *t, cell *a) { for (int t = 2; t--;) a->next = a; }": "no tn_thread",
            "void m(tn_thread *t, cell *a) { cell **s = &a; if (a) s = &a->next; *s = 0; }":
                "outside the heap",
            "static void n(tn_thread *t, cell **s) { *s = 0; } "
            "void o(tn_thread *t, cell *a) { n(t, &a->next); n(t, &a); }": "outside the heap",
        }
        text = CELLS + "#define SET(c, to) (c)->next = to\n" + "\n".join(functions)
        path = self.write("a.c", text)
        output = self.check(1, "--fix", "a.c").stdout
        self.assertEqual(len(findings(output)), len(functions))
        for line, reason in enumerate(functions.values(), 3):
            self.assertRegex(output, rf"a.c:{line}:\d+: note: not fixed: .*{reason}")
        self.assertEqual(path.read_text("utf-8"), text)

    def test_an_edit_that_does_not_compile_costs_only_itself(self) -> None:
        shadowed = "void i(tn_thread *t, cell *a) { { typedef int t; a->next = a; } }\n"
        sound = "void j(tn_thread *t, cell *a) { a->next = a; }\n"
        path = self.write("a.c", STALE + shadowed + sound)
        output = self.check(1, "--fix", "a.c").stdout
        self.assertEqual(findings(output), [("a.c", 3, "missing-barrier")])
        self.assertIn("would not compile", output)
        self.assertIn(shadowed, path.read_text("utf-8"))

    def test_nothing_is_written_unless_every_file_can_be_read(self) -> None:
        path = self.write("a.c", STALE)
        self.assertIn("nothing was fixed", self.check(2, "--fix", "a.c", "absent.c").stderr)
        self.assertEqual(path.read_text("utf-8"), STALE)

    def test_a_failed_write_changes_no_file(self) -> None:
        texts = {"a.c": STALE, "b.c": STALE.replace("long f", "long g") + "\n" * 4096}
        for name, text in texts.items():
            self.write(name, text)
        done = subprocess.run(
            ["bash", "-c", 'ulimit -f 2 && exec "$CHECKER" --fix a.c b.c'],
            cwd=self.folder, capture_output=True, text=True, check=False,
        )
        self.assertEqual(done.returncode, 2)
        self.assertIn("b.c: cannot be rewritten", done.stderr)
        self.assertEqual({each.name: each.read_text() for each in self.folder.iterdir()}, texts)


if __name__ == "__main__":
    unittest.main()
