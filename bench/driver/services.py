"""The cases of tenure-services, and their sizes. bench/services/ says what N and K mean."""

from dataclasses import dataclass
from typing import Final


@dataclass(frozen=True)
class Service:
    name: str
    title: str
    n: int
    k: int

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.name, str(self.n), str(self.k)

    @property
    def output(self) -> str:
        return f"{self.name} ok\n"

    def quick(self) -> "Service":
        k = self.k if self.k <= 2 else self.k // 100  # two threads stay two
        return Service(self.name, self.title, self.n // 100, k)


BESIDE: Final = (
    Service("beside_sleepers", "sleeping threads", 200_000_000, 1000),
    Service("beside_coroutines", "suspended coroutines", 200_000_000, 100_000),
    Service("beside_private_sleepers", "sleeping threads, private frames", 200_000_000, 1000),
    Service("beside_private_coroutines", "coroutines, private frames", 200_000_000, 100_000),
    Service("beside_handles", "handles", 200_000_000, 1_000_000),
    Service("beside_finalizers", "finalizers", 200_000_000, 1_000_000),
    Service("beside_weak", "weak references", 200_000_000, 1_000_000),
)
OWN: Final = (
    Service("own_handles", "handles", 10_000_000, 2),
    Service("own_pins", "pins", 4_000_000, 2),
    Service("own_finalizers", "finalizers", 1_000_000, 2),
    Service("own_blocking", "blocking regions", 10_000_000, 2),
)
FINALIZE: Final = Service("finalize", "Setting and running a finalizer", 1_000_000, 1_000_000)
WEAK: Final = (
    Service("chain_forward", "Ephemeron chain, forward", 500_000, 100_000),
    Service("chain_backward", "Ephemeron chain, backward", 500_000, 100_000),
    Service("chain_shuffled", "Ephemeron chain, shuffled", 500_000, 100_000),
    Service("weak_table", "Weak table of cells", 2_000_000, 500_000),
    Service("weak_slots", "Weak table of slots", 2_000_000, 500_000),
)
SERVICES: Final = (*BESIDE, *OWN, FINALIZE, *WEAK)
