"""Writes the library's Scheme files as the C array `library_text`: embed.py INPUT... OUTPUT"""

import sys
from pathlib import Path


def main() -> None:
    *inputs, output = map(Path, sys.argv[1:])
    lines = b"".join(path.read_bytes() for path in inputs).splitlines(keepends=True)
    rows = "".join("".join(f"{byte}," for byte in line) + "\n" for line in lines)
    output.write_text(f"const char library_text[] = {{\n{rows}0}};\n")


if __name__ == "__main__":
    main()
