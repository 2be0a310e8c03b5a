"""The section that compares every mode and fit policy: time, memory and fragmentation."""

import math
import statistics
from collections.abc import Callable, Iterable
from typing import Final

from ..lab import Lab
from ..report import Report, Runs, mean_ratio, number, ratio
from ..runner import Series
from ..workloads import ALL_NINE, FIRST_FOUR, MODES
from . import Writer

BUDDY_SYSTEMS: Final = ("buddy", "fibonacci")
# The mode "marksweep" stands for its default policy, segregated fit.
OTHER_FITS: Final = ("first", "best", *BUDDY_SYSTEMS)
SETTINGS: Final = {mode: {"mode": mode} for mode in MODES} | {
    fit: {"mode": "marksweep", "fit": fit} for fit in OTHER_FITS
}
ASSIGN_NOTHING: Final = ("trees", "pmap")


def _percent_of_held(series: Series, figure: float) -> float:
    """NaN if no major collection has measured the heap."""
    return 100 * ratio(figure, series.counter("live_bytes") + series.counter("fragmented_bytes"))


def _internal(series: Series) -> float:
    return _percent_of_held(series, series.counter("internal_fragmented_bytes"))


def _external(series: Series) -> float:
    return _percent_of_held(series, series.counter("fragmented_bytes")) - _internal(series)


def _mean_percent(figure: Callable[[Series], float], runs: Iterable[Series]) -> str:
    measured = [value for value in map(figure, runs) if not math.isnan(value)]
    return number(statistics.fmean(measured) if measured else math.nan, 1, "%")


def _passes_per_collection(series: Series) -> float:
    return ratio(series.counter("passes"), series.counter("major_collections"))


def _time_memory_pause(series: Series) -> str:
    figures = number(series.seconds), number(series.peak_mib, 0), number(series.pause_ms(), 1)
    return " / ".join(figures)


def _fragmentation(series: Series) -> str:
    return f"{number(_internal(series), 1)} / {number(_external(series), 1)}"


def _summarise(report: Report, runs: dict[str, Runs], boehm: Runs) -> None:
    def row(name: str) -> list[str]:
        placed = [] if name == "refcount" else runs[name].values()  # malloc does not tell
        figures = ("seconds", "cpu_seconds", "peak_mib")
        return [
            f"marksweep, {name}" if name in OTHER_FITS else name,
            *(number(mean_ratio(runs[name], boehm, ALL_NINE, figure)) for figure in figures),
            *(_mean_percent(figure, placed) for figure in (_internal, _external)),
        ]

    heading = ["", "Time", "CPU time", "Peak memory", "Internal", "External"]
    report.table(heading, map(row, runs))


def _judge(report: Report, runs: dict[str, Runs], boehm: Runs) -> None:
    for mode, limit in (("marksweep", 1.0), ("semispace", 1.0), ("refcount", 1.5)):
        slowdown = mean_ratio(runs[mode], boehm, FIRST_FOUR)
        report.at_most(f"The first four, {mode}: time ÷ Boehm", slowdown, limit)
    for name in (name for name in ASSIGN_NOTHING if name in boehm):
        passes = _passes_per_collection(runs["onepass"][name])
        report.at_most(f"{name}, onepass: passes per collection", passes, 1, "")
        slowdown = mean_ratio(runs["onepass"], boehm, [name])
        report.at_most(f"{name}, onepass: time ÷ Boehm", slowdown, 1)
    for fit in BUDDY_SYSTEMS:
        slowdown = mean_ratio(runs[fit], boehm, ALL_NINE)
        report.at_most(f"All nine, {fit}: time ÷ Boehm", slowdown, 1.5)


def modes(lab: Lab) -> Writer | None:
    loads = lab.workloads()
    runs = {
        name: {load.name: lab.tenure(load, settings=settings) for load in loads}
        for name, settings in SETTINGS.items()
    }
    boehm = {load.name: lab.peer("Boehm", load) for load in loads}
    fits = {"segregated": runs["marksweep"]} | {fit: runs[fit] for fit in OTHER_FITS}

    def write(report: Report) -> None:
        report.section(
            "Modes",
            "Time and memory are ÷ Boehm, as geometric means over the workloads. Fragmentation is "
            "the mean share of live and fragmented bytes after the last major collection.",
        )
        _summarise(report, runs, boehm)
        report.text("Each mode: wall seconds / peak resident MiB / worst pause in ms.")
        report.by_workload(loads, {mode: runs[mode] for mode in MODES}, _time_memory_pause)
        report.text("Each fit policy, likewise.")
        report.by_workload(loads, fits, _time_memory_pause)
        report.text("Each fit policy: internal / external fragmentation, in percent.")
        report.by_workload(loads, fits, _fragmentation)
        passes = (
            f"{name} {number(_passes_per_collection(series))}"
            for name, series in runs["onepass"].items()
        )
        report.text(f"Passes per collection in onepass: {', '.join(passes)}.")
        _judge(report, runs, boehm)

    return write if loads else None
