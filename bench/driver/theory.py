"""The textbook cost models of mark-sweep and copying collection, fitted to measurements.

With a share r of a fixed heap live, the bytes reclaimed per nanosecond of collection are
(1 - r) / (a r + b) for mark-sweep, which costs a per live byte and b per byte of heap, and
1 / (2 c r) - 1 / c for copying, which costs c per live byte and has half of the heap to use.
"""

import math
from dataclasses import dataclass

import numpy

from .report import geometric_mean

Points = list[tuple[float, float]]  # (residency, bytes per nanosecond)


@dataclass(frozen=True)
class Model:
    a: float
    b: float
    c: float

    def mark_sweep(self, r: float) -> float:
        return (1 - r) / (self.a * r + self.b)

    def copying(self, r: float) -> float:
        return (1 / (2 * r) - 1) / self.c

    def crossing(self) -> float:
        """The residency above which mark-sweep is ahead: 0 if it always is."""
        if math.isnan(self.a + self.b + self.c):
            return math.nan
        # Copying falls to zero at one half, and the curves meet at most once below that.
        low, high = 0.0, 0.5
        for _ in range(40):
            middle = (low + high) / 2
            if self.copying(middle) > self.mark_sweep(middle):
                low = middle
            else:
                high = middle
        return low


def _fit_mark_sweep(points: Points) -> tuple[float, float]:
    """Least squares on the relative error in cost, with neither constant below zero."""
    if len(points) < 2:
        return math.nan, math.nan
    costs = [(r, (1 - r) / rate) for r, rate in points]
    terms = numpy.array([[r / cost, 1 / cost] for r, cost in costs])
    a, b = numpy.linalg.lstsq(terms, numpy.ones(len(costs)), rcond=None)[0]
    if b < 0:
        return geometric_mean(cost / r for r, cost in costs), 0.0
    if a < 0:
        return 0.0, geometric_mean(cost for _, cost in costs)
    return float(a), float(b)


def fit(mark_sweep: Points, copying: Points) -> Model:
    c = geometric_mean((1 / (2 * r) - 1) / rate for r, rate in copying)
    return Model(*_fit_mark_sweep(mark_sweep), c)
