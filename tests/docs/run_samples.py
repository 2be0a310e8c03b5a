"""Compiles and runs the C or C++ samples of one page of the manual.

The page's blocks, in order, are one program, which must exit with status 0 in every mode, and
also under the verifier.

Usage: run_samples.py PAGE COMPILER-ARGUMENT...
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SETTINGS = [
    {"TENURE_MODE": "generational"},
    {"TENURE_MODE": "marksweep"},
    {"TENURE_MODE": "semispace"},
    {"TENURE_MODE": "refcount"},
    {"TENURE_MODE": "onepass"},
    {"TENURE_VERIFY": "1", "TENURE_STRESS": "400009", "TENURE_NURSERY": "8M"},
]


def program_of(page: Path) -> str:
    text = page.read_text(encoding="utf-8")
    parts = []
    for block in re.finditer(r"^```c(?:pp)?\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        line = text.count("\n", 0, block.start(1)) + 1
        parts.append(f'#line {line} "{page.name}"\n{block.group(1)}')
    if not parts:
        sys.exit(f"{page} has no C sample")
    return "".join(parts)


def main() -> None:
    page, compiler, *arguments = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        is_cpp = "```cpp" in Path(page).read_text(encoding="utf-8")
        source, program = Path(folder, "sample.cpp" if is_cpp else "sample.c"), Path(folder, "run")
        source.write_text(program_of(Path(page)), encoding="utf-8")
        flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-pthread"]
        flags.append("-std=c++17" if is_cpp else "-std=gnu11")
        subprocess.run([compiler, *flags, source, *arguments, "-o", program], check=True)
        for settings in SETTINGS:
            print("running with", settings, flush=True)
            subprocess.run([program], env={**os.environ, **settings}, check=True)


if __name__ == "__main__":
    main()
