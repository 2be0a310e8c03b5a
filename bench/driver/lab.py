"""The programs that can be measured. Sections order runs here, and read them once they are done."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Final

from . import workloads
from .runner import STATS_FILE, TRACE_FILE, Case, Series, clean_environment
from .services import Service
from .workloads import Workload

SOURCE_ROOT: Final = Path(__file__).resolve().parents[2]
SCHEME_PROGRAMS: Final = SOURCE_ROOT / "examples/scheme/programs"
# Tenure asks for huge pages, so it is only fair to let a peer have them too.
HUGE_JEMALLOC: Final = "jemalloc, huge pages"
C_PEERS: Final = ("Boehm", "jemalloc", HUGE_JEMALLOC)
PEERS: Final = (*C_PEERS, "HotSpot Serial", "Go")


def scheme_program_names() -> list[str]:
    return sorted(path.stem for path in SCHEME_PROGRAMS.glob("*.scm"))


def _tenure_environment(settings: dict[str, str]) -> tuple[tuple[str, str], ...]:
    """Leaves out the default mode, so that all sections share the runs with default settings."""
    chosen = sorted(item for item in settings.items() if item != ("mode", "generational"))
    return tuple((f"TENURE_{name.upper()}", text) for name, text in chosen)


@dataclass
class Lab:
    build: Path
    results: Path
    runs: int
    quick: bool
    only: list[str]
    baseline: "Lab | None" = None
    name: str = "Tenure"
    plan: dict[Case, Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    _built: dict[Path, bool] = field(default_factory=dict)

    def wanted(self, name: str) -> bool:
        return not self.only or name in self.only

    def workloads(
        self,
        names: tuple[str, ...] = workloads.ALL_NINE,
        sizes: dict[str, Workload] = workloads.STANDARD,
    ) -> list[Workload]:
        table = workloads.QUICK if self.quick else sizes
        return [table[name] for name in names if self.wanted(name)]

    def tenure(
        self,
        workload: Workload,
        *options: str,
        one_core: bool = False,
        runs: int = 0,
        settings: dict[str, str] | None = None,
    ) -> Series:
        """A workload that an earlier build lacks gives a series with no runs."""
        if workload.name not in self._known_workloads:
            self._skip(f"{workload.name} on {self.name}", "its tenure-bench has no such workload")
            return Series()
        settings = settings or {}
        command = [str(self.build / "bench/tenure-bench"), workload.name, str(workload.n)]
        command += [*options, "--stats-json", STATS_FILE]
        words = [self.name, *options, *(f"{name}={text}" for name, text in settings.items())]
        if one_core:
            command = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), *command]
            words.append("on one core")
        case = Case(
            f"{workload}, {' '.join(words)}",
            tuple(command),
            workload.output,
            _tenure_environment(settings),
            may_run_out="heap_max" in settings,
        )
        return self._order(case, runs)

    def peer(
        self,
        peer: str,
        workload: Workload,
        *options: str,
        runs: int = 0,
        environment: dict[str, str] | None = None,
    ) -> Series:
        """A peer that is not installed, or lacks the workload, gives a series with no runs."""
        environment = environment or {}
        if peer == HUGE_JEMALLOC:
            peer, environment = "jemalloc", environment | {"MALLOC_CONF": "thp:always"}
        if peer not in C_PEERS and workload.name not in workloads.FIRST_FOUR:
            return Series()
        program = self._peer_program(peer)
        if not program:
            return Series()
        case = Case(
            f"{workload}, {' '.join([peer, *options, *environment.values()])}",
            (*program, workload.name, str(workload.n), *options),
            workload.output,
            tuple(environment.items()),
            may_run_out="GC_MAXIMUM_HEAP_SIZE" in environment,
        )
        return self._order(case, runs)

    def scheme_programs(self) -> list[str]:
        return [name for name in scheme_program_names() if self.wanted(name)]

    def scheme(self, name: str, mode: str = "generational") -> Series:
        compiler = self.build / "examples/scheme/tenure-scheme"
        program = self.build / "bench/scheme" / name
        source = SCHEME_PROGRAMS / f"{name}.scm"
        if not compiler.exists():
            self._skip("the Scheme programs", f"{compiler} is not built")
            return Series()
        if not self._make(program, [str(compiler), "--compile", str(source), "-o", str(program)]):
            return Series()
        stem = f"{name}.test" if self.quick else f"{name}.bench"
        case = Case(
            f"{name}.scm, {self.name} mode={mode}",
            (str(program),),
            (SCHEME_PROGRAMS / f"{stem}.out").read_text(encoding="utf-8"),
            _tenure_environment({"mode": mode, "trace": TRACE_FILE}),
            SCHEME_PROGRAMS / f"{stem}.in",
        )
        return self._order(case, 0)

    def program(self, path: str, *arguments: str, output: str) -> Series:
        """Any program of the build. One that is not there gives a series with no runs."""
        program = self.build / path
        if not program.exists():
            self._skip(program.name, f"{program} is not built")
            return Series()
        label = " ".join([program.name, *(Path(word).name for word in arguments)])
        return self._order(Case(label, (str(program), *arguments), output), 0)

    def service(self, service: Service) -> Series:
        return self._service(self.name, self.build / "bench/tenure-services", service)

    def boehm_service(self, service: Service) -> Series:
        return self._service("Boehm", self.build / "bench/boehm-services", service)

    def rebuilt_service(self, service: Service) -> Series:
        """Links this checkout's cases with the build's library, for a build that has others."""
        bench, program = SOURCE_ROOT / "bench", self.build / "bench/rebuilt-services"
        description = self.build / "meson-info/meson-info.json"
        if not description.exists():
            self._skip(f"the services on {self.name}", f"{self.build} is not a meson build")
            return Series()
        checkout = json.loads(description.read_text())["directories"]["source"]
        sources = [bench / "arguments.c", bench / "failure.c", bench / "allocators/with_tenure.c"]
        sources += [*sorted(bench.glob("services/*.c")), self.build / "libtenure.a"]
        command = ["cc", "-std=gnu11", "-O3", "-pthread", "-D_GNU_SOURCE", "-DAPI_OF_1_0"]
        command += ['-DALLOCATOR_HEADER="with_tenure.h"', f"-I{bench}", f"-I{checkout}/include"]
        if not self._make(program, [*command, *map(str, sources), "-o", str(program)]):
            return Series()
        return self._service(self.name, program, service)

    def _service(self, contender: str, program: Path, service: Service) -> Series:
        if not program.exists():
            self._skip(f"the services on {contender}", f"{program} is not built")
            return Series()
        label = f"{' '.join(service.arguments)}, {contender}"
        return self._order(Case(label, (str(program), *service.arguments), service.output), 0)

    @cached_property
    def _known_workloads(self) -> list[str]:
        command = [str(self.build / "bench/tenure-bench"), "--help"]
        done = subprocess.run(command, capture_output=True, text=True, env=clean_environment())
        if done.returncode != 0:
            self.failures.append(f"{' '.join(command)}: {done.stderr.strip()[-300:]}")
        return done.stdout.partition("workloads:")[2].split()

    def _order(self, case: Case, runs: int) -> Series:
        series = self.plan.setdefault(case, Series())
        series.runs = max(series.runs, runs or self.runs)
        return series

    def _skip(self, what: str, reason: str) -> None:
        note = f"Skipped {what}: {reason}."
        if note not in self.notes:
            self.notes.append(note)

    def _make(self, product: Path, command: list[str]) -> bool:
        """Builds `product` once in each run of the driver."""
        if product not in self._built:
            product.parent.mkdir(parents=True, exist_ok=True)
            done = subprocess.run(command, capture_output=True, text=True, env=clean_environment())
            self._built[product] = done.returncode == 0
            if done.returncode != 0:
                self.failures.append(f"building {product}: {done.stderr.strip()[-300:]}")
        return self._built[product]

    def _peer_program(self, peer: str) -> list[str]:
        sources, folder = SOURCE_ROOT / "bench/peers", self.build / "bench"
        if peer == "HotSpot Serial":
            classes = folder / "java"
            compile_java = ["javac", "-d", str(classes), str(sources / "Bench.java")]
            flags = ["-XX:+UseSerialGC", "-XX:+UseTransparentHugePages"]
            flags += ["-Xlog:disable"]  # its warnings would go to stdout
            if not (shutil.which("javac") and shutil.which("java")):
                self._skip(peer, "java and javac are not installed (Debian: default-jdk-headless)")
            elif self._make(classes, compile_java):
                return ["java", *flags, "-cp", str(classes), "Bench"]
            return []
        program = folder / f"{peer.lower()}-bench"
        if peer == "Go":
            if not shutil.which("go"):
                self._skip(peer, "go is not installed (Debian: golang-go)")
            elif self._make(program, ["go", "build", "-o", str(program), f"{sources}/bench.go"]):
                return [str(program)]
            return []
        if not program.exists():
            self._skip(peer, f"{program} is not built (Debian: libgc-dev, libjemalloc-dev)")
            return []
        return [str(program)]
