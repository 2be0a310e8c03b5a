"""Runs programs in interleaved rounds, checks what they print, and measures them."""

import json
import math
import os
import re
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

# In a command or a setting, these stand for a file that the runner reads afterwards.
STATS_FILE: Final = "<stats>"
TRACE_FILE: Final = "<trace>"

TIME_LIMIT_SECONDS: Final = 900
_TIMED_OUT: Final = 124
_TUNING_VARIABLE: Final = re.compile(
    r"TENURE_.*|GC_.*|GO(GC|MAXPROCS|MEMLIMIT|DEBUG)|MALLOC_CONF|_?(JDK_)?JAVA_(TOOL_)?OPTIONS"
)


@dataclass(frozen=True)
class Case:
    """One way to run one program. Sections that ask for equal cases share their runs."""

    label: str = field(compare=False)
    command: tuple[str, ...]
    expected_output: str
    environment: tuple[tuple[str, str], ...] = ()
    input_file: Path | None = None
    may_run_out: bool = False


@dataclass
class Sample:
    seconds: float
    cpu_seconds: float
    peak_mib: float
    worst_gap_ms: float
    pauses_ms: list[float]
    counters: dict[str, int]


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1] if values else 0.0


@dataclass
class Series:
    """The runs of one case. Figures are medians, and NaN if there is nothing to go by."""

    runs: int = 0
    samples: list[Sample] = field(default_factory=list)
    failure: str = ""
    ran_out: bool = False

    def median(self, figure: Callable[[Sample], float]) -> float:
        if not self.samples or self.failure or self.ran_out:
            return math.nan
        return statistics.median(map(figure, self.samples))

    @property
    def seconds(self) -> float:
        return self.median(lambda run: run.seconds)

    @property
    def cpu_seconds(self) -> float:
        return self.median(lambda run: run.cpu_seconds)

    @property
    def peak_mib(self) -> float:
        return self.median(lambda run: run.peak_mib)

    @property
    def worst_gap_ms(self) -> float:
        return self.median(lambda run: run.worst_gap_ms)

    @property
    def paused_percent(self) -> float:
        return self.median(lambda run: sum(run.pauses_ms) / run.seconds / 10)

    def pause_ms(self, share: float = 1.0) -> float:
        return self.median(lambda run: percentile(run.pauses_ms, share))

    def counter(self, name: str) -> float:
        return self.median(lambda run: run.counters[name])


def clean_environment() -> dict[str, str]:
    """The caller's environment, less whatever would tune one of the contenders."""
    return {name: text for name, text in os.environ.items() if not _TUNING_VARIABLE.fullmatch(name)}


def _read_trace(path: Path) -> list[float]:
    events = json.loads(path.read_text())["traceEvents"]
    return [e["dur"] / 1e3 for e in events if e.get("ph") == "X" and e.get("cat") == "pause"]


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _describe_failure(status: int, errors: str) -> str:
    if status == _TIMED_OUT:
        return f"still running after {TIME_LIMIT_SECONDS} s"
    if 128 < status < 128 + signal.NSIG:
        return f"{signal.strsignal(status - 128)}: {errors.strip()[-300:]}"
    return f"exit status {status}: {errors.strip()[-300:]}"


def _run_once(case: Case, series: Series, scratch: Path) -> None:
    stats, trace, memory = scratch / "stats", scratch / "trace", scratch / "memory"
    files = {STATS_FILE: str(stats), TRACE_FILE: str(trace)}
    settings = {name: files.get(text, text) for name, text in case.environment}
    # A process's peak resident size starts at its parent's, so a small parent has to measure it.
    command = ["/usr/bin/time", "--quiet", "--format=%M", f"--output={memory}"]
    command += ["timeout", "--foreground", "--kill-after=5", str(TIME_LIMIT_SECONDS)]
    command += [files.get(word, word) for word in case.command]

    with open(case.input_file or os.devnull, "rb") as stdin:
        cpu_before, start = _children_cpu_seconds(), time.perf_counter()
        done = subprocess.run(
            command,
            stdin=stdin,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=clean_environment() | settings,
        )
        seconds, cpu_seconds = time.perf_counter() - start, _children_cpu_seconds() - cpu_before

    if case.may_run_out and done.returncode == 1 and "out of memory" in done.stderr:
        series.ran_out = True
    elif done.returncode != 0:
        series.failure = _describe_failure(done.returncode, done.stderr)
    elif done.stdout != case.expected_output:
        series.failure = f"printed {done.stdout[:80]!r}, not {case.expected_output[:80]!r}"
    else:
        counters = json.loads(stats.read_text()) if STATS_FILE in case.command else {}
        pauses_ms = [ns / 1e6 for ns in counters.pop("pauses_ns", [])]
        if TRACE_FILE in dict(case.environment).values():
            pauses_ms = _read_trace(trace)
        for name, figure in re.findall(r"^figure (\w+) (\d+)$", done.stderr, re.MULTILINE):
            counters[name] = int(figure)
        gap = re.search(r"^worst_ms (\S+)$", done.stderr, re.MULTILINE)
        gap_ms = float(gap[1]) if gap else math.nan
        peak_mib = int(memory.read_text()) / 1024
        series.samples.append(Sample(seconds, cpu_seconds, peak_mib, gap_ms, pauses_ms, counters))


def _outcome(series: Series) -> str:
    if series.failure:
        return f"FAILED: {series.failure}"
    if series.ran_out:
        return "does not fit"
    return f"{series.samples[-1].seconds:.2f} s, {series.samples[-1].peak_mib:.0f} MiB"


def run_all(plan: dict[Case, Series]) -> None:
    """Each round runs every case once, so that a drift in the machine's speed hits all alike."""
    # Contenders on the same problem print the same answer; this puts them next to each other.
    problems = list(dict.fromkeys(case.expected_output for case in plan))
    cases = sorted(plan, key=lambda case: problems.index(case.expected_output))
    rounds = max((series.runs for series in plan.values()), default=0)
    schedule = [
        case
        for number in range(rounds)
        for case in (reversed(cases) if number % 2 else cases)
        if number < plan[case].runs
    ]
    for position, case in enumerate(schedule, 1):
        series = plan[case]
        if series.failure or series.ran_out:
            continue
        print(f"[{position}/{len(schedule)}] {case.label}: ", end="", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory(prefix="tenure-bench-") as scratch:
            _run_once(case, series, Path(scratch))
        print(_outcome(series), file=sys.stderr, flush=True)
