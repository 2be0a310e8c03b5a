"""Runs the program under test, which is a script's first argument, in a scratch directory."""

import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Sequence

MODES = ("generational", "marksweep", "semispace", "refcount")


class ProgramTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("TENURE_")}
        self.environment["LC_ALL"] = "C"

    def run_program(
        self,
        scenario: str,
        status: int = 0,
        under: Sequence[str] = (),
        program: str | Path = "",
        **settings: str,
    ) -> "subprocess.CompletedProcess[str]":
        """Each keyword names a TENURE_ variable."""
        emulator = shlex.split(os.environ.get("MESON_EXE_WRAPPER", ""))
        result = subprocess.run(
            [*under, *emulator, str(program or Path(sys.argv[1]).resolve()), *scenario.split()],
            cwd=self.directory,
            env={**self.environment, **{f"TENURE_{k.upper()}": v for k, v in settings.items()}},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=200,
        )
        self.assertEqual(result.returncode, status, result.stderr)
        return result


def main() -> None:
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]])
