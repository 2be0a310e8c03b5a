"""Checks the unchanged copies, and then tries mutants in them."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from fnmatch import fnmatch
from typing import Callable, Iterable, Optional, Sequence

from . import processes
from .candidates import Mutant
from .results import INVALID, NOTICED, SAME_CODE, SURVIVED, Record, Result
from .workspace import MOST_MEMORY, Failure, Workspace

# A mutant may take this many times the time and memory of the unchanged copy, plus the margins.
ALLOWANCE = 3
MARGIN_SECONDS = 5
# cmocka prints a line for each case, so silence shows a hang long before the total time does.
MARGIN_SILENCE = 10
MARGIN_BYTES = processes.GIB


def say(text: str) -> None:
    sys.stderr.write(text + "\n")


class Sampler:
    """Hands out mutants in order until `count` of them compile, however many jobs there are."""

    def __init__(self, mutants: Iterable[Mutant], count: int) -> None:
        self.queue, self.count = iter(mutants), count
        self.taken: list[Mutant] = []

    def take(self) -> Optional[Mutant]:
        mutant = next(self.queue, None) if len(self.taken) < self.count else None
        if mutant:
            self.taken.append(mutant)
        return mutant

    def reject(self, mutant: Mutant) -> None:
        self.taken.remove(mutant)


class Campaign:
    def __init__(self, record: Record, files: dict[str, tuple[bytes, int]], tree: str,
                 patterns: list[str]) -> None:
        self.record, self.files, self.tree, self.patterns = record, files, tree, patterns
        self.lock = threading.Lock()
        self.baselines: dict[str, dict[str, processes.Run]] = {}
        record.baseline = {key: run for key, run in record.baseline.items() if key.startswith(tree)}

    def is_current(self, result: Result) -> bool:
        return result.tree == self.tree and (
            result.verdict in (*NOTICED, INVALID) or result.patterns == self.patterns)

    def prepare(self, space: Workspace) -> None:
        if not space.tests:
            space.configure(self.files)
        tests = [test for test in space.tests
                 if any(fnmatch(name, pattern)
                        for name in (test.name, test.suite) for pattern in self.patterns)]
        if not tests:
            raise Failure("no test or suite matches --tests")
        say(f"{space.name}: building the unchanged copy, and checking it with {len(tests)} tests")
        if not space.make(space.libraries + [name for test in tests for name in test.targets]):
            raise space.failure("the unchanged copy does not build")
        baseline = self.baselines[space.name] = {}
        for test in tests:
            key = f"{self.tree} {space.name} {test.name}"
            run = self.record.baseline.get(key) or space.run(
                test, ALLOWANCE * test.timeout if test.timeout > 0 else float("inf"), MOST_MEMORY)
            if run.verdict in NOTICED:
                raise space.failure(f"the unchanged copy does not pass {test.name} ({run.verdict})")
            if run.verdict == "passed":
                baseline[test.name] = run
            with self.lock:
                self.record.baseline[key] = run
                self.record.save()
        if not baseline:
            raise Failure("every test was skipped")
        space.tests = [test for test in tests if test.name in baseline]
        space.save_build()
        say(f"{space.name}: they pass in {sum(run.seconds for run in baseline.values()):.0f} s")

    def judge(self, space: Workspace, mutant: Mutant) -> tuple[str, str]:
        """The verdict, and the test that noticed."""
        if not space.make(space.libraries):
            return INVALID, ""
        same_library = space.is_unchanged(space.libraries)
        if same_library and mutant.file.endswith(".c"):
            return SAME_CODE, ""
        baseline, verdict = self.baselines[space.name], SAME_CODE
        with self.lock:
            tests = self.record.order(mutant, space.tests, baseline)
        for test in tests:
            if not space.make(test.targets):
                return INVALID, ""
            if same_library and space.is_unchanged(test.targets):
                continue
            usual, verdict = baseline[test.name], SURVIVED
            run = space.run(test, ALLOWANCE * usual.seconds + MARGIN_SECONDS,
                            ALLOWANCE * usual.memory + MARGIN_BYTES,
                            ALLOWANCE * usual.silence + MARGIN_SILENCE)
            with self.lock:
                self.record.learn(mutant, test, run)
            if run.verdict in NOTICED:
                return run.verdict, test.name
        return verdict, ""

    def try_mutant(self, space: Workspace, mutant: Mutant) -> Result:
        if space.name not in self.baselines:
            self.prepare(space)
        start = time.monotonic()
        with space.mutated(mutant):
            verdict, test = self.judge(space, mutant)
        return Result(verdict, test, time.monotonic() - start, self.tree, self.patterns)

    def work(self, space: Workspace, sampler: Sampler, keep: Callable[[Result], bool]) -> None:
        while True:
            with self.lock:
                mutant, place = sampler.take(), len(sampler.taken)
            if not mutant:
                return
            result = self.record.results.get(mutant.name)
            if not result or not keep(result):
                result = self.try_mutant(space, mutant)
                say(f"[{place}/{sampler.count}] {mutant.name} {mutant.file}:{mutant.line} "
                    f"{mutant.edit.operator}: {result.verdict}"
                    f"{result.test and ' in ' + result.test} ({result.seconds:.1f} s)")
            with self.lock:
                self.record.results[mutant.name] = result
                if result.verdict == INVALID:
                    sampler.reject(mutant)
                self.record.save()

    def run(self, spaces: Sequence[Workspace], sampler: Sampler,
            keep: Callable[[Result], bool]) -> None:
        """Tries the sampler's mutants, apart from those with a result to keep."""
        with ThreadPoolExecutor(len(spaces)) as pool:
            try:
                for job in as_completed([pool.submit(self.work, space, sampler, keep)
                                         for space in spaces]):
                    job.result()
            finally:
                processes.stopping.set()
