"""Sections that change one condition: threads, stack scanning, cores, pauses, profile, size."""

import math
import os
from typing import Final

from ..lab import Lab
from ..report import Report, Runs, chosen_groups, mean_ratio, number, ratio, wall_cpu_memory
from ..runner import Series
from ..workloads import ALL_NINE, FIRST_FOUR, MEDIUM, TENFOLD, Workload
from . import Writer

PAUSE_TARGET_MS: Final = 2
SHORT_PAUSES: Final = {"pause_target": f"{PAUSE_TARGET_MS}ms"}
LEGEND: Final = "Wall seconds / CPU seconds / peak resident MiB."


def threads(lab: Lab) -> Writer | None:
    if not lab.wanted("trees"):
        return None
    (load,) = lab.workloads(("trees",), MEDIUM)
    runs = {count: lab.tenure(load, "--threads", str(count)) for count in (1, 2, 16)}
    peer_runs = {
        peer: [lab.peer(peer, load, "--threads", str(count)) for count in (1, 2)] + [Series()]
        for peer in ("Boehm", "jemalloc")
    }

    def write(report: Report) -> None:
        report.section("Threads", f"Each thread runs its own `{load}`, on one heap. {LEGEND}")
        rows = {"Tenure": list(runs.values())} | peer_runs
        report.table(
            ["", "1 thread", "2 threads", "16 threads"],
            ([name, *map(wall_cpu_memory, row)] for name, row in rows.items()),
        )
        report.at_most("2 threads: time ÷ 1 thread", runs[2].seconds / runs[1].seconds, 1.3)
        report.at_most("16 threads: time ÷ 2 threads", runs[16].seconds / runs[2].seconds, 12)

    return write


def _compare(report: Report, loads: list[Workload], contenders: dict[str, Runs]) -> None:
    (usual_name, usual), (changed_name, changed) = contenders.items()
    report.by_workload(loads, contenders)
    report.table(
        ["", f"Time, {changed_name.lower()} ÷ {usual_name.lower()}"],
        (
            [title, number(mean_ratio(changed, usual, names))]
            for title, names in chosen_groups(usual).items()
        ),
    )


def conservative(lab: Lab) -> Writer | None:
    loads = lab.workloads()
    precise = {load.name: lab.tenure(load) for load in loads}
    unrooted = {load.name: lab.tenure(load, "--conservative") for load in loads}

    def write(report: Report) -> None:
        report.section("Conservative stacks", LEGEND)
        _compare(report, loads, {"Precise roots": precise, "Conservative": unrooted})
        slowdown = mean_ratio(unrooted, precise, FIRST_FOUR)
        report.at_most("The first four, conservative stacks: time ÷ precise", slowdown, 1.1)

    return write if loads else None


def one_core(lab: Lab) -> Writer | None:
    loads = lab.workloads()
    contenders = {
        "All cores": {load.name: lab.tenure(load) for load in loads},
        "Pinned to one core": {load.name: lab.tenure(load, one_core=True) for load in loads},
    }

    def write(report: Report) -> None:
        report.section("One core", LEGEND)
        _compare(report, loads, contenders)

    return write if loads else None


def profile(lab: Lab) -> Writer | None:
    loads = lab.workloads()
    plain = {load.name: lab.tenure(load) for load in loads}
    sampled = {load.name: lab.tenure(load, settings={"profile": os.devnull}) for load in loads}

    def write(report: Report) -> None:
        report.section("Allocation profile", LEGEND)
        _compare(report, loads, {"No profile": plain, "With a profile": sampled})
        cost = mean_ratio(sampled, plain, ALL_NINE, "cpu_seconds")
        report.at_most("All nine, with a profile: CPU time ÷ without", cost, 1.03)

    return write if loads else None


