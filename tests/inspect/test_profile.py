"""TENURE_PROFILE's files, as the real pprof reads them.

The program is placed.c for Lines, and subject.c for Files.
"""

import gzip
import os
import re
import subprocess
from dataclasses import dataclass

from marks import MARKS
from running import MODES, ProgramTest, main

TYPES = [
    f"{amount}_{kind}"
    for amount in ("alloc", "promoted", "inuse")
    for kind in ("objects", "space")
]
OBJECT_SIZE = 24


@dataclass
class Sample:
    values: dict[str, int]
    type: str
    stack: list[str]  # "FUNCTION FILE:LINE", from the innermost


class ProfileTest(ProgramTest):
    def pprof(self, name: str, *options: str) -> str:
        done = subprocess.run(
            ["go", "tool", "pprof", "-symbolize=none", *options, self.directory / name],
            capture_output=True,
            encoding="utf-8",
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def samples(self, name: str) -> list[Sample]:
        raw = self.pprof(name, "-raw")
        parts = re.split(r"^(?:Samples:|Locations|Mappings)\n", raw, flags=re.M)
        self.assertEqual(re.findall(r"(\w+)/", parts[1].splitlines()[0]), TYPES)
        numbers_and_texts = re.split(r"^ *(\d+): 0x\w+ (?:M=\d+ )?", parts[2], flags=re.M)[1:]
        lines = {
            number: [" ".join(line) for line in re.findall(r"(\w+) .*/([^/:]+:\d+)", text)]
            for number, text in zip(numbers_and_texts[::2], numbers_and_texts[1::2])
        }
        return [
            Sample(
                dict(zip(TYPES, map(int, values.split()), strict=True)),
                label,
                [line for number in stack.split() for line in lines[number]],
            )
            for values, stack, label in re.findall(r"([\d ]+): ([\d ]+)\n +type:\[(.*)\]", parts[1])
        ]


class Lines(ProfileTest):
    def test_each_stack_has_its_amounts(self) -> None:
        growth = f"grow_in_library {MARKS['library-growth']}"
        counts = {
            (growth, f"allocate {MARKS['kept']}"): (300, 300, 300),
            (growth, f"allocate {MARKS['dropped']}"): (200, 200, 0),
            (f"new_pair {MARKS['constructor']}", f"allocate {MARKS['brief']}"): (100, 0, 0),
        }
        expected = {
            stack: [value for count in each for value in (count, count * OBJECT_SIZE)]
            for stack, each in counts.items()
        }
        for mode in MODES:
            with self.subTest(mode):
                result = self.run_program("allocate", mode=mode, profile="p", profile_interval="1")
                self.assertEqual(result.stderr, "")
                found = {tuple(s.stack[:2]): list(s.values.values()) for s in self.samples("p")}
                self.assertEqual(found, expected)

    def test_the_usual_listings(self) -> None:
        self.run_program("allocate", profile="p", profile_interval="1")
        self.assertRegex(self.pprof("p", "-top"), r"(?s)alloc_space.*83\.33%.*grow_in_library")
        self.assertRegex(self.pprof("p", "-top", "-inuse_objects"), r"300 +100%.*grow_in_library")
        self.assertIn("pair", self.pprof("p", "-tags"))

    def test_without_addr2line_pprof_finds_the_names(self) -> None:
        self.environment["PATH"] = str(self.directory)
        self.run_program("allocate", profile="p", profile_interval="1")
        self.assertIn("[libplaced.so]", self.pprof("p", "-top"))
        self.assertIn("grow_in_library", self.pprof("p", "-top", "-symbolize=local"))


class Files(ProfileTest):
    def files(self) -> set[str]:
        return set(os.listdir(self.directory))

    def nodes(self, name: str, amount: str = "alloc_objects") -> int:
        return sum(each.values[amount] for each in self.samples(name) if each.type == "node")

    def test_default_interval(self) -> None:
        self.run_program("drop", profile="p")
        self.assertAlmostEqual(self.nodes("p"), 20000, delta=1000)
        self.assertTrue(gzip.decompress((self.directory / "p").read_bytes()))

    def test_exit_without_destroying_the_heap(self) -> None:
        self.run_program("exit", profile="p", profile_interval="1")
        self.assertEqual(self.nodes("p", "inuse_objects"), 30)

    def test_heaps_have_files_of_their_own_even_without_samples(self) -> None:
        self.run_program("heaps", profile="p.pprof")
        self.assertEqual(self.files(), {"p.pprof", "p.1.pprof"})
        self.assertEqual(self.samples("p.1.pprof"), [])

    def test_forked_children_have_files_of_their_own(self) -> None:
        result = self.run_program("fork", profile="%p%%", profile_interval="1")
        parent, child = result.stdout.split()
        self.assertEqual([self.nodes(f"{pid}%") for pid in (parent, child)], [0, 7])
        _, later = self.run_program("fork", profile="p").stdout.split()
        self.assertEqual(self.files(), {f"{parent}%", f"{child}%", "p", f"p.{later}"})

    def test_unwritable_files_draw_one_message(self) -> None:
        os.mkfifo(self.directory / "unread")
        for path in ("missing/file", ".", "unread", "/dev/full"):
            with self.subTest(path):
                printed = self.run_program("keep", profile=path).stderr
                self.assertRegex(printed, rf"\Atenure: TENURE_PROFILE: cannot .*{path}: .*\n\Z")

    def test_names_stay_text(self) -> None:
        self.run_program("known", profile="p", profile_interval="1")
        self.assertIn('q"\\?</script>\xe9??????', {each.type for each in self.samples("p")})


if __name__ == "__main__":
    main()
