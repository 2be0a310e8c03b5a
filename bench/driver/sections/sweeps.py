"""Sections that sweep the size of a fixed heap against the live data in it."""

import math
from typing import Final

from ..lab import Lab
from ..report import Report, number, ratio
from ..runner import Sample, Series
from ..workloads import MEDIUM, MIB, Workload, peak_live_bytes, steady
from . import Writer

TRACING_MODES: Final = ("generational", "marksweep", "semispace")
RESIDENCIES: Final = (0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.6, 0.7, 0.8, 0.9)
HEAP_MULTIPLES: Final = (1.25, 1.5, 2, 2.5, 4, 6)


def _on_fixed_heap(lab: Lab, contender: str, load: Workload, heap_bytes: float) -> Series:
    size = f"{round(heap_bytes / MIB)}M"
    if contender == "Boehm":
        environment = {"GC_INITIAL_HEAP_SIZE": size, "GC_MAXIMUM_HEAP_SIZE": size}
        return lab.peer(contender, load, environment=environment)
    if contender == "semispace" and heap_bytes <= 2 * peak_live_bytes(load):
        return Series(ran_out=True)
    return lab.tenure(load, settings={"mode": contender, "heap_min": size, "heap_max": size})


def _cell(series: Series, figure: float) -> str:
    return "does not fit" if series.ran_out else number(figure)


def _reclaimed_per_nanosecond(run: Sample) -> float:
    collecting_ns = run.counters["pause_total_ns"] + run.counters["worker_ns"]
    return ratio(run.counters["reclaimed_bytes"], collecting_ns)


def residency(lab: Lab) -> Writer | None:
    if not lab.wanted("steady"):
        return None
    heap_bytes = (32 if lab.quick else 64) * MIB
    residencies = RESIDENCIES[1::3] if lab.quick else RESIDENCIES
    loads = {r: steady(r * heap_bytes) for r in residencies}
    runs = {
        mode: {r: _on_fixed_heap(lab, mode, load, heap_bytes) for r, load in loads.items()}
        for mode in TRACING_MODES
    }

    def write(report: Report) -> None:
        from .. import charts, theory

        rates = {
            mode: {r: series.median(_reclaimed_per_nanosecond) for r, series in row.items()}
            for mode, row in runs.items()
        }
        points = {mode: [(r, y) for r, y in row.items() if y > 0] for mode, row in rates.items()}
        model = theory.fit(points["marksweep"], points["semispace"])
        report.section(
            "Residency",
            "GB reclaimed per second of collection (pauses and worker threads), with `steady` "
            f"keeping a share r of a fixed heap of {heap_bytes // MIB} MiB alive.",
        )
        report.table(
            ["r", *TRACING_MODES, "marksweep, fitted", "semispace, fitted"],
            (
                [number(r), *(_cell(runs[mode][r], rates[mode][r]) for mode in TRACING_MODES)]
                + [number(model.mark_sweep(r)), number(model.copying(r) if r < 0.5 else math.nan)]
                for r in residencies
            ),
        )
        crossing = f"The curves cross at r = {model.crossing():.2g}."
        if model.crossing() == 0:
            crossing = "The curves do not cross: mark-sweep is ahead at every residency."
        report.text(
            f"Mark-sweep fits (1 − r) / (a·r + b) with a = {number(model.a, 3)} and "
            f"b = {number(model.b, 4)} ns per byte. Copying fits 1/(2·c·r) − 1/c with "
            f"c = {number(model.c, 3)} ns per byte. {crossing}"
        )
        report.text(charts.residency(lab.results, points, model))

    return write


def heap_size(lab: Lab) -> Writer | None:
    loads = lab.workloads(("trees", "cache", "ring"), MEDIUM)
    runs = {
        load: {
            contender: {
                multiple: _on_fixed_heap(lab, contender, load, multiple * peak_live_bytes(load))
                for multiple in HEAP_MULTIPLES
            }
            for contender in (*TRACING_MODES, "Boehm")
        }
        for load in loads
    }

    def write(report: Report) -> None:
        from .. import charts

        report.section(
            "Heap size",
            "Wall seconds on a fixed heap, sized as a multiple of the peak live data in Tenure's "
            "object format. Tenure's side tables count toward that size, and Boehm's do not.",
        )
        report.table(
            ["", *(f"{multiple} ×" for multiple in HEAP_MULTIPLES)],
            (
                [f"{load}, {contender}", *(_cell(s, s.seconds) for s in row.values())]
                for load, contenders in runs.items()
                for contender, row in contenders.items()
            ),
        )
        points = {
            f"{load} ({peak_live_bytes(load) / MIB:.0f} MiB live)": {
                contender: [(multiple, series.seconds) for multiple, series in row.items()]
                for contender, row in contenders.items()
            }
            for load, contenders in runs.items()
        }
        report.text(charts.heap_size(lab.results, points))

    return write if loads else None
