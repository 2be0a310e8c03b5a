"""The workloads' sizes, and the checksum that each size must give."""

from dataclasses import dataclass
from typing import Final

REFERENCE: Final = ("trees", "pmap", "cache", "ring")
MODES: Final = ("generational", "marksweep", "semispace", "refcount")
MIB: Final = 1 << 20


@dataclass(frozen=True)
class Workload:
    name: str
    n: int
    checksum: int

    def __str__(self) -> str:
        return f"{self.name} {self.n}"


def sizes(**n_and_checksum: tuple[int, int]) -> dict[str, Workload]:
    return {name: Workload(name, *pair) for name, pair in n_and_checksum.items()}


SMALL: Final = sizes(
    trees=(10, 70590),
    pmap=(1000, 19494263),
    cache=(1000, 183535319),
    ring=(1000, 1521952),
    gcbench=(10, 252434),
)
QUICK: Final = sizes(
    trees=(15, 3307390),
    pmap=(5000, 487049414),
    cache=(20000, 72453048253),
    ring=(5000, 7617952),
    gcbench=(14, 289786),
)
MEDIUM: Final = sizes(
    trees=(18, 34847678),
    pmap=(50000, 48752164996),
    cache=(200000, 7240402984849),
    ring=(50000, 76200000),
)
STANDARD: Final = sizes(
    trees=(20, 172945134),
    pmap=(200000, 780016918099),
    cache=(1000000, 181002397672582),
    ring=(200000, 304800000),
    gcbench=(20, 2801016),
)
TENFOLD: Final = sizes(cache=(10000000, 18099552140605583), ring=(2000000, 3048000000))

# Sizes in Tenure's heap, headers included.
_NODE_BYTES: Final = 24
_STEADY_TREE_NODES: Final = 127
_STEADY_STEPS: Final = 1 << 17
_BYTES_PER_SLOT: Final = {
    "cache": 8 + 24 + 16 + 76,
    "ring": 8 + 16 + 1024,
    "steady": 8 + _STEADY_TREE_NODES * _NODE_BYTES,
}


def peak_live_bytes(workload: Workload) -> int:
    """For trees, cache, ring and steady."""
    if workload.name == "trees":
        return _NODE_BYTES << (workload.n + 2)
    return _BYTES_PER_SLOT[workload.name] * workload.n


def steady(live_bytes: float) -> Workload:
    """The `steady` workload that keeps about this much alive."""
    n = max(1, round(live_bytes / _BYTES_PER_SLOT["steady"]))
    return Workload("steady", n, _STEADY_TREE_NODES * (n + _STEADY_STEPS))
