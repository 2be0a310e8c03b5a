"""Sections that compare with default settings: against the peers, in Scheme, across builds."""

from typing import Final

from ..lab import C_PEERS, PEERS, Lab
from ..report import Report, Runs, chosen_groups, geometric_mean, mean_ratio, number, ratio
from ..runner import Series
from ..workloads import ALL_NINE, FIRST_FOUR, FIVE_MORE, MEDIUM, MIB, MODES, WATCH_THE_CLOCK
from . import Writer

# The Scheme programs that build large, long-lived structures quickly. They have their own target.
BUILDERS: Final = ("chart", "isomers", "permutations")


def demo(lab: Lab) -> Writer | None:
    # Two from each group show both wins and losses, and still take only seconds.
    loads = lab.workloads(("trees", "pmap", "lru", "splay"), MEDIUM)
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


def _judge_first_four(report: Report, ours: Runs, theirs: dict[str, Runs]) -> None:
    names = [name for name in FIRST_FOUR if name in ours]
    if not names:
        return
    for peer, limit in (("Boehm", 0.30), ("jemalloc", 0.70), ("HotSpot Serial", 0.55)):
        what = f"The first four: time ÷ {peer}"
        report.at_most(what, mean_ratio(ours, theirs[peer], names), limit)
    for peer, limit in (("Boehm", 0.40), ("jemalloc", 1.0)):
        what = f"The first four: time ÷ {peer}, the looser bound"
        report.at_most(what, mean_ratio(ours, theirs[peer], names), limit)
    for peer in ("Boehm", "HotSpot Serial"):
        for name in names:
            report.at_most(f"{name}: time ÷ {peer}", mean_ratio(ours, theirs[peer], [name]), 1)


def _judge_five_more(report: Report, ours: Runs, theirs: dict[str, Runs]) -> None:
    names = [name for name in FIVE_MORE if name in ours]
    if not names:
        return
    for peer, limit in (("Boehm", 0.55), ("jemalloc", 1.1)):
        what = f"The five more: time ÷ {peer}"
        report.at_most(what, mean_ratio(ours, theirs[peer], names), limit)
    for name in names:
        report.at_most(f"{name}: time ÷ Boehm", mean_ratio(ours, theirs["Boehm"], [name]), 1.1)


def _judge_all_nine(report: Report, ours: Runs, boehm: Runs) -> None:
    cpu_time = mean_ratio(ours, boehm, ALL_NINE, "cpu_seconds")
    report.at_most("All nine: CPU time ÷ Boehm", cpu_time, 0.5)
    for name in ("ring", "lru", "phases", "splay"):
        if name in ours:
            gap = mean_ratio(ours, boehm, [name], "worst_gap_ms")
            report.at_most(f"{name}: worst gap ÷ Boehm", gap, 1 / 3)


def _judge_memory(report: Report, ours: Runs, boehm: Runs) -> None:
    memory = mean_ratio(ours, boehm, ALL_NINE, "peak_mib")
    report.at_most("All nine: peak memory ÷ Boehm", memory, 1.2)
    for name in (name for name in ALL_NINE if name in ours):
        what = f"{name}: peak memory, against 1.25 × Boehm + 8 MiB"
        report.at_most(what, ours[name].peak_mib, 1.25 * boehm[name].peak_mib + 8, " MiB")


def peers(lab: Lab) -> Writer | None:
    loads = lab.workloads((*ALL_NINE, "gcbench"))
    ours = {load.name: lab.tenure(load) for load in loads}
    theirs = {peer: {load.name: lab.peer(peer, load) for load in loads} for peer in PEERS}
    present = {peer: row for peer, row in theirs.items() if any(s.runs for s in row.values())}
    groups = chosen_groups(ours)

    def ratios(peer: str, names: tuple[str, ...]) -> str:
        if peer not in C_PEERS and names != FIRST_FOUR:
            return "–"
        figures = ("seconds", "cpu_seconds", "peak_mib")
        return " / ".join(number(mean_ratio(ours, theirs[peer], names, f)) for f in figures)

    def write(report: Report) -> None:
        contenders = {"Tenure": ours} | present
        report.section(
            "Peers", "Wall seconds / CPU seconds / peak resident MiB, with default settings."
        )
        report.by_workload(loads, contenders)
        if groups:
            report.text(
                "Tenure ÷ peer, as geometric means of wall time / CPU time / peak memory. "
                f"The first four are {', '.join(FIRST_FOUR)}; gcbench is in no group."
            )
            report.table(
                ["", *groups],
                ([peer, *(ratios(peer, names) for names in groups.values())] for peer in present),
            )
        if watching := [load for load in loads if load.name in WATCH_THE_CLOCK]:
            report.text("The worst gap between two of a workload's looks at the clock, in ms.")
            report.by_workload(watching, contenders, lambda series: number(series.worst_gap_ms, 1))
        _judge_first_four(report, ours, theirs)
        _judge_five_more(report, ours, theirs)
        _judge_all_nine(report, ours, theirs["Boehm"])
        _judge_memory(report, ours, theirs["Boehm"])

    return write if loads else None


