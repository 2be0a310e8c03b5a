"""The workloads' sizes, and the checksum that each size must give."""

from dataclasses import dataclass
from typing import Final

# The first four are those that 1.0 was tuned on, and the only ones written in Java and Go too.
FIRST_FOUR: Final = ("trees", "pmap", "cache", "ring")
FIVE_MORE: Final = ("lru", "sort", "buffers", "phases", "splay")
ALL_NINE: Final = FIRST_FOUR + FIVE_MORE
GROUPS: Final = {"The first four": FIRST_FOUR, "The five more": FIVE_MORE, "All nine": ALL_NINE}
WATCH_THE_CLOCK: Final = ("ring", "lru", "buffers", "phases", "splay")
MODES: Final = ("generational", "marksweep", "semispace", "refcount", "onepass")
MIB: Final = 1 << 20


@dataclass(frozen=True)
class Workload:
    name: str
    n: int
    checksum: int

    def __str__(self) -> str:
        return f"{self.name} {self.n}"

    @property
    def output(self) -> str:
        return f"{self.checksum:016x}\n" if self.name == "splay" else f"{self.checksum}\n"


def sizes(**n_and_checksum: tuple[int, int]) -> dict[str, Workload]:
    return {name: Workload(name, *pair) for name, pair in n_and_checksum.items()}


SMALL: Final = sizes(
    trees=(10, 70590),
    pmap=(1000, 19494263),
    cache=(1000, 183535319),
    ring=(1000, 1521952),
    lru=(1000, 1641592),
    sort=(1000, 75008898),
    buffers=(10, 188024),
    phases=(1000, 24000),
    splay=(1000, 0x7DF7111E9F997EA0),
    gcbench=(10, 252434),
)
QUICK: Final = sizes(
    trees=(15, 3307390),
    pmap=(5000, 487049414),
    cache=(20000, 72453048253),
    ring=(5000, 7617952),
    lru=(5000, 8190749),
    sort=(2000, 75027374),
    buffers=(40, 757894),
    phases=(3000, 72000),
    splay=(5000, 0x8C0D5C4218C507E0),
    gcbench=(14, 289786),
)
MEDIUM: Final = sizes(
    trees=(18, 34847678),
    pmap=(50000, 48752164996),
    cache=(200000, 7240402984849),
    ring=(50000, 76200000),
    lru=(30000, 49585474),
    sort=(10000, 75012770),
    buffers=(100, 1897076),
    phases=(12000, 288000),
    splay=(30000, 0x041BDC08E29F2460),
)
STANDARD: Final = sizes(
    trees=(20, 172945134),
    pmap=(200000, 780016918099),
    cache=(1000000, 181002397672582),
    ring=(200000, 304800000),
    lru=(100000, 165226813),
    sort=(50000, 74982361),
    buffers=(400, 7593168),
    phases=(50000, 1200000),
    splay=(120000, 0x403B319581F5E360),
    gcbench=(20, 2801016),
)
TENFOLD: Final = sizes(cache=(10000000, 18099552140605583), ring=(2000000, 3048000000))
