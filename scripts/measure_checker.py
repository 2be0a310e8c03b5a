#!/usr/bin/env python3
"""Measures tenure-check on copies of the examples and the workloads.

  removals   how many roots and barriers it reports at the right line when each is removed in turn
  unchanged  its findings, and how many are silenced, when nothing is
  fix        the workloads stripped of every root and barrier and then fixed, against the originals
  time       its CPU time against the compiler's, and at ten times the size

The exit status is 1 if a target is missed.
"""

import argparse
import json
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator, NamedTuple

from removals import ROOT, split_arguments

USE = re.compile(
    r"\b(?:TN_)?(ROOTS(?:_AS)?|PUSH_ROOTS|WRITE(?:_AT|_SLOT)?|INIT(?:_AT)?|COPY|FILL|CAS)\("
    r"|\b(tn_push_slots|tn_roots_add\w*)\("
)
PLAIN = {
    "WRITE": "{1}->{2} = {3}",
    "WRITE_AT": "{1}[{2}] = {3}",
    "WRITE_SLOT": "*{2} = {3}",
    "INIT": "{0}->{1} = {2}",
    "INIT_AT": "{0}[{1}] = {2}",
    "COPY": "__builtin_memmove({2}, {3}, {4} * 8)",
    "FILL": "for (size_t n = 0; n < {3}; n++) {2}[n] = {4}",
    "CAS": "(*{2} == {3} && (*{2} = {4}))",
}
# A new object holds no reference, so an immediate may be stored in it plainly.
NEEDLESS = re.compile(r"INIT(_AT)?\(.*, (NULL|\(void \*\)\(i << 1 \| 1\))\);")
# Sizes at which collecting and verifying at every allocation ends within seconds.
STRESS_SIZES = {"trees": 5, "pmap": 30, "cache": 30, "ring": 20, "lru": 20, "sort": 50,
                "buffers": 2, "phases": 5, "splay": 10, "gcbench": 6, "steady": 3}
STRESS_CONSTANTS = {"NODES = 8000": "NODES = 8", "STEPS = 1 << 17": "STEPS = 1 << 5",
                    "ARRAY_LENGTH = 500000": "ARRAY_LENGTH = 500"}
TIMED_SIZES = {"trees": 17, "pmap": 50000, "cache": 100000, "ring": 20000, "lru": 30000,
               "sort": 20000, "buffers": 100, "phases": 10000, "splay": 20000, "gcbench": 17,
               "steady": 1000}

Word = str | Path


class Program(NamedTuple):
    name: str
    files: list[Path]
    flags: list[str]
    options: list[str] = []


class Removal(NamedTuple):
    kind: str
    line: int
    what: str
    text: str  # of the whole file


