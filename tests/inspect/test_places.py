"""The functions, files and lines in the reports of TENURE_VERIFY and TENURE_STRESS."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from marks import HERE, MARKS
from running import MODES, ProgramTest, main

PROGRAM = Path(sys.argv[1]).resolve()
LIBRARY_FOLDERS = (PROGRAM.parent, PROGRAM.parents[2])


def at(function: str, mark: str) -> str:
    return f"{function} ({MARKS[mark]})"


STALE = (
    f"The use is in {at('stale', 'stale-use')}",
    f"pair was allocated in {at('new_pair', 'constructor')}"
    f" called from {at('stale', 'stale-allocation')}",
)


class Places(ProgramTest):
    def report(self, scenario: str, program: Path = PROGRAM, **settings: str) -> str:
        """As one line, without prefixes, directories and objects' addresses."""
        text = self.run_program(scenario, -signal.SIGABRT, (), program, **settings).stderr
        return " ".join(re.sub(r"tenure:| at 0x[0-9a-f]+|/[^()\n]*/", "", text).split())

    def assert_says(self, report: str, *parts: str) -> None:
        for part in parts:
            self.assertIn(part, report)

    def compile(self, compiler: str, *flags: str, name: str = "client") -> Path:
        program = self.directory / name
        command = [compiler, *flags, f"-I{HERE.parents[1]}/include", str(HERE / "placed.c")]
        for folder in LIBRARY_FOLDERS:
            command += [f"-L{folder}", f"-Wl,-rpath,{folder}"]
        subprocess.run([*command, "-lplaced", "-ltenure", "-o", program], check=True)
        return program

    def test_stale_pointer(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                self.assert_says(self.report("stale", mode=mode, stress="1"), *STALE)

    def test_rare_stress_knows_every_object(self) -> None:
        self.assert_says(self.report("stale", stress="1000"), *STALE)

    def test_on_a_signal_stack(self) -> None:
        self.assert_says(self.report("signal-stack", stress="1"), *STALE)

    def test_use_of_a_large_object_in_the_c_library(self) -> None:
        self.assert_says(
            self.report("libc", stress="1"),
            f"called from {at('stale_in_libc', 'text-use')}",
            f"bytes was allocated in {at('stale_in_libc', 'text-allocation')}",
        )

    def test_shared_library_with_released_headers_and_a_relative_path(self) -> None:
        shutil.copy(PROGRAM.with_name("libplaced.so"), self.directory)
        self.environment["LD_PRELOAD"] = "./libplaced.so"
        caller = f"called from {at('stale_in_library', 'library-call')}"
        self.assert_says(
            self.report("library", stress="1"),
            f"The use is in {at('lose_in_library', 'library-use')} {caller}",
            f"pair was allocated in {at('lose_in_library', 'library-allocation')} {caller}",
        )

    def test_missing_barrier(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                self.assert_says(
                    self.report("barrier", mode=mode, verify="1"),
                    f"pair was allocated in {at('skip_barrier', 'holder')}",
                    f"pair was allocated in {at('skip_barrier', 'value')}",
                )
        self.assert_says(
            self.report("barrier", verify="1", stress="1"),
            f"The collection is for an allocation in {at('skip_barrier', 'next-allocation')}",
        )

    def test_faulty_store(self) -> None:
        self.assert_says(
            self.report("unlisted", verify="1"),
            f"The store is in {at('store_unlisted', 'unlisted-store')}",
            f"pair was allocated in {at('store_unlisted', 'unlisted-holder')}",
        )

    def test_dangling_root(self) -> None:
        self.assert_says(
            self.report("dangle", verify="1", stress="1"),
            f"tn_weak was allocated in {at('dangle', 'dangling')}",
        )

    def test_other_builds(self) -> None:
        builds = [["cc", "-O0", "-g", "-no-pie"]]
        if shutil.which("clang"):
            builds.append(["clang", "-O2", "-g" if shutil.which("llvm-addr2line") else "-gdwarf-4"])
        for build in builds:
            with self.subTest(build):
                program = self.compile(*build, name="a 'b' $(c); -d")
                self.assert_says(self.report("stale", program, stress="1"), *STALE)

    def test_without_debug_information(self) -> None:
        program = self.directory / "client"
        self.environment["LD_LIBRARY_PATH"] = ":".join(map(str, LIBRARY_FOLDERS))
        offset = r"client\+0x[0-9a-f]+"
        for option, place in (("--strip-debug", rf"stale \({offset}\)"), ("--strip-all", offset)):
            with self.subTest(option):
                subprocess.run(["strip", option, "-o", program, PROGRAM], check=True)
                report = self.report("stale", program, stress="1")
                self.assertRegex(report, f"The use is in {place} .*was allocated in {place}")

    def test_without_addr2line_the_offset_leads_to_the_line(self) -> None:
        self.environment["PATH"] = str(self.directory)
        (offset,) = re.findall(r"The use is in placed\+(\w+)", self.report("stale", stress="1"))
        line = subprocess.check_output(["addr2line", "-e", PROGRAM, offset], text=True)
        self.assertIn(MARKS["stale-use"], line)


if __name__ == "__main__":
    main()
