"""Draws the report's charts with matplotlib, each as an SVG and a PNG file."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from .theory import Model, Points

# A palette that is distinct to colour-blind readers, with a marker for each colour.
_STYLES: Final = {
    "generational": {"color": "#0072b2", "marker": "o"},
    "marksweep": {"color": "#d55e00", "marker": "s"},
    "semispace": {"color": "#009e73", "marker": "^"},
    "Boehm": {"color": "#555555", "marker": "D"},
}


def _panels(titles: list[str], x_label: str, y_label: str) -> tuple[Any, list[Any]]:
    columns = len(titles) if len(titles) <= 4 else 3
    rows = math.ceil(len(titles) / columns)
    size = (7.5, 4.8) if len(titles) == 1 else (3.3 * columns, 1 + 2.8 * rows)
    figure = Figure(figsize=size, layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for panel, title in zip(panels, titles):
        panel.set(title=title, xlabel=x_label)
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    for panel in panels[::columns]:
        panel.set_ylabel(y_label)
    return figure, panels


def _plain_numbers(axis: Any) -> None:
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def _save(figure: Any, stem: Path, description: str) -> str:
    """Returns the Markdown that shows the chart."""
    figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None, "Creator": None})
    figure.savefig(stem.with_suffix(".png"), dpi=110)
    return f"![{description}]({stem.name}.svg)"


def _plot(panel: Any, name: str, points: Points, **style: object) -> None:
    panel.plot([x for x, _ in points], [y for _, y in points], label=name, **_STYLES[name], **style)


def residency(folder: Path, measured: dict[str, Points], model: Model) -> str:
    title = "Collection efficiency against residency"
    figure, (panel,) = _panels(
        [title], "residency r (live ÷ heap)", "GB reclaimed per second of collection"
    )
    for mode, points in measured.items():
        _plot(panel, mode, points, linestyle="none")
    panel.set(yscale="log", xlim=(0, 1))
    panel.set_ylim(panel.get_ylim())  # the curves run off to zero and to infinity

    def curve(mode: str, formula: str, rate: Callable[[float], float], end: float) -> None:
        xs = [end * step / 400 for step in range(1, 400)]
        panel.plot(xs, [rate(x) for x in xs], color=_STYLES[mode]["color"], label=formula)

    curve("marksweep", "(1 − r) / (a·r + b)", model.mark_sweep, 1)
    curve("semispace", "1/(2·c·r) − 1/c", model.copying, 0.5)
    crossing = model.crossing()
    if crossing > 0:
        panel.axvline(crossing, color="#888888", linestyle=":", label=f"cross at {crossing:.2f}")
    _plain_numbers(panel.yaxis)
    panel.legend()
    return _save(figure, folder / "residency", title)


def heap_size(folder: Path, measured: dict[str, tuple[dict[str, Points], float]]) -> str:
    """Each panel has the contenders' curves, and the time with default settings."""
    figure, panels = _panels(list(measured), "cap (MiB)", "seconds")
    for panel, (contenders, default) in zip(panels, measured.values()):
        for name, points in contenders.items():
            _plot(panel, name, points, markersize=4)
        panel.axhline(default, color="#888888", linestyle=":", label="default settings")
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
    panels[0].legend(fontsize="small")
    return _save(figure, folder / "heap-size", "Time against the heap's cap")


def pauses(folder: Path, measured: dict[str, dict[str, list[float]]], target_ms: float) -> str:
    figure, panels = _panels(list(measured), "pause (ms)", "% of pauses at least this long")
    for panel, settings in zip(panels, measured.values()):
        for name, pauses_ms in settings.items():
            count = len(pauses_ms)
            shares = [100 * (count - rank) / count for rank in range(count)]
            panel.step(sorted(pauses_ms), shares, where="pre", label=name)
        panel.axvline(target_ms, color="#888888", linestyle=":")
        panel.set(xscale="log", yscale="log")
        _plain_numbers(panel.xaxis)
        _plain_numbers(panel.yaxis)
    panels[0].legend(loc="lower left", fontsize="small")
    return _save(figure, folder / "pauses", "Distribution of pause lengths")
