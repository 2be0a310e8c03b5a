"""The report: Markdown tables, and targets with their verdicts. NaN is a figure not measured."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .runner import Series


def ratio(figure: float, base: float) -> float:
    return figure / base if base else math.nan


def geometric_mean(figures: Iterable[float]) -> float:
    values = list(figures)
    return math.pow(math.prod(values), 1 / len(values)) if values else math.nan


def time_ratio(subjects: Iterable[Series], bases: Iterable[Series]) -> float:
    return geometric_mean(a.seconds / b.seconds for a, b in zip(subjects, bases, strict=True))


def number(figure: float, digits: int = 2, unit: str = "") -> str:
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

    def at_most(self, what: str, figure: float, limit: float, unit: str = " ×") -> None:
        verdict = "met" if figure <= limit else "MISSED"
        if math.isnan(figure) or math.isnan(limit):
            verdict = "not measured"
        digits = 0 if unit == " MiB" else 2
        self.targets.append(
            [what, number(figure, digits, unit), number(limit, digits, unit), verdict]
        )

    def markdown(self) -> str:
        blocks = list(self.blocks)
        if self.targets:
            verdicts = [row[-1] for row in self.targets]
            tally = [f"{verdicts.count(v)} {v.lower()}" for v in ("met", "MISSED", "not measured")]
            table = markdown_table([["Target", "Figure", "At most", "Verdict"], *self.targets])
            blocks += ["## Targets", table, ", ".join(tally) + "."]
        return "\n\n".join(blocks) + "\n"
