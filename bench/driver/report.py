"""The report: Markdown tables, and targets with their verdicts. NaN is a figure not measured."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from .runner import Series
from .workloads import GROUPS, Workload

Runs = dict[str, Series]  # one contender's, by the name of the workload or program


def ratio(figure: float, base: float) -> float:
    return figure / base if base else math.nan


def geometric_mean(figures: Iterable[float]) -> float:
    values = list(figures)
    return math.pow(math.prod(values), 1 / len(values)) if values else math.nan


def mean_ratio(ours: Runs, theirs: Runs, names: Iterable[str], figure: str = "seconds") -> float:
    """The geometric mean, over those of `names` that were chosen, of a property of the series."""
    return geometric_mean(
        ratio(getattr(ours[name], figure), getattr(theirs[name], figure))
        for name in names
        if name in ours
    )


def chosen_groups(runs: Runs) -> dict[str, tuple[str, ...]]:
    return {title: names for title, names in GROUPS.items() if runs.keys() & names}


def number(figure: float, digits: int = 2, unit: str = "") -> str:
    if math.isinf(figure):
        return "∞"
    return "–" if math.isnan(figure) else f"{figure:.{digits}f}{unit}"


def wall_cpu_memory(series: Series) -> str:
    if math.isnan(series.seconds):
        return "failed" if series.failure else "–"
    return f"{series.seconds:.2f} / {series.cpu_seconds:.2f} / {series.peak_mib:.0f}"


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading. Columns are padded, so that it also reads in a terminal."""
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    cells = [
        [row[0].ljust(widths[0]), *(text.rjust(w) for text, w in zip(row[1:], widths[1:]))]
        for row in rows
    ]
    cells.insert(1, ["-" * widths[0], *("-" * (w - 1) + ":" for w in widths[1:])])
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


@dataclass
class Report:
    blocks: list[str] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)

    def section(self, title: str, legend: str) -> None:
        self.blocks += [f"## {title}", legend]

    def text(self, paragraph: str) -> None:
        self.blocks.append(paragraph)

    def table(self, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.blocks.append(markdown_table([heading, *rows]))

    def by_workload(
        self,
        loads: Iterable[Workload],
        contenders: dict[str, Runs],
        cell: Callable[[Series], str] = wall_cpu_memory,
    ) -> None:
        rows = (
            [str(load), *(cell(runs[load.name]) for runs in contenders.values())] for load in loads
        )
        self.table(["", *contenders], rows)

    def at_most(self, what: str, figure: float, limit: float, unit: str = " ×") -> None:
        verdict = "met" if figure <= limit else "MISSED"
        if math.isnan(figure) or math.isnan(limit):
            verdict = "not measured"
        digits = 0 if unit == " MiB" else 2
        self.targets.append(
            [what, number(figure, digits, unit), number(limit, digits, unit), verdict]
        )

    def figures(self) -> str:
        """What users want to know. It mentions no target, so that the docs can quote it."""
        return "\n\n".join(self.blocks) + "\n"

    def verdicts(self, caveat: str = "") -> str:
        if not self.targets:
            return ""
        verdicts = [row[-1] for row in self.targets]
        tally = [f"{verdicts.count(v)} {v.lower()}" for v in ("met", "MISSED", "not measured")]
        table = markdown_table([["Target", "Figure", "At most", "Verdict"], *self.targets])
        blocks = ["## Targets", caveat, table, ", ".join(tally) + "."]
        return "\n\n".join(filter(None, blocks)) + "\n"
