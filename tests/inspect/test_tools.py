"""Memory checkers see heap objects: they pass a correct program and report a wrong one."""

from typing import Sequence

from running import MODES, ProgramTest, main

REPORTED = 9


class ToolTest(ProgramTest):
    def check_tool(self, under: Sequence[str], bad_read: str) -> None:
        for mode in MODES:
            for scenario in ("exit", "destroy", "exit conservative", "destroy conservative"):
                with self.subTest(mode=mode, scenario=scenario):
                    self.assertEqual(self.run_program(scenario, 0, under, mode=mode).stderr, "")
            for scenario in ("dead-young", "dead-old"):
                with self.subTest(mode=mode, scenario=scenario):
                    report = self.run_program(scenario, REPORTED, under, mode=mode).stderr
                    self.assertRegex(report, bad_read + r".*\n.*use_dead_object")


class Sanitizer(ToolTest):
    def setUp(self) -> None:
        super().setUp()
        self.environment["ASAN_OPTIONS"] = (
            f"detect_stack_use_after_return=1:detect_leaks=1:exitcode={REPORTED}"
        )

    def test_objects(self) -> None:
        self.check_tool((), "READ of size 8")

    def test_blocks_of_dead_objects_are_leaks(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                self.assertIn("lose_blocks", self.run_program("leak", REPORTED, mode=mode).stderr)


class BesideJemalloc(ProgramTest):
    def test_counted_objects_come_from_the_sanitizers_malloc(self) -> None:
        self.environment["ASAN_OPTIONS"] = f"exitcode={REPORTED}"
        for scenario in ("dead-young", "dead-old"):
            with self.subTest(scenario):
                report = self.run_program(scenario, REPORTED, mode="refcount").stderr
                self.assertRegex(report, r"READ of size 8.*\n.*use_dead_object")


class Valgrind(ToolTest):
    def test_objects(self) -> None:
        leaks = "--leak-check=full --show-leak-kinds=definite --errors-for-leak-kinds=definite"
        command = f"valgrind -q --error-exitcode={REPORTED} {leaks}"
        self.check_tool(command.split(), "Invalid read of size 8")


if __name__ == "__main__":
    main()
