"""Sections that sweep the size of the heap against the live data in it."""

import math
from typing import Final

from ..lab import Lab
from ..live_data import peak_live_bytes, steady
from ..report import Report, number, ratio
from ..runner import Sample, Series
from ..workloads import MEDIUM, MIB, Workload
from . import Writer

TRACING_MODES: Final = ("generational", "marksweep", "semispace")
RESIDENCIES: Final = (0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.6, 0.7, 0.8, 0.9)
CAPPED: Final = ("generational", "marksweep", "Boehm")
CAP_MULTIPLES: Final = (1.2, 1.5, 2, 4)
CAP_SLACK_MIB: Final = 4


def _on_fixed_heap(lab: Lab, mode: str, load: Workload, heap_bytes: float) -> Series:
    size = f"{round(heap_bytes / MIB)}M"
    if mode == "semispace" and heap_bytes <= 2 * peak_live_bytes(load):
        return Series()  # it would copy only part, which the model does not describe
    return lab.tenure(load, settings={"mode": mode, "heap_min": size, "heap_max": size})


def _under_cap(lab: Lab, contender: str, load: Workload, cap_mib: float) -> Series:
    size = f"{math.ceil(cap_mib * 1024)}K"
    if contender == "Boehm":
        return lab.peer(contender, load, environment={"GC_MAXIMUM_HEAP_SIZE": size})
    return lab.tenure(load, settings={"mode": contender, "heap_max": size})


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


def _slowdown(series: Series, reference: Series) -> float:
    """A program that does not fit counts as one that takes for ever."""
    if series.ran_out:
        return math.inf
    return ratio(series.seconds, math.inf if reference.ran_out else reference.seconds)


def _judge_caps(
    report: Report, name: str, default: Series, capped: dict[str, dict[float, Series]]
) -> None:
    for multiple, against, reference, limit in (
        (1.5, "default", default, 2),
        (1.5, "marksweep", capped["marksweep"][1.5], 1.1),
        (1.2, "default", default, 5),
    ):
        what = f"{name}, capped at {multiple} × live + {CAP_SLACK_MIB} MiB: time ÷ {against}"
        report.at_most(what, _slowdown(capped["generational"][multiple], reference), limit)


def heap_size(lab: Lab) -> Writer | None:
    loads = lab.workloads(sizes=MEDIUM)
    live_mib = {load: peak_live_bytes(load) / MIB for load in loads}
    caps_mib = {
        load: {multiple: multiple * live + CAP_SLACK_MIB for multiple in CAP_MULTIPLES}
        for load, live in live_mib.items()
    }
    default = {load: lab.tenure(load) for load in loads}
    runs = {
        load: {
            name: {multiple: _under_cap(lab, name, load, cap) for multiple, cap in caps.items()}
            for name in CAPPED
        }
        for load, caps in caps_mib.items()
    }

    def write(report: Report) -> None:
        from .. import charts

        report.section(
            "Heap size",
            "Wall seconds under a cap, which is a multiple of the peak live data in Tenure's "
            f"object format, plus {CAP_SLACK_MIB} MiB. Tenure's side tables count toward the cap, "
            "and Boehm's do not.",
        )
        report.table(
            ["", "Live MiB", *(f"{multiple} ×" for multiple in CAP_MULTIPLES), "Default"],
            (
                [f"{load}, {name}", number(live_mib[load], 1)]
                + [_cell(series, series.seconds) for series in row.values()]
                + [number(default[load].seconds) if name == "generational" else ""]
                for load, capped in runs.items()
                for name, row in capped.items()
            ),
        )
        panels = {}
        for load, capped in runs.items():
            _judge_caps(report, load.name, default[load], capped)
            curves = {
                name: [(caps_mib[load][multiple], s.seconds) for multiple, s in row.items()]
                for name, row in capped.items()
            }
            panels[f"{load} ({live_mib[load]:.1f} MiB live)"] = curves, default[load].seconds
        report.text(charts.heap_size(lab.results, panels))

    return write if loads else None
