"""The most that each workload keeps alive, in Tenure's format, derived from its definition."""

from collections.abc import Iterator
from statistics import fmean
from typing import Final

from .workloads import Workload

_WORD: Final = 8
_STEADY_TREE_NODES: Final = 127
_STEADY_STEPS: Final = 1 << 17
_SPLAY_NODES: Final = 8000
_SPLAY_LEAVES: Final = 32
_SPLAY_LABEL_BYTES: Final = 47


def _struct(fields: int) -> int:
    return _WORD + fields * _WORD  # a header comes first


def _array(size: int) -> int:
    return 2 * _WORD + -(-size // _WORD) * _WORD  # a length and a header come first


# What each of a table's N slots holds when the table is full. pmap has a tree's nodes instead.
_BYTES_PER_SLOT: Final = {
    "pmap": _struct(4),
    "cache": _WORD + _struct(2) + fmean(map(_array, range(16, 129))),
    "ring": _WORD + _array(1024),
    "lru": _WORD + _struct(5) + fmean(map(_array, range(24, 224))),
    "sort": _WORD + _array(8),
    "phases": _WORD + sum(_struct(3) + _array(size) for size in range(8, 28)),
    "steady": _WORD + _STEADY_TREE_NODES * _struct(2),
}


def _xorshift() -> Iterator[int]:
    """The numbers of `next_xorshift` in random.h."""
    state = 88172645463325252
    while True:
        state ^= (state << 13) % 2**64
        state ^= state >> 7
        state ^= (state << 17) % 2**64
        yield state >> 11


def _peak_of_buffers(n: int) -> int:
    """Replays the workload: its buffers are so few and so varied that the mean is no guide."""
    draws, held = _xorshift(), [0] * n
    live = peak = _array(n * _WORD)
    for _ in range(300 * n):
        least = 2048 << next(draws) % 8
        size = _array(least + next(draws) % least)
        slot = next(draws) % n
        peak = max(peak, live + size)
        live += size - held[slot]
        held[slot] = size
    return peak


def peak_live_bytes(workload: Workload) -> int:
    """For the nine, and steady."""
    if workload.name == "trees":
        return _struct(2) << (workload.n + 2)
    if workload.name == "buffers":
        return _peak_of_buffers(workload.n)
    if workload.name == "splay":
        leaf = _struct(2) + _array(10 * _WORD) + _array(_SPLAY_LABEL_BYTES)
        return _SPLAY_NODES * (_struct(4) + (_SPLAY_LEAVES - 1) * _struct(2) + _SPLAY_LEAVES * leaf)
    return round(_BYTES_PER_SLOT[workload.name] * workload.n)


def steady(live_bytes: float) -> Workload:
    """The `steady` workload that keeps about this much alive."""
    n = max(1, round(live_bytes / _BYTES_PER_SLOT["steady"]))
    return Workload("steady", n, _STEADY_TREE_NODES * (n + _STEADY_STEPS))
