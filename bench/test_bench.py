"""Tests of the benchmark programs and the driver: `test_bench.py PROGRAM [TEST...]`.

In a cross build, meson names the program's emulator in the environment.
"""

import importlib.util
import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from unittest import mock

from driver.lab import HUGE_JEMALLOC, Lab
from driver.live_data import peak_live_bytes, steady
from driver.report import Report, geometric_mean
from driver.runner import Case, Sample, Series, clean_environment, percentile, run_all
from driver.sections import Section, comparisons, embedding, modes, services, sweeps
from driver.services import FINALIZE, SERVICES, Service
from driver.workloads import FIRST_FOUR, MIB, QUICK, SMALL, WATCH_THE_CLOCK, Workload


def bench(*arguments: str, **settings: str) -> "subprocess.CompletedProcess[str]":
    emulator = shlex.split(os.environ.get("MESON_EXE_WRAPPER", ""))
    command = [*emulator, sys.argv[1], *arguments]
    environment = clean_environment() | {"TENURE_MODE": os.environ.get("TENURE_MODE", "")}
    return subprocess.run(command, capture_output=True, text=True, env=environment | settings)


class ProgramTest(unittest.TestCase):
    def check(self, load: Workload, *options: str, **settings: str) -> None:
        with self.subTest(load=str(load), options=options, settings=settings):
            done = bench(load.name, str(load.n), *options, **settings)
            self.assertEqual((done.returncode, done.stdout), (0, load.output), done.stderr)
            if load.name in WATCH_THE_CLOCK:
                self.assertRegex(done.stderr, r"(?m)^worst_ms \d+\.\d\d$")

    def check_all(self, *options: str, **settings: str) -> None:
        for load in SMALL.values():
            self.check(load, *options, **settings)


class Checksums(ProgramTest):
    def test_one_thread(self) -> None:
        self.check_all()

    def test_threads(self) -> None:
        self.check_all("--threads", "3")


class Buddies(ProgramTest):
    def test_each_system(self) -> None:
        for fit in modes.BUDDY_SYSTEMS:
            self.check_all(TENURE_FIT=fit, TENURE_GROWTH="2")


class UnderPressure(ProgramTest):
    """The small sizes collect only if the heap is small too."""

    def check_in_small_heaps(self, *options: str) -> None:
        for load in SMALL.values():
            heap_max = "160M" if load.name == "splay" else "16M"  # it keeps 53 MiB at any size
            self.check(load, *options, TENURE_HEAP_MAX=heap_max, TENURE_NURSERY="256K")

    def test_precise_roots(self) -> None:
        self.check_in_small_heaps()

    def test_conservative_stacks(self) -> None:
        self.check_in_small_heaps("--conservative")

    def test_conservative_threads(self) -> None:
        self.check_all("--conservative", "--threads=2")


