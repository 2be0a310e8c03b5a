"""The section on what threads, coroutines, handles, pins, finalizers and weak references cost."""

from dataclasses import replace

from ..lab import Lab
from ..report import Report, number, ratio
from ..runner import Series
from ..services import BESIDE, FINALIZE, OWN, WEAK, Service
from . import Writer

Pairs = dict[str, tuple[Series, Series]]  # by the row's title: a reference, and what is judged


def _seconds(series: Series) -> float:
    return series.counter("timed_ns") / 1e9


def _compare(report: Report, heading: list[str], pairs: Pairs, target: str, limit: float) -> None:
    """`target` has a place for the row's title. A row with no reference has no verdict."""
    rows = []
    for title, (reference, judged) in pairs.items():
        share = ratio(_seconds(judged), _seconds(reference))
        rows.append([title, *(number(_seconds(s), 3) for s in (reference, judged)), number(share)])
        if reference.runs:
            report.at_most(target.format(title), share, limit)
    report.table([*heading, "Ratio"], rows)


def _beside(lab: Lab, cases: list[Service]) -> Writer:
    pairs = {f"{c.k:,} {c.title}": (lab.service(replace(c, k=0)), lab.service(c)) for c in cases}
    heading = ["Allocation beside", "With none", "With them"]
    target = "Allocation beside {}: time ÷ with none"
    return lambda report: _compare(report, heading, pairs, target, 1.25)


def _own(lab: Lab, cases: list[Service]) -> Writer:
    pairs = {c.title: (lab.service(replace(c, k=1)), lab.service(c)) for c in cases}
    heading = ["The same total of calls on", "1 thread", "2 threads"]
    target = "2 threads with their own {}: time ÷ 1 thread"
    return lambda report: _compare(report, heading, pairs, target, 0.65)


def _finalize(lab: Lab, cases: list[Service]) -> Writer:
    (case,) = cases
    boehm, ours = lab.boehm_service(case), lab.service(case)

    def write(report: Report) -> None:
        pairs = {case.title: (boehm, ours)}
        _compare(report, ["", "Boehm", "Tenure"], pairs, "{}: time ÷ Boehm", 1)
        each = ours.counter("side_bytes") / case.k
        report.text(f"Side tables grow by {number(each, 1)} bytes for each finalizer.")
        report.at_most(f"{case.title}: side tables", each, 40, " bytes")

    return write


def _weak(lab: Lab, cases: list[Service]) -> Writer:
    pairs = {
        c.title: (lab.baseline.rebuilt_service(c) if lab.baseline else Series(), lab.service(c))
        for c in cases
    }
    heading = ["", "Earlier build", "This build"]
    return lambda report: _compare(report, heading, pairs, "{}: time ÷ the earlier build", 1 / 1.5)


def services(lab: Lab) -> Writer | None:
    parts = []
    for part, cases in ((_beside, BESIDE), (_own, OWN), (_finalize, (FINALIZE,)), (_weak, WEAK)):
        if chosen := [c.quick() if lab.quick else c for c in cases if lab.wanted(c.name)]:
            parts.append(part(lab, chosen))

    def write(report: Report) -> None:
        report.section("Services", "Wall seconds, without the time to set up.")
        for write_part in parts:
            write_part(report)

    return write if parts else None
