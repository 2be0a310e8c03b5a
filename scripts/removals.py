#!/usr/bin/env python3
"""Removes each barrier and root of the Scheme VM in turn, and counts the removals that
TENURE_VERIFY and TENURE_STRESS catch on its test programs.

A copy of the tree is built once, with every site behind a switch that REMOVED_SITE selects. A run
with nothing removed must pass, and shows which sites each program reaches. A removal is caught only
if Tenure's own message stops a program. The exit status is 1 if under 95% of those that matter
are caught.
"""

import argparse
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
SCHEME = Path("examples/scheme")
# compiler/names.c registers the VM's globals and constants.
SOURCES = ["backends/vm.c", "compiler/names.c", "primitives/*.c", "runtime/*.c"]
TARGET_PERCENT = 95
TIMEOUT_SECONDS = 600

# Functions whose sites do not matter, and why.
HARMLESS = {
    "read_to_end": "the compiler reads inside a no-collection scope, and a compiled program reads "
    "one datum at a time, so nothing collects once the list has a pair",
}

# A plain store evaluates its value before its object, as the barrier does.
SWITCHES = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tenure.h>

static int removed_site;
static void *spare_root __attribute__((unused));
__attribute__((constructor)) static void choose_site(void) {
    removed_site = atoi(getenv("REMOVED_SITE"));
}
#define REMOVED(site) ({                                         \
    static bool reached;                                         \
    if (!removed_site && !reached) dprintf(2, "reached %d\n", site); \
    reached = true;                                              \
    removed_site == site; })

#define PLAIN_STORE(slot, v) do { __typeof__(slot) stored = (v); (slot) = stored; } while (0)
#define PLAIN_TN_WRITE(t, object, field, v) PLAIN_STORE((object)->field, v)
#define PLAIN_TN_WRITE_AT(t, array, index, v) PLAIN_STORE((array)[index], v)
#define PLAIN_TN_WRITE_SLOT(t, object, slot, v) PLAIN_STORE(*(slot), v)
#define PLAIN_TN_COPY(t, object, to, from, count) memmove(to, from, (count) * sizeof *(to))
#define PLAIN_TN_FILL(t, object, to, count, v) \
    for (size_t filled = 0; filled < (count); filled++) (to)[filled] = (v)
