"""The sections on fitting an existing runtime: the bytecode machine, and growing vectors."""

import re
from typing import Final

from ..lab import SOURCE_ROOT, Lab
from ..report import Report, number, ratio, wall_cpu_memory
from . import Writer

MACHINE: Final = SOURCE_ROOT / "examples/vm"
# For each program: its n and its output, at the standard size and at the quick one.
PROGRAMS: Final = {
    "trees": (("17", "5225403"), ("9", "13215")),
    "closures": (("2000000", "305183"), ("8000", "952516")),
    "strings": (("20000", "159805760"), ("520", "2184660")),
    "interning": (("3000000", "34888890"), ("20000", "188890")),
}
BUILDS: Final = {
    "Boehm": "boehm-vm",
    "Tenure, conservative": "tenure-vm-conservative",
    "Tenure, precise": "tenure-vm",
}
VECTOR_LENGTHS: Final = (16, 1000, 100_000, 4_000_000)


def _code_lines(pattern: str) -> list[str]:
    texts = (path.read_text(encoding="utf-8") for path in sorted(MACHINE.glob(pattern)))
    code = (re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL) for text in texts)
    return [line for text in code for line in text.splitlines() if line.strip()]


def differing_lines() -> tuple[int, int]:
    """The lines of code that only the Tenure build has: with conservative stacks, and precise."""
    text = "\n".join(_code_lines("with_tenure.*"))
    glue = re.sub(r"#if CONSERVATIVE.*?#endif\n?", "", text, flags=re.DOTALL).splitlines()
    boehm = set(_code_lines("with_boehm.*"))
    shared = [line for line in _code_lines("[!w]*.[ch]") if re.search(r"\b(TN|tn)_", line)]
    precise = sum(line not in boehm or line == "}" for line in glue) + len(shared)
    return precise - sum("TN_ROOTS" in line for line in shared), precise


def machine(lab: Lab) -> Writer | None:
    runs = {}
    for name in filter(lab.wanted, PROGRAMS):
        n, output = PROGRAMS[name][lab.quick]
        source = str(MACHINE / f"programs/{name}.vm")
        runs[name] = {
            title: lab.program(f"examples/vm/{program}", source, n, output=f"{output}\n")
            for title, program in BUILDS.items()
        }

    def write(report: Report) -> None:
        report.section("The bytecode machine", "Wall seconds / CPU seconds / peak MiB.")
        rows = ([name, *map(wall_cpu_memory, each.values())] for name, each in runs.items())
        report.table(["", *BUILDS], rows)
        for name, each in runs.items():
            for title in list(BUILDS)[1:]:
                share = ratio(each[title].seconds, each["Boehm"].seconds)
                limit = 0.7 if name == "interning" else 1
                report.at_most(f"{name}.vm, {title}: time ÷ Boehm", share, limit)
        conservative, precise = differing_lines()
        report.text(
            f"Of {len(_code_lines('*.[ch]'))} lines of code, {conservative} are there for Tenure "
            f"with conservative stacks, and {precise} with precise roots."
        )
        report.at_most("The machine's lines for Tenure, conservative", conservative, 60, "")

    return write if runs else None


def vectors(lab: Lab) -> Writer | None:
    if not lab.wanted("vectors"):
        return None
    total = str(4_000_000 if lab.quick else 400_000_000)
    runs = {
        f"{ways} at a time, of {length:,}": [
            lab.program("bench/tenure-vectors", way, total, str(length), str(ways), output="ok\n")
            for way in ("realloc", "resize")
        ]
        for length in VECTOR_LENGTHS
        for ways in (1, 8)
    }

    def write(report: Report) -> None:
        report.section("Growing vectors by doubling", "Wall seconds / CPU seconds / peak MiB.")
        rows = []
        for title, (theirs, ours) in runs.items():
            share = ratio(ours.seconds, theirs.seconds)
            rows.append([title, wall_cpu_memory(theirs), wall_cpu_memory(ours), number(share)])
            report.at_most(f"Vectors, {title}: time ÷ realloc", share, 1)
        report.table(["Vectors", "jemalloc's realloc", "tn_resize", "Ratio"], rows)

    return write
