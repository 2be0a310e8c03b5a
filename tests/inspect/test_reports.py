"""The log, the summary, and the files of TENURE_TRACE and TENURE_SNAPSHOT."""

import json
import os
import re
import shutil
import signal
import subprocess
from collections import Counter
from typing import Any

from running import MODES, ProgramTest, main

SMALL_FILES = ("sh", "-c", 'ulimit -f 8 && exec "$@"', "sh")


class Reports(ProgramTest):
    def load(self, name: str) -> Any:
        return json.loads((self.directory / name).read_bytes().decode("utf-8"))

    def events(self, name: str, category: str = "pause") -> list[Any]:
        return [event for event in self.load(name)["traceEvents"] if event["cat"] == category]

    def types(self, name: str) -> "Counter[str]":
        snapshot = self.load(name)
        width = len(snapshot["snapshot"]["meta"]["node_fields"])
        return Counter(snapshot["strings"][number] for number in snapshot["nodes"][1::width])

    def files(self) -> set[str]:
        return set(os.listdir(self.directory))

    def test_nothing_is_printed_or_written_unasked(self) -> None:
        self.assertEqual(self.run_program("keep").stderr, "")
        self.assertEqual(self.files(), set())

    def test_summary_shows_passes_and_fragmentation(self) -> None:
        printed = self.run_program("churn", mode="onepass", stats="1").stderr
        self.assertRegex(printed, r"passes +\d+, [12]\.\d+ per collection")
        for fit in ("segregated", "first", "best", "buddy", "fibonacci"):
            printed = self.run_program("churn", mode="marksweep", fit=fit, stats="1").stderr
            self.assertRegex(printed, r"fragments +\S+ internal \(.*%\), \S+ external \(.*%\)")

    def test_log_trace_callback_and_statistics_agree(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                result = self.run_program("churn", mode=mode, log="1", trace="t.json")
                heard, counted = map(int, result.stdout.split())
                logged = re.findall(r"^tenure: \[.* s\] .* used \S+ -> ", result.stderr, re.M)
                pauses = self.events("t.json")
                self.assertGreaterEqual(counted, 30)
                self.assertEqual((heard, len(logged), len(pauses)), (counted,) * 3)
                phases = self.events("t.json", "phase")
                self.assertGreaterEqual(len(phases), 30)
                for phase in phases:
                    middle = phase["ts"] + phase["dur"] / 2
                    self.assertTrue(any(0 <= middle - p["ts"] <= p["dur"] for p in pauses), phase)
                counters = {event["name"] for event in self.events("t.json", "counter")}
                self.assertEqual(counters, {"used", "heap", "survived", "promoted"})

    def test_workers_have_threads_of_their_own(self) -> None:
        heard = int(self.run_program("workers", workers="1", trace="t.json").stdout)
        stretches = self.events("t.json", "worker")
        names = {each["tid"]: each["args"]["name"] for each in self.events("t.json", "__metadata")}
        self.assertEqual(len(stretches), heard)
        self.assertEqual({names[each["tid"]] for each in stretches}, {"tenure worker"})

    def test_trace_is_whole_after_a_crash(self) -> None:
        self.run_program("crash", -signal.SIGKILL, trace="t.json")
        self.assertEqual(len(self.events("t.json")), 3)

    def test_trace_is_whole_when_the_file_cannot_grow(self) -> None:
        result = self.run_program("churn", under=SMALL_FILES, trace="t.json")
        self.assertEqual(result.stderr.count("cannot write TENURE_TRACE=t.json"), 1)
        self.assertIn(len(self.events("t.json")), range(1, 30))

    def test_trace_goes_down_a_pipe(self) -> None:
        events = json.loads(self.run_program("keep", trace="/dev/stdout").stdout)["traceEvents"]
        self.assertIn("pause", {event["cat"] for event in events})

    def test_heaps_have_files_of_their_own(self) -> None:
        self.run_program("heaps", trace="t.json", snapshot="s")
        self.assertEqual(self.files(), {"t.json", "t.1.json", "s", "s.1"})
        self.assertEqual([len(self.events(name)) for name in ("t.json", "t.1.json")], [1, 2])

    def test_forked_children_have_files_of_their_own(self) -> None:
        parent, child = self.run_program("fork", trace="t.json", snapshot="%p%%").stdout.split()
        self.assertEqual(self.files(), {"t.json", f"t.{child}.json", f"{parent}%", f"{child}%"})
        self.assertEqual([event["pid"] for event in self.events("t.json")], [int(parent)] * 2)
        self.assertEqual(len(self.events(f"t.{child}.json")), 3)
        self.assertEqual([self.types(f"{pid}%")["node"] for pid in (parent, child)], [0, 7])

    def test_unwritable_files_draw_one_message_each(self) -> None:
        os.mkfifo(self.directory / "unread")
        for path in ("missing/file", ".", "unread"):
            for setting in ("trace", "snapshot"):
                with self.subTest(path=path, setting=setting):
                    result = self.run_program("keep", 0, (), **{setting: path})
                    self.assertRegex(result.stderr, rf"\Atenure: .*{path}: .*\n\Z")

    def test_a_failed_snapshot_keeps_the_earlier_one(self) -> None:
        (self.directory / "known.heapsnapshot").write_text("earlier")
        result = self.run_program("known", under=SMALL_FILES)
        self.assertIn("cannot write a snapshot to known.heapsnapshot", result.stdout)
        self.assertEqual((self.directory / "known.heapsnapshot").read_text(), "earlier")
        self.assertEqual(self.files(), {"known.heapsnapshot"})

    def test_names_stay_text(self) -> None:
        self.run_program("known")
        self.assertEqual(self.types("known.heapsnapshot")['q"\\\t</script>\xe9' + "\ufffd" * 6], 1)

    def test_snapshot_at_the_end(self) -> None:
        for mode in MODES:
            for scenario, nodes in (("keep", 50), ("exit", 30), ("drop", 20000)):
                with self.subTest(mode=mode, scenario=scenario):
                    self.run_program(scenario, mode=mode, snapshot="s")
                    self.assertEqual(self.types("s")["node"], nodes)

    def test_snapshot_of_a_full_heap_is_not_overwritten(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                result = self.run_program("full", mode=mode, heap_max="4M", snapshot="s", stats="1")
                self.assertGreater(self.types("s")["node"], 20000)
                self.assertIn("memory ran out", result.stderr)

    def test_summary_names_the_types_after_their_roots_are_gone(self) -> None:
        for mode in MODES:
            for scenario, nodes in (("drop", 20000), ("exit", 30)):
                with self.subTest(mode=mode, scenario=scenario):
                    summary = self.run_program(scenario, mode=mode, stats="1").stderr
                    self.assertEqual(summary.count(f"tenure: heap 0, {mode} mode"), 1)
                    self.assertRegex(summary, rf"100\.0% +{nodes}  node\n")

    def test_a_decimal_comma_changes_nothing(self) -> None:
        if not shutil.which("localedef") or "MESON_EXE_WRAPPER" in os.environ:
            self.skipTest("cannot make a locale")
        source = self.directory / "source"
        source.write_text('LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3\n'
                          "END LC_NUMERIC\n")
        subprocess.run(["localedef", "-c", "-i", source, self.directory / "comma"],
                       capture_output=True)
        if not (self.directory / "comma" / "LC_NUMERIC").exists():
            self.skipTest("cannot make a locale")
        self.environment.update(LC_ALL="", LC_NUMERIC="comma", LANG="C")
        self.environment["LOCPATH"] = str(self.directory)
        summary = self.run_program("keep", heap_max="0.5G", stats="1", trace="t.json").stderr
        self.assertIn("cap 512M", summary)
        self.assertNotRegex(summary, r"\d,\d")
        self.assertTrue(self.events("t.json"))


if __name__ == "__main__":
    main()
