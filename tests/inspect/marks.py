"""The lines that placed.c and its library mark with a comment such as /* @name */."""

import re
from pathlib import Path

HERE = Path(__file__).resolve().parent

# From a mark's name to "FILE:LINE".
MARKS = {
    name: f"{file}:{number}"
    for file in ("placed.c", "placed_library.c")
    for number, line in enumerate((HERE / file).read_text().splitlines(), 1)
    for name in re.findall(r"/\* @([\w-]+) \*/", line)
}
