"""Opens traces with Chrome DevTools' engine and snapshots with memlab.

The readers are installed with npm into the directory that READERS names, once.
"""

import filecmp
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from running import MODES, ProgramTest, main

SOURCES = Path(__file__).parent
READERS = Path(os.environ["READERS"])
SKIPPED = 77
NODE_SIZE = 24


def install() -> bool:
    READERS.mkdir(parents=True, exist_ok=True)
    shutil.copy(SOURCES / "read.mjs", READERS)
    wanted, installed = SOURCES / "package.json", READERS / "installed.json"
    if installed.exists() and filecmp.cmp(wanted, installed):
        return True
    shutil.copy(wanted, READERS)
    # Without its scripts, memlab downloads no browser.
    options = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock"]
    if subprocess.run(["npm", "install", "--fetch-retries=0", *options], cwd=READERS).returncode:
        return False
    shutil.copy(wanted, installed)
    return True


class Readers(ProgramTest):
    def read(self, kind: str, name: str) -> Any:
        subprocess.run(
            ["node", READERS / "read.mjs", kind, name, "seen.json"],
            cwd=self.directory,
            env={**os.environ, "TMPDIR": str(self.directory)},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return json.loads((self.directory / "seen.json").read_bytes())

    def test_phases_nest_in_pauses_on_a_named_thread(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                pauses = int(self.run_program("churn", mode=mode, trace="t.json").stdout.split()[0])
                threads = {each["name"]: each["roots"] for each in self.read("trace", "t.json")}
                slices = threads["subject"]
                self.assertEqual([each["category"] for each in slices], ["pause"] * pauses)
                self.assertEqual({each["category"] for each in slices[-1]["children"]}, {"phase"})

    def test_a_snapshot_shows_what_retains_what(self) -> None:
        for mode in MODES:
            with self.subTest(mode):
                self.run_program("known", mode=mode)
                nodes = {node["id"]: node for node in self.read("snapshot", "known.heapsnapshot")}
                self.check_known_graph(nodes)

    def check_known_graph(self, nodes: dict[int, Any]) -> None:
        def edges(node: Any) -> dict[tuple[str, Any], Any]:
            return {(kind, name): nodes[target] for kind, name, target in node["edges"]}

        (frames,) = (node for node in nodes.values() if node["name"] == "(local variable)")
        (table,) = edges(frames).values()
        self.assertEqual(table["retained"], sum(node["size"] for node in nodes.values()))
        first, odd, live, dead = (edges(table)["element", index] for index in range(2, 6))
        self.assertEqual((first["name"], first["retained"]), ("node", 1000 * NODE_SIZE))
        self.assertEqual(edges(first)["property", "next"]["dominator"], first["id"])
        self.assertTrue(odd["name"].startswith('q"\\\t</script>\xe9'))
        self.assertEqual(list(edges(odd)), [("property", 'f"\\?')])
        self.assertIs(edges(live)["weak", "key"], first)
        self.assertEqual(edges(live)["property", "value"]["size"], 5016)
        self.assertEqual(edges(dead), {})


if __name__ == "__main__":
    if not install():
        print("npm could not install the readers")
        sys.exit(SKIPPED)
    main()