#line 1
"""

# `collecting = pc` is how the VM roots its live registers during one instruction.
USE = re.compile(
    r"\b(TN_(?:WRITE\w*|COPY|FILL|CAS|ROOTS|PUSH_ROOTS)|tn_push_slots|tn_roots_add\w*)\("
    r"|\bcollecting = pc\b"
)
DIAGNOSIS = re.compile(
    r"^tenure: (missing write barrier|stale pointer|undeclared slot|overwritten header"
    r"|(?:dangling|interior) reference)",
    re.MULTILINE,
)


class Site(NamedTuple):
    number: int
    kind: str
    place: str
    function: str
    what: str


class Program(NamedTuple):
    name: str
    source: str  # empty for a session at the prompt
    stdin: str
    output: str
    stress: int


class Outcome(NamedTuple):
    verdict: str
    is_caught: bool = False
    errors: str = ""


Coverage = list[tuple[Program, set[int]]]


def split_arguments(text: str, start: int) -> tuple[list[str], int]:
    """The arguments that begin at `start`, and the position after their closing parenthesis."""
    arguments, depth = [], 0
    for token in re.compile(r'"(?:\\.|[^"\\])*"|[(),]').finditer(text, start):
        if depth == 0 and token[0] in (",", ")"):
            arguments.append(text[start:token.start()].strip())
            start = token.end()
            if token[0] == ")":
                return arguments, start
        depth += {"(": 1, ")": -1}.get(token[0], 0)
    raise ValueError("a call is never closed")


def switchable(name: str, arguments: list[str], where: tuple[str, str], sites: list[Site]) -> str:
    """One use, rewritten so that each site in it can be removed. Adds those to `sites`."""

    def switch(kind: str, what: str) -> str:
        sites.append(Site(len(sites) + 1, kind, *where, what))
        return f"REMOVED({len(sites)})"

    if name == "collecting = pc":
        return f"collecting = {switch('root', 'live registers')} ? NULL : pc"
    listed = ", ".join(arguments)
    if name.startswith("tn_roots_add"):
        removed = switch("root", f"{name} {arguments[1]}")
        return f"({removed} ? tn_roots_add(mutator, &spare_root, 1) : {name}({listed}))"
    if name == "tn_push_slots":
        removed = switch("root", f"{name} {arguments[2]}")
        return f"{name}({', '.join(arguments[:3])}, {removed} ? 0 : {arguments[3]})"
    if name.endswith("ROOTS"):
        first = 1 if name == "TN_ROOTS" else 2
        variables = [
            f"*({switch('root', f'{name} {each}')} ? (__typeof__(&{each}))&spare_root : &{each})"
            for each in arguments[first:]
        ]
        return f"{name}({', '.join(arguments[:first] + variables)})"
    removed = switch("barrier", name)
    return f"do {{ if ({removed}) PLAIN_{name}({listed}); else {name}({listed}); }} while (0)"


def add_switches(path: Path, sites: list[Site]) -> None:
    text, pieces, done = path.read_text("utf-8"), [SWITCHES], 0
    # Comments become blanks of the same length, so that a macro named in one is not a site.
    code = re.sub(r"/\*.*?\*/", lambda comment: " " * len(comment[0]), text, flags=re.DOTALL)
    while use := USE.search(code, done):
        arguments, end = split_arguments(code, use.end()) if use[1] else ([], use.end())
        line = text.count("\n", 0, use.start()) + 1
        function = re.findall(r"^\w[^(\n]*\b(\w+)\(", code[:use.start()], re.MULTILINE)[-1]
        where = f"{path.parent.name}/{path.name}:{line}", function
        pieces += [text[done:use.start()], switchable(use[1] or use[0], arguments, where, sites)]
        done = end
    if done:
        path.write_text("".join(pieces) + text[done:], "utf-8")


def build(work: Path) -> tuple[Path, list[Site]]:
    tree, output = work / "tree", work / "build"
    ignored = shutil.ignore_patterns(".*", "build", "build-*", "node_modules")
    shutil.copytree(ROOT, tree, ignore=ignored, dirs_exist_ok=True)
    sites: list[Site] = []
    for pattern in SOURCES:
        for path in sorted((tree / SCHEME).glob(pattern)):
            add_switches(path, sites)
    setup = ["meson", "setup", str(output), str(tree), "-Dbench=false", "-Dtests=false"]
    for command in [setup, ["ninja", "-C", str(output), str(SCHEME / "tenure-scheme")]]:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
    return output / SCHEME / "tenure-scheme", sites


def test_programs() -> list[Program]:
    """The programs of the suite `scheme`, at the stress intervals that it uses."""
    check = ROOT / "tests/scheme/language/check.scm"
    session = (ROOT / "tests/scheme/session.scm").read_text("utf-8")
    programs = [Program("session", "", session, "passed\n", 1)]
    for path in sorted(set(check.parent.glob("*.scm")) - {check}):
        source = check.read_text("utf-8") + path.read_text("utf-8") + "(finish)\n"
        programs.append(Program(path.stem, source, "", "passed\n", 1))
    for path in sorted((ROOT / SCHEME / "programs").glob("*.scm")):
        source, stdin, output = (
            path.with_suffix(end).read_text("utf-8") for end in (".scm", ".test.in", ".test.out")
        )
        programs.append(Program(path.stem, source, stdin, output, 499))
    return programs


def limit_resources() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


def run(scheme: Path, program: Program, site: int) -> Outcome:
    environment = {
        "REMOVED_SITE": str(site),
        "SCHEME_TEST": "a=b",
        "TENURE_HEAP_MAX": "1G",
        "TENURE_STRESS": str(program.stress),
        "TENURE_VERIFY": "1",
    }
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "program.scm").write_text(program.source, "utf-8")
        try:
            done = subprocess.run(
                [scheme, "program.scm"] if program.source else [scheme],
                input=program.stdin.encode(), capture_output=True,
                cwd=directory, env=environment, timeout=TIMEOUT_SECONDS,
                preexec_fn=limit_resources, check=False,
            )
        except subprocess.TimeoutExpired:
            return Outcome("hang")
    errors = done.stderr.decode(errors="replace")
    diagnosis = DIAGNOSIS.search(errors)
    if diagnosis and done.returncode == -signal.SIGABRT:
        return Outcome(diagnosis[1], True, errors)
    if done.returncode < 0:
        return Outcome("bare crash", errors=errors)
    is_right = done.returncode == 0 and done.stdout == program.output.encode()
    return Outcome("no effect" if is_right else "wrong output", errors=errors)


def survey(scheme: Path) -> Coverage:
    """Each program and the sites that it reaches, quickest first."""
    timed = []
    for program in test_programs():
        start = time.monotonic()
        outcome = run(scheme, program, 0)
        if outcome.verdict != "no effect":
            sys.exit(f"{program.name}, with nothing removed: {outcome.verdict}\n{outcome.errors}")
        reached = {int(number) for number in re.findall(r"reached (\d+)\n", outcome.errors)}
        timed.append((time.monotonic() - start, program, reached))
    return [(program, reached) for _, program, reached in sorted(timed)]


def report(label: str, site: Site, story: str) -> None:
    print(f"{label:9}{site.place:27}{site.what:37}{story}", flush=True)


def try_removal(scheme: Path, site: Site, coverage: Coverage) -> bool:
    """Prints what came of it, with any program that failed undiagnosed before the catch. The
    program that catches it moves to the front of `coverage`, since it is likely to catch the next.
    """
    is_caught, notes = False, []
    reaching = [(program, reached) for program, reached in coverage if site.number in reached]
    for program, reached in reaching:
        outcome = run(scheme, program, site.number)
        if outcome.verdict != "no effect":
            notes.append(f"{outcome.verdict} in {program.name}")
        if is_caught := outcome.is_caught:
            coverage.remove((program, reached))
            coverage.insert(0, (program, reached))
            break
    story = "; ".join(notes) or ("no effect" if reaching else "never reached")
    label = "caught" if is_caught else "MISSED"
    report(label, site, story)
    return is_caught


def measure(work: Path) -> bool:
    scheme, sites = build(work)
    coverage = survey(scheme)
    mattering = [site for site in sites if site.function not in HARMLESS]
    caught = [site for site in mattering if try_removal(scheme, site, coverage)]
    for site in sites:
        if site not in mattering:
            report("harmless", site, HARMLESS[site.function])
    for kind in ("barrier", "root"):
        counts = [sum(site.kind == kind for site in group) for group in (caught, sites)]
        print(f"{kind}s: {counts[0]} of {counts[1]} caught")
    percent = 100 * len(caught) / len(mattering)
    print(f"of those that matter: {len(caught)} of {len(mattering)} caught, {percent:.1f}%")
    return percent >= TARGET_PERCENT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, help="keep the copy and its build here, for reuse")
    work = parser.parse_args().work
    if work and work.resolve().is_relative_to(ROOT):
        parser.error("--work must be outside the checkout")
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not measure((work or Path(temporary)).resolve()))


if __name__ == "__main__":
    main()
