"""Changes the collector's code one line at a time, in a copy under build-mutate/, and reports the
changes that no test notices. Running the same command again resumes it. The exit status is 1 if
under 90% are noticed, and 2 if the run could not be made."""

import argparse
import fcntl
import os
import signal
import sys
from pathlib import Path

from . import processes
from .campaign import Campaign, Sampler, say
from .candidates import Mutant, files_in_scope, in_sample_order, mutants_of
from .results import INVALID, NOTICED, Record, Result, describe, parse_reasons, report
from .workspace import Failure, Workspace, fingerprint, read_tree

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "build-mutate"
REASONS = "tests/mutants.txt"


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev mutate", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=1, help="picks the sample (default: 1)")
    add("--count", type=positive, default=100, help="the size of the sample (default: 100)")
    add("--jobs", type=positive, default=1, help="mutants at a time (default: 1)")
    add("--tests", nargs="+", default=["*"], metavar="PATTERN",
        help="run only these Meson tests or suites")
    add("--list", action="store_true", help="print the mutants, and run nothing")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--files", nargs="+", metavar="PATH", help="sample only these files or folders")
    add("--survivors", action="store_true", help="run the last sample's survivors again")
    add("--only", nargs="+", metavar="NAME", help="run these mutants again")
    return parser.parse_args()


def choose(options: argparse.Namespace, mutants: list[Mutant], record: Record) -> Sampler:
    named = {mutant.name: mutant for mutant in mutants}
    if options.only:
        if unknown := [name for name in options.only if name not in named]:
            raise Failure(f"no mutant is named {unknown[0]}; its line may have changed")
        chosen = [named[name] for name in dict.fromkeys(options.only)]
        return Sampler(chosen, len(chosen))
    if options.survivors:
        if not record.sample:
            raise Failure("--survivors needs an earlier run")
        chosen = [named[name] for name in record.sample if name in named]
        if gone := len(record.sample) - len(chosen):
            say(f"{gone} of the last sample are left out, because their lines have changed")
        return Sampler(chosen, len(chosen))
    if options.files:
        within: set[Mutant] = set()
        for path in options.files:
            prefix = os.path.relpath(ROOT / path, ROOT) + "/"
            if not (found := {each for each in mutants if (each.file + "/").startswith(prefix)}):
                raise Failure(f"there is nothing to change in {path}")
            within |= found
        mutants = list(within)
    return Sampler(in_sample_order(mutants, options.seed), min(options.count, len(mutants)))


def mutate(options: argparse.Namespace) -> int:
    files = read_tree(ROOT)
    # Giving a reason does not make the results out of date.
    reasons = parse_reasons(files.pop(REASONS, (b"", 0))[0].decode())
    record = Record(WORK / "results.json")
    campaign = Campaign(record, files, fingerprint(files), options.tests)
    cores = max(1, len(os.sched_getaffinity(0)) // options.jobs)
    spaces = [Workspace(WORK / f"job-{job + 1}", cores) for job in range(options.jobs)]
    spaces[0].configure(files)
    mutants = [mutant for file in files_in_scope(spaces[0].tree, spaces[0].sources)
               if file in files for mutant in mutants_of(file, files[file][0].decode())]
    if gone := set(reasons) - {mutant.name for mutant in mutants}:
        say(f"{REASONS} names mutants that no longer exist: {' '.join(sorted(gone))}")
    sampler = choose(options, mutants, record)
    if options.list:
        while mutant := sampler.take():
            print(describe(mutant))
        return 0

    def keep(result: Result) -> bool:
        if options.survivors:
            return result.verdict in NOTICED
        return not options.only and campaign.is_current(result)

    say(f"{sampler.count} of {len(mutants)} possible mutants")
    try:
        campaign.run(spaces, sampler, keep)
    finally:
        done = [mutant.name for mutant in sampler.taken if mutant.name in record.results]
        if done and not options.only and not options.survivors:
            record.sample = done
            record.save()
    if not sampler.taken:
        raise Failure(f"there is no result: each mutant is gone, or {INVALID}")
    text, met = report(sampler.taken, record.results, reasons, campaign.tree)
    if options.tests != ["*"]:
        text += f" Only these tests ran: {' '.join(options.tests)}"
    print(text.lstrip("\n"))
    return 0 if met else 1


def main() -> int:
    options = parse_arguments()
    processes.limit_files()
    for number in signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    WORK.mkdir(exist_ok=True)
    try:
        with (WORK / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Failure(f"another run is using {WORK}") from None
            return mutate(options)
    except Failure as failure:
        say(f"./dev mutate: {failure}")
        return 2
    except KeyboardInterrupt:
        say("./dev mutate: interrupted. The results so far are saved.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