def _mean_paused_percent(programs: list[Series]) -> float:
    # One program that never pauses would make the mean zero, whatever the others did.
    return geometric_mean(s.paused_percent for s in programs if s.paused_percent != 0)


def scheme(lab: Lab) -> Writer | None:
    names = lab.scheme_programs()
    runs = {mode: [lab.scheme(name, mode) for name in names] for mode in MODES}

    def write(report: Report) -> None:
        report.section(
            "Scheme programs",
            "Compiled to C. Wall seconds / peak resident MiB / share of the time in pauses.",
        )
        seconds = {mode: geometric_mean(s.seconds for s in runs[mode]) for mode in MODES}
        paused = {mode: _mean_paused_percent(runs[mode]) for mode in MODES}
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
        others = [s for name, s in zip(names, runs["generational"]) if name not in BUILDERS]
        what = f"Scheme, without {', '.join(BUILDERS)}: share of time collecting"
        report.at_most(what, _mean_paused_percent(others), 10, "%")
        for mode in MODES[1:]:
            slowdown = seconds["generational"] / seconds[mode]
            report.at_most(f"Scheme: generational time ÷ {mode}", slowdown, 1)

    return write if names else None


def baseline(lab: Lab) -> Writer | None:
    title = "Against an earlier build"
    if not lab.baseline:
        legend = "Not measured: name its build directory with `--baseline DIR`."
        return lambda report: report.section(title, legend)

    def order(build: Lab) -> dict[str, Runs]:
        def run(names: tuple[str, ...], one_core: bool = False) -> Runs:
            return {
                load.name: build.tenure(load, one_core=one_core) for load in lab.workloads(names)
            }

        return {
            "The first four": run(FIRST_FOUR),
            "The five more": run(FIVE_MORE),
            "All nine": run(ALL_NINE),
            "The first four, on one core": run(FIRST_FOUR, one_core=True),
            "gcbench": run(("gcbench",)),
            "Scheme programs": {name: build.scheme(name) for name in lab.scheme_programs()},
        }

    after, before = order(lab), order(lab.baseline)

    def compare_times(report: Report) -> None:
        rows = []
        for group in (group for group in after if after[group]):
            old, new = (
                geometric_mean(s.seconds for s in runs[group].values()) for runs in (before, after)
            )
            rows.append([group, number(old), number(new), number(new / old)])
            if any(series.runs for series in before[group].values()):
                limit = 1.05 if group in ("The first four", "All nine") else 1
                report.at_most(f"{group}: time ÷ the earlier build", new / old, limit)
        report.table(["", "Earlier", "This build", "Ratio"], rows)

    def compare_pauses(report: Report) -> None:
        rows = []
        for name in lab.scheme_programs():
            old, new = (runs["Scheme programs"][name].paused_percent for runs in (before, after))
            rows.append([name, number(old, 1, "%"), number(new, 1, "%"), number(ratio(new, old))])
            if name in BUILDERS:
                what = f"{name}.scm: share of time in pauses ÷ the earlier build"
                report.at_most(what, ratio(new, old), 0.5)
        if rows:
            report.text("The share of each Scheme program's time that is in pauses.")
            report.table(["", "Earlier", "This build", "Ratio"], rows)

    def write(report: Report) -> None:
        report.section(title, "Geometric means of wall seconds.")
        compare_times(report)
        compare_pauses(report)

    return write
