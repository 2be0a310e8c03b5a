"""Runs the checker for its tests."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CELLS = f'#include "{HERE}/cases/cells.h"\n'
STALE = CELLS + "long f(tn_thread *t, cell *a) { make(t); return a->value; }\n"

Done = subprocess.CompletedProcess[str]


def findings(output: str) -> list[tuple[str, int, str]]:
    """The file, line and rule of each warning."""
    found = re.findall(r"^(.*):(\d+):\d+: warning: .* \[([a-z-]+)\]$", output, re.MULTILINE)
    return sorted((name, int(line), rule) for name, line, rule in found)


class InFolder(unittest.TestCase):
    """Gives each test an empty folder to run in."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name).resolve()

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        return path

    def check(self, status: int, *arguments: str | Path) -> Done:
        done = subprocess.run([os.environ["CHECKER"], *arguments], cwd=self.folder, check=False,
                              capture_output=True, encoding="utf-8", errors="replace")
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done