def pauses(lab: Lab) -> Writer | None:
    loads = lab.workloads(FIRST_FOUR)
    target = f"{PAUSE_TARGET_MS} ms target"
    variants: dict[str, dict[str, str]] = {
        "default": {},
        target: SHORT_PAUSES,
        f"{target}, no workers": SHORT_PAUSES | {"workers": "0"},
    }
    runs = {
        load: {name: lab.tenure(load, settings=settings) for name, settings in variants.items()}
        for load in loads
    }
    go = {load: lab.peer("Go", load) for load in loads if load.name == "ring"}

    def write(report: Report) -> None:
        from .. import charts

        report.section("Pauses", "Pauses and gaps are in ms. Only ring measures its own gaps.")
        report.table(
            ["", "Wall s", "CPU s", "MiB", "Pauses", "Median", "99th", "Worst", "Worst gap"],
            [
                [f"{load}, {name}", number(s.seconds), number(s.cpu_seconds), number(s.peak_mib, 0)]
                + [number(s.median(lambda run: len(run.pauses_ms)), 0)]
                + [number(s.pause_ms(share)) for share in (0.5, 0.99, 1)]
                + [number(s.worst_gap_ms)]
                for load, row in runs.items()
                for name, s in row.items()
            ],
        )
        for load, row in runs.items():
            for name in list(variants)[1:]:
                if load not in go or name != target:
                    what = f"{load.name}, {name}: 99th percentile pause"
                    report.at_most(what, row[name].pause_ms(0.99), 2 * PAUSE_TARGET_MS, " ms")
        for load, peer in go.items():
            short, default = runs[load][target], runs[load]["default"]
            report.text(f"Go's worst gap on {load}: {number(peer.worst_gap_ms, unit=' ms')}.")
            gap_ratio = ratio(short.worst_gap_ms, peer.worst_gap_ms)
            report.at_most(f"ring, {target}: worst gap ÷ Go", gap_ratio, 0.5)
            report.at_most(f"ring, {target}: time ÷ default", short.seconds / default.seconds, 1.3)
        pooled = {
            str(load): {
                name: [pause for run in series.samples for pause in run.pauses_ms]
                for name, series in row.items()
            }
            for load, row in runs.items()
        }
        report.text(charts.pauses(lab.results, pooled, PAUSE_TARGET_MS))

    return write if loads else None


def scale(lab: Lab) -> Writer | None:
    long_runs = math.ceil(lab.runs / 3)
    tenfold = MEDIUM if lab.quick else TENFOLD

    def order(load: Workload) -> tuple[Series, Series]:
        runs = long_runs if load == tenfold["cache"] else lab.runs  # that one takes minutes
        ours = lab.tenure(load, settings=SHORT_PAUSES, runs=runs)
        return ours, lab.peer("jemalloc", load, runs=runs)

    pairs = [(load, tenfold[load.name]) for load in lab.workloads(("ring", "cache"))]
    runs = {load: order(load) for pair in pairs for load in pair}

    def write(report: Report) -> None:
        report.section(
            "Ten times the live data",
            f"{LEGEND} Tenure has a pause target of {PAUSE_TARGET_MS} ms. "
            f"Runs of the larger cache: {long_runs}.",
        )
        report.table(
            ["", "Tenure", "Worst pause", "jemalloc"],
            (
                [str(load), wall_cpu_memory(runs[load][0])]
                + [number(runs[load][0].pause_ms(), unit=" ms"), wall_cpu_memory(runs[load][1])]
                for pair in pairs
                for load in pair
            ),
        )
        for small, large in pairs:
            (ours, peer), (ours_large, peer_large) = runs[small], runs[large]
            growth = f"{small.name} × 10: growth of"
            pause_growth = ratio(ours_large.pause_ms(), ours.pause_ms())
            report.at_most(f"{growth} worst pause", pause_growth, 2)
            report.at_most(f"{growth} peak memory", ours_large.peak_mib / ours.peak_mib, 10)
            report.at_most(
                f"{growth} time per step, against jemalloc's",
                ours_large.seconds / ours.seconds / 10,
                peer_large.seconds / peer.seconds / 10,
            )

    return write if pairs else None
