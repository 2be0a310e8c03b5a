"""What is kept between runs, the order of tests that it suggests, and the report."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Mapping, NamedTuple, Sequence

from .candidates import Mutant
from .processes import Run
from .workspace import Failure, Test

TARGET_PERCENT = 90
NOTICED = ("failed", "time-out", "runaway")
SURVIVED, SAME_CODE, INVALID = "survived", "same code", "does not compile"
LINK_SECONDS = 0.3
SLOW_SECONDS = 1


class Result(NamedTuple):
    verdict: str
    test: str  # the one that noticed
    seconds: float
    tree: str  # its fingerprint
    patterns: list[str]  # of --tests


class Record:
    def __init__(self, path: Path) -> None:
        self.path = path
        saved = json.loads(path.read_text()) if path.exists() else {}
        self.results = {name: Result(*row) for name, row in saved.get("results", {}).items()}
        self.sample: list[str] = saved.get("sample", [])
        # The runs of the unchanged copy, by fingerprint, workspace and test.
        self.baseline = {key: Run(*row) for key, row in saved.get("baseline", {}).items()}
        # How often a test has run, how often it noticed and the seconds it took, by folder.
        self.history: dict[str, dict[str, list[float]]] = saved.get("history", {})

    def save(self) -> None:
        draft = self.path.with_suffix(".new")
        draft.write_text(json.dumps({"results": self.results, "sample": self.sample,
                                     "baseline": self.baseline, "history": self.history}))
        draft.replace(self.path)

    def learn(self, mutant: Mutant, test: Test, run: Run) -> None:
        for folder in "", str(Path(mutant.file).parent):
            folders = self.history.setdefault(test.name, {})
            runs, noticed, seconds = folders.get(folder, [0, 0, 0])
            folders[folder] = [runs + 1, noticed + (run.verdict in NOTICED), seconds + run.seconds]

    def order(self, mutant: Mutant, tests: Sequence[Test],
              baseline: Mapping[str, Run]) -> list[Test]:
        """The test that noticed this mutant before, then the least seconds per mutant noticed.
        Slow scripts come last."""
        earlier = self.results.get(mutant.name)

        def rank(test: Test) -> tuple[bool, bool, float]:
            cost = baseline[test.name].seconds
            slow = test.scripted and cost > SLOW_SECONDS
            chance = 0.3 if test.suite in ("core", "threads") else 0.03
            # Each estimate counts as two runs in the next, more particular one.
            for folder in "", str(Path(mutant.file).parent):
                runs, noticed, seconds = self.history.get(test.name, {}).get(folder, [0, 0, 0])
                chance = (noticed + 2 * chance) / (runs + 2)
                cost = (seconds + 2 * cost) / (runs + 2)
            return not earlier or earlier.test != test.name, slow, (cost + LINK_SECONDS) / chance

        return sorted(tests, key=rank)


def parse_reasons(text: str) -> dict[str, str]:
    reasons = {}
    for line in text.splitlines():
        if entry := re.fullmatch(r"([0-9a-f]{10}) +\S+ +((equivalent|speed): \S.*)", line):
            reasons[entry[1]] = entry[2]
        elif line.strip() and not line.startswith("#"):
            raise Failure(f"expected `NAME FILE equivalent: WHY` or `NAME FILE speed: WHY`: {line}")
    return reasons


def describe(mutant: Mutant) -> str:
    return (f"{mutant.file}:{mutant.line}  {mutant.name}  {mutant.edit.operator}\n"
            f"  - {mutant.before}\n  + {mutant.after}")


def report(sample: Sequence[Mutant], results: Mapping[str, Result], reasons: Mapping[str, str],
           tree: str) -> tuple[str, bool]:
    """The text, and whether the target is met."""
    lines, explained, unexplained = [], [], []
    for mutant in sorted(sample, key=lambda mutant: (mutant.file, mutant.line)):
        result = results[mutant.name]
        if result.verdict in NOTICED:
            if mutant.name in reasons:
                lines.append(f"{mutant.name} is accounted for, but {result.test} noticed it.")
        elif mutant.name in reasons:
            explained.append(f"{describe(mutant)}\n  {reasons[mutant.name]}")
        else:
            note = "\n  (compiles to the same code here)" if result.verdict == SAME_CODE else ""
            unexplained.append(describe(mutant) + note)
    for title, entries in ("accounted for", explained), ("unexplained", unexplained):
        if entries:
            lines += [f"\nSurvivors, {title}:\n", *entries]

    verdicts = Counter(results[mutant.name].verdict for mutant in sample)
    noticed = sum(verdicts[verdict] for verdict in NOTICED)
    lines.append("")
    if stale := sum(results[mutant.name].tree != tree for mutant in sample):
        lines.append(f"{stale} of these results come from an earlier state of the tree.")
    lines.append(", ".join(f"{verdict}: {verdicts[verdict]}" for verdict in NOTICED) +
                 f"; survivors accounted for: {len(explained)}, unexplained: {len(unexplained)}")
    lines.append(f"{noticed} of {len(sample)} noticed ({100 * noticed // len(sample)}%). "
                 f"The target is {TARGET_PERCENT}%.")
    return "\n".join(lines), 100 * noticed >= TARGET_PERCENT * len(sample)