class CommandLine(ProgramTest):
    def check_refusal(self, status: int, message: str, line: str, **settings: str) -> None:
        with self.subTest(line=line):
            done = bench(*line.split(), **settings)
            self.assertEqual((done.returncode, done.stdout), (status, ""), done.stderr)
            self.assertIn(message, done.stderr)

    def test_bad_arguments(self) -> None:
        for line, message in {
            "": "usage:",
            "trees": "usage:",
            "forest 10": "unknown workload 'forest'",
            "trees ten": "'ten'",
            "trees 10x": "'10x'",
            "trees -1": "'-1'",
            "trees 64": "from 0 to",
            "pmap 0": "from 1 to",
            "ring 99999999999999999999": "whole number",
            "trees 10 11": "unexpected argument '11'",
            "trees 10 --fast": "unexpected argument '--fast'",
            "trees 10 --threads": "--threads needs a value",
            "trees 10 --threads 0": "--threads must be",
            "trees 10 --stats-json /dev/null/stats": "cannot write /dev/null/stats",
        }.items():
            self.check_refusal(2, message, line)

    def test_bad_setting(self) -> None:
        self.check_refusal(2, "TENURE_MODE", "trees 10", TENURE_MODE="magic")

    def test_out_of_memory(self) -> None:
        for line in ("trees 22", "trees 22 --threads 4", "cache 100000000000000"):
            self.check_refusal(1, "out of memory", line, TENURE_HEAP_MAX="8M")

    def test_steady(self) -> None:
        self.check(steady(MIB))

    def test_statistics(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "stats.json"
            self.check(QUICK["trees"], "--stats-json", str(path), TENURE_HEAP_MAX="16M")
            stats = json.loads(path.read_text())
        self.assertGreaterEqual(stats["allocated_bytes"], 24 * QUICK["trees"].checksum)
        self.assertGreater(stats["minor_collections"], 0)
        self.assertGreaterEqual(len(stats["pauses_ns"]), stats["minor_collections"])


class Services(unittest.TestCase):
    """The program is tenure-services, or for test_finalize boehm-services too."""

    def check(self, service: Service) -> None:
        with self.subTest(arguments=service.arguments):
            done = bench(*service.arguments)
            self.assertEqual((done.returncode, done.stdout), (0, service.output), done.stderr)
            self.assertRegex(done.stderr, r"(?m)^figure timed_ns \d+$")

    def test_finalize(self) -> None:
        self.check(FINALIZE.quick())

    def test_the_others(self) -> None:
        for service in SERVICES:
            if service != FINALIZE:
                self.check(service.quick())

    def test_bad_arguments(self) -> None:
        for line in ("", "own_pins 10", "own_pins 10 0", "own_pins 0 1", "pins 10 1"):
            with self.subTest(line=line):
                done = bench(*line.split())
                self.assertEqual((done.returncode, done.stdout), (2, ""), done.stderr)


@unittest.skipUnless(Path("/usr/bin/time").exists(), "GNU time is not installed")
class Driver(unittest.TestCase):
    @staticmethod
    def measure(script: str, may_run_out: bool = False) -> Series:
        series = Series(runs=2)
        run_all({Case(script, ("sh", "-c", script), "7\n", may_run_out=may_run_out): series})
        return series

    def test_wrong_output_gives_no_figures(self) -> None:
        series = self.measure("echo 8")
        self.assertIn("printed '8", series.failure)
        self.assertTrue(math.isnan(series.seconds))

    def test_running_out_is_a_failure_unless_expected(self) -> None:
        script = "echo out of memory >&2; exit 1"
        self.assertIn("exit status 1", self.measure(script).failure)
        self.assertTrue(self.measure(script, may_run_out=True).ran_out)

    def test_peak_memory_is_the_programs_own(self) -> None:
        ballast = b"x" * (128 * MIB)
        self.assertLess(self.measure("echo 7").peak_mib, 32)
        hungry = f"{shlex.quote(sys.executable)} -c 'b\"x\" * {len(ballast)}; print(7)'"
        self.assertGreater(self.measure(hungry).peak_mib, 128)

    def test_verdicts(self) -> None:
        report = Report()
        for figure in (0.5, 1.0, 1.01, math.nan):
            report.at_most("ratio", figure, 1)
        self.assertTrue(report.verdicts().endswith("2 met, 1 missed, 1 not measured.\n"))
        self.assertNotIn("ratio", report.figures())

    def test_summaries(self) -> None:
        self.assertAlmostEqual(geometric_mean([0.5, 8]), 2)
        self.assertEqual(percentile(range(200, 0, -1), 0.99), 198)


class Sections(unittest.TestCase):
    """Reports on made-up measurements, from builds whose programs only list their workloads."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def build(self, name: str, workloads: list[str]) -> Path:
        programs = [f"bench/{manager}-bench" for manager in ("tenure", "boehm", "jemalloc")]
        programs += ["bench/tenure-services", "bench/boehm-services"]
        for program in (*programs, "examples/scheme/tenure-scheme"):
            path = self.folder / name / program
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"#!/bin/sh\necho workloads: {' '.join(workloads)}\n")
            path.chmod(0o755)
        return self.folder / name

    def lab(self, *only: str) -> Lab:
        return Lab(self.build("new", list(SMALL)), self.folder, 1, True, list(only))

    def report(self, lab: Lab, section: Section, measure: Callable[[str], Sample]) -> Report:
        write, report = section(lab), Report()
        for case, series in lab.plan.items():
            series.samples.append(measure(case.label))
        assert write
        write(report)
        return report

    def assert_targets(self, report: Report, expected: dict[str, tuple[str, str]]) -> None:
        found = {what: (figure, verdict) for what, figure, _, verdict in report.targets}
        self.assertEqual({what: found.get(what) for what in expected}, expected)

    def test_peers_are_judged_by_group(self) -> None:
        def measure(label: str) -> Sample:
            if "Tenure" not in label:
                return Sample(4, 4, 10, 6, [], {})
            return Sample(1 if label.startswith("lru") else 16, 1, 20, 3, [], {})

        report = self.report(self.lab("lru", "sort", "gcbench"), comparisons.peers, measure)
        self.assertRegex(report.figures(), r"\| jemalloc, huge pages \| 1.00 / 0.25 / 2.00 \|")
        self.assertNotIn("target", report.figures().lower())
        expected = {
            "The five more: time ÷ Boehm": ("1.00 ×", "MISSED"),
            "The five more: time ÷ jemalloc": ("1.00 ×", "met"),
            "sort: time ÷ Boehm": ("4.00 ×", "MISSED"),
            "All nine: CPU time ÷ Boehm": ("0.25 ×", "met"),
            "All nine: peak memory ÷ Boehm": ("2.00 ×", "MISSED"),
            "lru: peak memory, against 1.25 × Boehm + 8 MiB": ("20 MiB", "met"),
            "lru: worst gap ÷ Boehm": ("0.50 ×", "MISSED"),
        }
        self.assert_targets(report, expected)

    def test_modes_show_fragmentation_and_passes(self) -> None:
        def measure(label: str) -> Sample:
            counters = {
                "live_bytes": 60,
                "fragmented_bytes": 0 if "refcount" in label else 40,
                "internal_fragmented_bytes": 10 if "buddy" in label else 0,
                "major_collections": 4,
                "passes": 4 if label.startswith("trees") else 5,
            }
            return Sample(2 if "buddy" in label else 1, 1, 1, 1, [], counters)

        report = self.report(self.lab("trees", "pmap"), modes.modes, measure)
        self.assertRegex(report.figures(), r"marksweep, buddy +\| +2.00 .* 10.0% \| +30.0% \|")
        self.assertRegex(report.figures(), r"\| refcount +\| +1.00 .* – \| +– \|")
        expected = {
            "trees, onepass: passes per collection": ("1.00", "met"),
            "pmap, onepass: passes per collection": ("1.25", "MISSED"),
            "pmap, onepass: time ÷ Boehm": ("1.00 ×", "met"),
            "All nine, buddy: time ÷ Boehm": ("2.00 ×", "MISSED"),
            "All nine, fibonacci: time ÷ Boehm": ("1.00 ×", "met"),
        }
        self.assert_targets(report, expected)

    @mock.patch.dict(sys.modules, {"driver.charts": mock.Mock()})
    def test_not_fitting_under_a_cap_is_a_miss(self) -> None:
        lab, report = self.lab("splay"), Report()
        write = sweeps.heap_size(lab)
        self.assertEqual(round(peak_live_bytes(QUICK["splay"]) / MIB), 51)
        for case, series in lab.plan.items():
            series.samples.append(Sample(3 if case.environment else 1, 1, 1, 1, [], {}))
            series.ran_out = case.environment == (("TENURE_HEAP_MAX", "66646K"),)
        assert write
        write(report)
        expected = {
            "splay, capped at 1.5 × live + 4 MiB: time ÷ default": ("3.00 ×", "MISSED"),
            "splay, capped at 1.5 × live + 4 MiB: time ÷ marksweep": ("1.00 ×", "met"),
            "splay, capped at 1.2 × live + 4 MiB: time ÷ default": ("∞", "MISSED"),
        }
        self.assert_targets(report, expected)

    def test_services_are_judged_by_their_own_clocks(self) -> None:
        def measure(label: str) -> Sample:
            is_reference = label.endswith((" 0, Tenure", " 1, Tenure", "Boehm"))
            figures = {"timed_ns": 100 if is_reference else 80, "side_bytes": 480_000}
            return Sample(1, 1, 1, 1, [], figures)

        report = self.report(self.lab(), services.services, measure)
        expected = {
            "Allocation beside 10 sleeping threads: time ÷ with none": ("0.80 ×", "met"),
            "2 threads with their own pins: time ÷ 1 thread": ("0.80 ×", "MISSED"),
            "Setting and running a finalizer: time ÷ Boehm": ("0.80 ×", "met"),
            "Setting and running a finalizer: side tables": ("48.00 bytes", "MISSED"),
        }
        self.assert_targets(report, expected)
        self.assertNotIn("earlier build", report.verdicts())

    def test_the_machine_fits_tenure_in_few_lines(self) -> None:
        conservative, precise = embedding.differing_lines()
        self.assertLessEqual(conservative, 60)
        self.assertGreater(precise, conservative)

    def test_huge_pages_are_asked_for(self) -> None:
        lab = self.lab()
        lab.peer("jemalloc", SMALL["lru"])
        lab.peer(HUGE_JEMALLOC, SMALL["lru"])
        environments = [dict(case.environment) for case in lab.plan]
        self.assertEqual(environments, [{}, {"MALLOC_CONF": "thp:always"}])

    def test_baseline_over_the_nine(self) -> None:
        def measure(label: str) -> Sample:
            return Sample(1 if "earlier" in label else 1.04, 1, 1, 1, [], {})

        lab = self.lab("trees", "lru")
        lab.baseline = replace(lab, build=self.build("old", list(SMALL)), name="earlier")
        report = self.report(lab, comparisons.baseline, measure)
        self.assert_targets(report, {"All nine: time ÷ the earlier build": ("1.04 ×", "met")})

    def test_baseline_that_lacks_workloads(self) -> None:
        def measure(label: str) -> Sample:
            return Sample(1, 1, 1, 1, [800 if "earlier" in label else 200], {})

        lab = self.lab("trees", "lru", "chart")
        lab.baseline = replace(lab, build=self.build("old", list(FIRST_FOUR)), name="earlier")
        report = self.report(lab, comparisons.baseline, measure)
        self.assertNotIn(f"{QUICK['lru']}, earlier", [case.label for case in lab.plan])
        self.assertNotIn("five more", report.verdicts())
        expected = {
            "The first four: time ÷ the earlier build": ("1.00 ×", "met"),
            "All nine: time ÷ the earlier build": ("–", "not measured"),
            "chart.scm: share of time in pauses ÷ the earlier build": ("0.25 ×", "met"),
        }
        self.assert_targets(report, expected)


@unittest.skipUnless(importlib.util.find_spec("numpy"), "numpy is not installed")
class Theory(unittest.TestCase):
    def test_fit_recovers_the_constants(self) -> None:
        from driver.theory import Model, fit

        true = Model(a=0.3, b=0.05, c=0.4)
        residencies = (0.05, 0.1, 0.2, 0.4)
        fitted = fit(
            [(r, true.mark_sweep(r)) for r in residencies],
            [(r, true.copying(r)) for r in residencies],
        )
        for found, wanted in ((fitted.a, true.a), (fitted.b, true.b), (fitted.c, true.c)):
            self.assertAlmostEqual(found, wanted)
        crossing = fitted.crossing()
        self.assertAlmostEqual(true.mark_sweep(crossing), true.copying(crossing))


if __name__ == "__main__":
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]])