def run(*command: Word, env: dict[str, str] | None = None) -> tuple[str, float]:
    """The output and the CPU time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, capture_output=True, text=True, env=env, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode not in (0, 1) or (done.returncode and "tenure-check" not in str(command[0])):
        sys.exit(f"{command[0]} failed: {done.stdout}{done.stderr}")
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def operand(text: str) -> str:
    return text if re.fullmatch(r"[\w.>-]+(\(.*\))?", text) else f"({text})"


def plain_store(name: str, arguments: list[str]) -> str:
    field = {"WRITE": 2, "INIT": 1}.get(name)
    return PLAIN[name].format(*(each if i == field else operand(each)
                                for i, each in enumerate(arguments)))


def without_comments(text: str) -> str:
    """Comments and strings become blanks, so that a macro named in one is not a use."""
    return re.sub(r'/\*.*?\*/|"(?:\\.|[^"\\\n])*"|\'(?:\\.|[^\'\\])\'',
                  lambda found: re.sub(r"[^\n]", " ", found[0]), text, flags=re.DOTALL)


def replacements(name: str, arguments: list[str]) -> Iterator[tuple[str, str, str]]:
    """For each thing that one use does: its kind, its name, and the use without it."""
    if name in PLAIN:
        yield "barrier", name, plain_store(name, arguments)
    elif "ROOTS" in name:
        first = 1 if name == "ROOTS" else 2
        for variable in arguments[first:]:
            others = ["spare" if each == variable else each for each in arguments[first:]]
            listed = ", ".join(arguments[:first] + others)
            yield "root", variable, f"void *spare = 0; TN_{name}({listed})"
    elif name == "tn_push_slots":
        yield "registration", arguments[2], f"{name}({arguments[0]}, {arguments[1]}, 0, 0)"
    else:
        yield "registration", arguments[1], f"tn_roots_add({arguments[0]}, 0, 0)"


def removals_from(text: str) -> Iterator[Removal]:
    # A use in a macro's definition has no line of its own to be reported at.
    code = re.sub(r"(?m)^#.*", lambda found: " " * len(found[0]), without_comments(text))
    for use in USE.finditer(code):
        arguments, end = split_arguments(text, use.end())
        line = text.count("\n", 0, use.start()) + 1
        for kind, what, instead in replacements(use[1] or use[2], arguments):
            instead += "\n" * (text.count("\n", use.start(), end) - instead.count("\n"))
            yield Removal(kind, line, what, text[:use.start()] + instead + text[end:])


def stripped(text: str) -> str:
    while use := USE.search(without_comments(text)):
        arguments, end = split_arguments(text, use.end())
        if use[1] == "ROOTS":
            text = text[:use.start()].rstrip(" ") + text[end:].removeprefix(";\n")
        else:
            text = text[:use.start()] + plain_store(use[1], arguments) + text[end:]
    return text


class Lab:
    def __init__(self, build: Path, work: Path, rounds: int) -> None:
        self.build, self.work, self.rounds = build, work, rounds
        self.checker = build / "tools/check/tenure-check"
        self.flags = ["-D_GNU_SOURCE", f"-I{ROOT}/include"]
        examples = Path(shutil.copytree(ROOT / "examples", work / "examples"))
        scheme = examples / "scheme"
        self.scheme = Program("Scheme", sorted(scheme.rglob("*.c")),
                              [*self.flags, f"-I{scheme}", f"-I{build}/examples/scheme"])
        self.workloads = self.copy_workloads("bench")
        for path in examples.glob("vm/with_boehm.*"):
            path.unlink()
        machine = Program("machine", sorted(examples.glob("vm/*.c")),
                          [*self.flags, '-DCOLLECTOR_HEADER="with_tenure.h"', "-DCONSERVATIVE=0"])
        self.programs = [machine, self.scheme, self.workloads] + [
            Program(path.stem, [path], self.flags, ["--conservative"] * ("conserv" in path.stem))
            for path in sorted(examples.glob("*.c"))
        ]

    def copy_workloads(self, name: str) -> Program:
        bench = Path(shutil.copytree(ROOT / "bench", self.work / name))
        return Program("workloads", sorted(bench.glob("workloads/*.c")),
                       [*self.flags, f"-I{bench}", '-DALLOCATOR_HEADER="with_tenure.h"'])

    def check(self, program: Program, *options: str) -> tuple[str, float]:
        return run(self.checker, *program.options, *options, *program.files, "--", *program.flags)

    def sources_of(self, program: Program) -> list[Path]:
        if len(program.files) == 1:
            return program.files
        folders = {path.parent for path in program.files}
        return sorted(path for folder in folders for path in folder.glob("*.[ch]"))

    def is_reported(self, program: Program, path: Path, removal: Removal) -> bool:
        """A barrier counts at its own line, and a root at a line of its function that has the
        variable. A registration counts if a global that it covered is reported."""
        output, lines = self.check(program)[0], removal.text.splitlines()
        end = next(n for n, line in enumerate(lines, 1) if n >= removal.line and line == "}")
        for name, number, message in re.findall(r"^(.*):(\d+):\d+: warning: (.*)", output, re.M):
            line, is_here = int(number), Path(name).resolve() == path
            if removal.kind == "barrier":
                is_right = is_here and line == removal.line and "[missing-barrier]" in message
            elif removal.kind == "root":
                is_right = (is_here and removal.line <= line <= end
                            and f"'{removal.what}'" in message
                            and removal.what.split(".")[0] in lines[line - 1])
            else:
                is_right = "[unregistered-global]" in message or f"'{removal.what}'" in message
            if is_right:
                return True
        return False

    def measure_removals(self) -> bool:
        verdicts: dict[str, list[bool]] = {"barrier": [], "root": [], "registration": []}
        for program in self.programs:
            for path in self.sources_of(program):
                original = path.read_text("utf-8")
                for removal in removals_from(original):
                    path.write_text(removal.text, "utf-8")
                    is_reported = self.is_reported(program, path, removal)
                    is_needless = NEEDLESS.search(original.splitlines()[removal.line - 1])
                    if not is_needless:
                        verdicts[removal.kind].append(is_reported)
                    if is_needless or not is_reported:
                        print(f"  {path.name}:{removal.line} {removal.what}: "
                              f"{'not needed' if is_needless else 'MISSED'}", flush=True)
                path.write_text(original, "utf-8")
        for kind, each in verdicts.items():
            print(f"{kind}s: {sum(each)} of {len(each)} reported")
        share = statistics.mean(each for kind in verdicts.values() for each in kind)
        print(f"in all: {share:.1%} (target: 95%)")
        return share >= 0.95

    def measure_unchanged(self) -> bool:
        results = [result for program in self.programs for result in
                   json.loads(self.check(program, "--sarif=-")[0])["runs"][0]["results"]]
        silenced = sum(bool(result["suppressions"]) for result in results)
        lines = sum(path.read_bytes().count(b"\n")
                    for program in self.programs for path in self.sources_of(program))
        print(f"{len(results) - silenced} findings and {silenced} silenced, in {lines} lines")
        return len(results) == silenced <= lines / 1000

    def link(self, program: Program, constants: dict[str, str]) -> Path:
        bench = program.files[0].parents[1]
        for path in program.files:
            text = path.read_text("utf-8")
            for old, new in constants.items():
                text = text.replace(old, new)
            path.write_text(text, "utf-8")
        # The conservative builds of the workloads are not run here.
        unused = [f"-Wl,--defsym=run_{name}_unrooted=run_{name}" for name in TIMED_SIZES]
        others = ["main.c", "arguments.c", "failure.c", "allocators/with_tenure.c"]
        output = bench / ("stressed" if constants else "timed")
        run("cc", "-O3", *program.flags, *program.files, *(bench / name for name in others),
            self.build / "libtenure.a", "-pthread", *unused, "-o", output)
        return output

    def measure_fix(self) -> bool:
        by_hand, fixed = self.copy_workloads("by-hand"), self.copy_workloads("fixed")
        for path in self.sources_of(fixed):
            path.write_text(stripped(path.read_text("utf-8")), "utf-8")
        print(self.check(fixed, "--fix")[0], end="")
        timed = [self.link(program, {}) for program in (by_hand, fixed)]
        stressed = [self.link(program, STRESS_CONSTANTS) for program in (by_hand, fixed)]
        ratios, is_same = [], True
        for name, size in TIMED_SIZES.items():
            checksums = {run(each, name, str(STRESS_SIZES[name]),
                             env={"TENURE_VERIFY": "1", "TENURE_STRESS": "1"})[0]
                         for each in stressed}
            runs = [[run(each, name, str(size)) for each in timed] for _ in range(self.rounds)]
            agrees = len(checksums) == 1 and len({each[0] for pair in runs for each in pair}) == 1
            ratios.append(statistics.median(pair[1][1] / pair[0][1] for pair in runs))
            is_same &= agrees
            print(f"  {name}: checksums {'agree' if agrees else 'DIFFER'}, time {ratios[-1]:.2f}")
        mean = statistics.geometric_mean(ratios)
        print(f"fixed / by hand: {mean:.2f}, at worst {max(ratios):.2f} (target: 1.10)")
        return is_same and mean <= 1.1

    def least_time(self, program: Program) -> float:
        return min(self.check(program)[1] for _ in range(3))

    def multiplied(self, copies: int, in_one_function: bool) -> Program:
        """One file: a chain of functions, each defined before its callee, or one long function."""
        count = 500 * copies
        steps = [f"cell *v{n} = NULL; {{ TN_ROOTS(t, a, v{n}); if (a->next) v{n} = f{n + 1}(t, a);"
                 f" TN_WRITE(t, a, next, v{n}); }}" for n in range(count)]
        head = "static cell *f{}(tn_thread *t, cell *a)"
        bodies = ["\n".join(steps)] + [""] * (count - 1) if in_one_function else steps
        path = self.work / "multiplied.c"
        path.write_text("\n".join([
            "#include <tenure.h>",
            "typedef struct cell { struct cell *next; } cell; TN_STRUCT(type, cell, next);",
            *(head.format(n) + ";" for n in range(count + 1)),
            *(head.format(n) + f" {{ {body} return a; }}" for n, body in enumerate(bodies)),
            head.format(count) + " { return tn_new(t, &type); }",
        ]), "utf-8")
        return Program("multiplied", [path], self.flags)

    def measure_time(self) -> bool:
        ratios, growths = [], []
        for program in (self.scheme, self.workloads):
            compiling = sum(run("cc", "-O2", "-c", *program.flags, path, "-o", self.work / "a.o")[1]
                            for path in program.files)
            checking = self.least_time(program)
            ratios.append(checking / compiling)
            growths.append(self.least_time(program._replace(files=program.files * 10)) / checking)
            print(f"  {program.name}: {checking:.2f} s against {compiling:.2f} s, {ratios[-1]:.2f};"
                  f" ten times the files take {growths[-1]:.1f} times as long")
        for name, in_one in [("chain of calls", False), ("function", True)]:
            small, large = (self.least_time(self.multiplied(n, in_one)) for n in (1, 10))
            growths.append(large / small)
            print(f"  a {name} ten times as long: {large:.2f} s, {growths[-1]:.1f} times as long")
        return max(ratios) <= 2 and max(growths) <= 12


def main() -> None:
    names = ["removals", "unchanged", "fix", "time"]
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("build", type=Path, help="a build with tenure-check and libtenure.a")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--rounds", type=int, default=9, help="of each timed workload")
    chosen = parser.parse_args()
    missed = []
    with tempfile.TemporaryDirectory() as work:
        lab = Lab(chosen.build.resolve(), Path(work).resolve(), chosen.rounds)
        for name in chosen.only:
            print(f"{name}:", flush=True)
            if not getattr(lab, f"measure_{name}")():
                missed.append(name)
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
