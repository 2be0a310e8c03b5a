"""Sections that compare with default settings: against the peers, by mode, and across builds."""

from ..lab import PEERS, Lab
from ..report import Report, geometric_mean, number, time_ratio, wall_cpu_memory
from ..runner import Series
from ..workloads import MEDIUM, MIB, MODES, REFERENCE
from . import Writer


def demo(lab: Lab) -> Writer | None:
    loads = lab.workloads(sizes=MEDIUM)
    runs = [(load, lab.tenure(load), lab.peer("jemalloc", load)) for load in loads]

    def write(report: Report) -> None:
        report.section("Beside malloc and free", "The peer is jemalloc, with explicit frees.")
        report.table(
            ["Workload", "Tenure s", "jemalloc s", "Ratio", "Tenure MiB", "jemalloc MiB"],
            (
                [str(load), number(ours.seconds), number(peer.seconds)]
                + [number(ours.seconds / peer.seconds)]
                + [number(ours.peak_mib, 0), number(peer.peak_mib, 0)]
                for load, ours, peer in runs
            ),
        )
        report.section("What the collector did", "Minor and major collections, and their pauses.")
        report.table(
            ["Workload", "Allocated MiB", "Minor", "Major", "Median ms", "Worst ms", "Paused"],
            (
                [str(load), number(ours.counter("allocated_bytes") / MIB, 0)]
                + [number(ours.counter(f"{kind}_collections"), 0) for kind in ("minor", "major")]
                + [number(ours.pause_ms(0.5)), number(ours.pause_ms())]
                + [number(ours.paused_percent, 0, "%")]
                for load, ours, _ in runs
            ),
        )

    return write if loads else None


def peers(lab: Lab) -> Writer | None:
    loads = lab.workloads((*REFERENCE, "gcbench"))
    runs = {"Tenure": {load.name: lab.tenure(load) for load in loads}}
    runs |= {peer: {load.name: lab.peer(peer, load) for load in loads} for peer in PEERS}
    ours = runs["Tenure"]
    reference = [name for name in ours if name in REFERENCE]

    def relative_to(peer: str) -> float:
        return geometric_mean(ours[name].seconds / runs[peer][name].seconds for name in reference)

    def write(report: Report) -> None:
        report.section(
            "Peers",
            "Wall seconds / CPU seconds / peak resident MiB, with default settings. The ratio is "
            "the geometric mean of Tenure's wall time over the peer's, leaving out gcbench.",
        )
        report.table(
            ["", *map(str, loads), "ring's worst gap", "Tenure ÷ peer"],
            (
                [name, *map(wall_cpu_memory, row.values())]
                + [number(row.get("ring", Series()).worst_gap_ms, 1, " ms")]
                + [number(relative_to(name))]
                for name, row in runs.items()
                if any(series.runs for series in row.values())
            ),
        )
        for peer, limit in (("Boehm", 0.30), ("jemalloc", 0.70), ("HotSpot Serial", 0.55)):
            report.at_most(f"Time ÷ {peer}", relative_to(peer), limit)
        for peer, limit in (("Boehm", 0.40), ("jemalloc", 1.0)):
            report.at_most(f"Time ÷ {peer}, the looser bound", relative_to(peer), limit)
        for peer in ("Boehm", "HotSpot Serial"):
            for name in reference:
                slowdown = ours[name].seconds / runs[peer][name].seconds
                report.at_most(f"{name}: time ÷ {peer}", slowdown, 1)
        for factor in (1.25, 1.5):
            for name in reference:
                limit = factor * runs["Boehm"][name].peak_mib + 32
                what = f"{name}: peak memory, against {factor} × Boehm + 32 MiB"
                report.at_most(what, ours[name].peak_mib, limit, " MiB")

    return write if loads else None


def modes(lab: Lab) -> Writer | None:
    loads = lab.workloads()
    runs = {mode: [lab.tenure(load, settings={"mode": mode}) for load in loads] for mode in MODES}
    boehm = [lab.peer("Boehm", load) for load in loads]

    def cell(series: Series) -> str:
        figures = number(series.seconds), number(series.peak_mib, 0), number(series.pause_ms(), 1)
        return " / ".join(figures)

    def write(report: Report) -> None:
        report.section("Modes", "Wall seconds / peak resident MiB / worst pause in ms.")
        report.table(
            ["", *map(str, loads), "Time ÷ Boehm"],
            ([mode, *map(cell, row), number(time_ratio(row, boehm))] for mode, row in runs.items()),
        )
        for mode, limit in (("marksweep", 1.0), ("semispace", 1.0), ("refcount", 1.5)):
            report.at_most(f"{mode}: time ÷ Boehm", time_ratio(runs[mode], boehm), limit)

    return write if loads else None


def scheme(lab: Lab) -> Writer | None:
    names = lab.scheme_programs()
    runs = {mode: [lab.scheme(name, mode) for name in names] for mode in MODES}

    def write(report: Report) -> None:
        report.section(
            "Scheme programs",
            "Compiled to C. Wall seconds / peak resident MiB / share of the time in pauses.",
        )
        seconds = {mode: geometric_mean(s.seconds for s in runs[mode]) for mode in MODES}
        # One program that never pauses would make the mean zero, whatever the others did.
        paused = {
            mode: geometric_mean(s.paused_percent for s in runs[mode] if s.paused_percent != 0)
            for mode in MODES
        }
        rows = [
            [name]
            + [
                f"{number(s.seconds)} / {number(s.peak_mib, 0)} / {number(s.paused_percent, 1)}%"
                for s in row
            ]
            for name, *row in zip(names, *runs.values())
        ]
        means = [f"{number(seconds[mode])} / – / {number(paused[mode], 1)}%" for mode in MODES]
        report.table(["", *MODES], [*rows, ["Geometric mean", *means]])
        report.at_most("Scheme: share of time collecting", paused["generational"], 10, "%")
        for mode in MODES[1:]:
            slowdown = seconds["generational"] / seconds[mode]
            report.at_most(f"Scheme: generational time ÷ {mode}", slowdown, 1)

    return write if names else None


def baseline(lab: Lab) -> Writer | None:
    def order(build: Lab) -> dict[str, list[Series]]:
        return {
            "Reference workloads": [build.tenure(load) for load in lab.workloads()],
            "Pinned to one core": [build.tenure(load, one_core=True) for load in lab.workloads()],
            "gcbench": [build.tenure(load) for load in lab.workloads(("gcbench",))],
            "Scheme programs": [build.scheme(name) for name in lab.scheme_programs()],
        }

    after = order(lab) if lab.baseline else {}
    before = order(lab.baseline) if lab.baseline else {}

    def write(report: Report) -> None:
        title = "Against an earlier build"
        if not lab.baseline:
            report.section(title, "Not measured: name its build directory with `--baseline DIR`.")
            return
        report.section(title, "Geometric means of wall seconds.")
        rows = []
        for group in (group for group in after if after[group]):
            old, new = (geometric_mean(s.seconds for s in runs[group]) for runs in (before, after))
            rows.append([group, number(old), number(new), number(new / old)])
            limit = 1.05 if group == "Reference workloads" else 1
            report.at_most(f"{group}: time ÷ the earlier build", new / old, limit)
        report.table(["", "Earlier", "This build", "Ratio"], rows)

    return write
