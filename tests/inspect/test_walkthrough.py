"""The debugging page shows the code of mistakes.c, and what it prints, apart from the numbers."""

import re
import signal
from pathlib import Path

from running import ProgramTest, main

HERE = Path(__file__).parent
PAGE = (HERE / "../../docs/debugging.md").read_text()
SESSION = re.compile(r"```console\n\$ TENURE_(\w+)=1 \./mistakes (\w+)\n(.*?)```", re.S)


def shape(output: str) -> str:
    """Without addresses, directories, figures, line breaks, and advice that depends on timing."""
    output = re.sub(r"^(  try |  note |  workers |qemu: ).*\n", "", output, flags=re.M)
    output = re.sub(r"\(/[^()\n]*/", "(", output)
    return " ".join(re.sub(r"0x[0-9a-f]+|\d[\d.]*( m?s\b|[BKMGT]\b)?", "N", output).split())


class Walkthrough(ProgramTest):
    def test_output(self) -> None:
        sessions = SESSION.findall(PAGE)
        self.assertEqual({name for _, name, _ in sessions}, {"barrier", "root", "leak"})
        for setting, name, shown in sessions:
            with self.subTest(name=name, setting=setting):
                status = 0 if name == "leak" else -signal.SIGABRT
                printed = self.run_program(name, status, (), **{setting: "1"}).stderr
                self.assertIn(shape(shown), shape(printed))

    def test_code(self) -> None:
        samples = re.findall(r"```c\n(.*?)```", PAGE, re.S)
        self.assertEqual(len(samples), 3)
        for sample in samples:
            self.assertIn(sample, (HERE / "mistakes.c").read_text())


if __name__ == "__main__":
    main()
