"""Runs a command that may loop, fork or eat memory."""

import contextlib
import math
import os
import resource
import signal
import subprocess
import threading
import time
from pathlib import Path
from typing import Mapping, NamedTuple, Sequence

GIB = 1 << 30
MOST_PROCESSES = 200
POLL_SECONDS = 0.1
SKIPPED = 77

stopping = threading.Event()


class Stopped(Exception):
    pass


class Run(NamedTuple):
    verdict: str  # passed, skipped, failed, time-out or runaway
    seconds: float
    memory: int
    silence: float = 0  # the longest time without output


def limit_files() -> None:
    """For this process and all that it starts: no core files, and no endless output."""
    for kind, most in (resource.RLIMIT_CORE, 0), (resource.RLIMIT_FSIZE, GIB):
        soft, hard = resource.getrlimit(kind)
        if soft == resource.RLIM_INFINITY or soft > most:
            resource.setrlimit(kind, (most, hard))


def members(session: int) -> dict[int, int]:
    """The resident bytes of each live process in a session."""
    found = {}
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with contextlib.suppress(OSError, IndexError):
            if os.getsid(pid) == session:
                fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
                if fields[0] != b"Z":
                    found[pid] = int(fields[21]) * resource.getpagesize()
    return found


def kill(session: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(session, signal.SIGKILL)
    for pid in members(session):  # those with process groups of their own, as ninja's have
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def run(command: Sequence[str], directory: Path, environment: Mapping[str, str], log: Path,
        most_seconds: float, most_memory: int, most_silence: float = math.inf) -> Run:
    """Memory is watched rather than limited: heaps and ASan map far more than they touch."""
    start, peak, verdict = time.monotonic(), 0, ""
    written, written_at, silence = 0, start, 0.0
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=directory, env=environment, stdout=output,
                                   stderr=output, stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        while not verdict:
            if stopping.is_set():
                raise Stopped
            try:
                verdict = {0: "passed", SKIPPED: "skipped"}.get(process.wait(POLL_SECONDS),
                                                                "failed")
            except subprocess.TimeoutExpired:
                resident = members(process.pid)
                peak = max(peak, sum(resident.values()))
                now, size = time.monotonic(), log.stat().st_size
                silence = max(silence, now - written_at)
                if size != written:
                    written, written_at = size, now
                if peak > most_memory or len(resident) > MOST_PROCESSES:
                    verdict = "runaway"
                elif now - start > most_seconds or silence > most_silence:
                    verdict = "time-out"
    finally:
        kill(process.pid)
        process.wait()
    return Run(verdict, time.monotonic() - start, peak, silence)
