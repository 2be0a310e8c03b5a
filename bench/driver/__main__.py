"""The driver's command line: picks sections, runs what they order, and prints the report."""

import argparse
import os
import platform
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Final

from .lab import SOURCE_ROOT, Lab, scheme_program_names
from .report import Report
from .runner import clean_environment, run_all
from .sections import Section, comparisons, conditions, embedding, modes, services, sweeps
from .services import SERVICES
from .workloads import STANDARD

SECTIONS: Final[dict[str, Section]] = {
    "peers": comparisons.peers,
    "modes": modes.modes,
    "residency": sweeps.residency,
    "scheme": comparisons.scheme,
    "threads": conditions.threads,
    "conservative": conditions.conservative,
    "pauses": conditions.pauses,
    "profile": conditions.profile,
    "scale": conditions.scale,
    "one-core": conditions.one_core,
    "heap-size": sweeps.heap_size,
    "services": services.services,
    "vm": embedding.machine,
    "vectors": embedding.vectors,
    "baseline": comparisons.baseline,
    "demo": comparisons.demo,
}
DEFAULT_SECTIONS: Final = ["peers", "modes", "residency", "scheme"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="./dev bench",
        description="Runs the benchmarks interleaved, checks their results, and prints Markdown.",
    )
    add = parser.add_argument
    add(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"{', '.join(SECTIONS)}, or all (default: {' '.join(DEFAULT_SECTIONS)})",
    )
    add("--runs", type=int, default=3, metavar="N", help="runs of each program (default: 3)")
    add("--quick", action="store_true", help="use small sizes, to try the driver out")
    add("--only", default="", metavar="NAME,...", help="only these workloads, programs or cases")
    add("--results", type=Path, metavar="DIR", help="for charts (default: build/bench-results)")
    add("--build", type=Path, default=SOURCE_ROOT / "build", metavar="DIR", help="build to measure")
    add("--baseline", type=Path, metavar="DIR", help="an earlier build to compare with")
    arguments = parser.parse_intermixed_args()

    arguments.only = [name.strip() for name in arguments.only.split(",") if name.strip()]
    cases = [*(service.name for service in SERVICES), *embedding.PROGRAMS, "vectors"]
    for kind, given, known in (
        ("section", arguments.sections, [*SECTIONS, "all"]),
        ("workload", arguments.only, [*STANDARD, "steady", *scheme_program_names(), *cases]),
    ):
        for name in given:
            if name not in known:
                parser.error(f"unknown {kind} '{name}'; choose from {', '.join(known)}")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    for build in (arguments.build, arguments.baseline):
        if build and not (build / "bench/tenure-bench").exists():
            parser.error(f"{build} has no bench/tenure-bench; build it first")

    if "all" in arguments.sections:
        arguments.sections = [name for name in SECTIONS if name != "demo"]
    arguments.sections = arguments.sections or DEFAULT_SECTIONS
    if arguments.baseline and "services" not in arguments.sections:  # else nothing would use it
        arguments.sections = [*arguments.sections, "baseline"]
    arguments.results = arguments.results or arguments.build / "bench-results"
    try:
        arguments.results.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot create {arguments.results}: {error.strerror}")
    return arguments


def describe_conditions(lab: Lab) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores"
    runs = "One run" if lab.runs == 1 else f"Medians of {lab.runs} interleaved runs"
    text = f"{runs} on {machine}{', at small sizes' if lab.quick else ''}."
    ignored = sorted(os.environ.keys() - clean_environment().keys())
    if ignored:
        text += f" Left out of the programs' environment: {', '.join(ignored)}."
    return text


def main() -> int:
    arguments = parse_arguments()
    build = arguments.build.resolve()
    lab = Lab(build, arguments.results, arguments.runs, arguments.quick, arguments.only)
    if arguments.baseline:
        # The copy shares the plan, so that the two builds' runs are interleaved.
        lab.baseline = replace(lab, build=arguments.baseline.resolve(), name="the earlier build")
    writers = [SECTIONS[name](lab) for name in dict.fromkeys(arguments.sections)]
    if not any(writers):
        print("./dev bench: these sections run none of those workloads", file=sys.stderr)
        return 2
    for note in lab.notes:
        print(note, file=sys.stderr)
    run_all(lab.plan)

    report = Report([describe_conditions(lab), *lab.notes])
    for write in filter(None, writers):
        write(report)
    failures = lab.failures + [f"{c.label}: {s.failure}" for c, s in lab.plan.items() if s.failure]
    if failures:
        report.section("Failures", "\n".join(f"- {failure}" for failure in failures))
    partial = "The targets are set for all the workloads at full size, which this is not."
    figures, verdicts = report.figures(), report.verdicts(partial if lab.quick or lab.only else "")
    print("\n" + "\n".join(filter(None, [figures, verdicts])), end="", flush=True)
    if arguments.sections != ["demo"]:
        (lab.results / "results.md").write_text(figures, encoding="utf-8")
        (lab.results / "targets.md").write_text(verdicts, encoding="utf-8")
        print(f"\nThe report and its charts are in {lab.results}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
