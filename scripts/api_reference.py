"""Makes docs/api.md from the `/** ... */` comments of the public headers.

Usage: api_reference.py            rewrites the page
       api_reference.py --check    fails if the page is out of date, or a public name is missing
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "api.md"
HEADERS = ["heap", "threads", "layout", "alloc", "barrier", "roots", "weak", "control", "inspect",
           "jit", "check", "base"]
PREFACE = """# API reference

Made from the headers by `scripts/api_reference.py`. Include `<tenure.h>`.

A call that takes a `tn_thread` must come from the thread that attached it, outside blocking
regions. One that *may collect* can move or free any object that is not rooted. Misuse is reported
through `on_misuse`, and the call then does nothing.

| Callback | Runs | May call Tenure |
|---|---|---|
| Finalizers, `on_out_of_memory` | on the calling thread, outside pauses | yes, and may `longjmp` |
| `on_finalizers_ready`, `on_misuse` | on the calling thread, outside pauses | should not |
| Trace callbacks, root scanners, `on_event`, walks and paths | in a pause | only inline reads |
"""


def prose(comment: str) -> str:
    """The text of a C comment. Indented lines become a code block."""
    lines = [re.sub(r"^ \* ?", "", line) for line in comment.strip().splitlines()]
    return "\n".join("  " + line if line.startswith("  ") else line for line in lines)


def declaration(source: str) -> str:
    """What a caller needs of the declaration that `source` starts with."""
    macro = re.match(r"#define \w+(\([^)]*\))?", source)
    if macro:
        return macro.group()
    if re.match(r"typedef (struct|enum) \w+ \{", source):
        return source[:source.index(";", source.index("\n}")) + 1]
    head = re.split(r";| \{", source, maxsplit=1)[0]
    return re.sub(r"^TN_(API|INLINE)_ ", "", " ".join(head.split())) + ";"


def name_of(text: str) -> str:
    patterns = [r"^#define (\w+)", r"^typedef (?:struct|enum) (\w+)", r"^typedef .*?\(\*(\w+)\)",
                r"(\w+)[(;]"]
    return next(found.group(1) for pattern in patterns if (found := re.search(pattern, text)))


def section(header: Path) -> str:
    source = header.read_text(encoding="utf-8")
    parts = [f"## tenure/{header.name}", prose(source[2:source.index("*/")])]
    documented = set()
    for comment in re.finditer(r"^/\*\*(.*?)\*/\n", source, re.MULTILINE | re.DOTALL):
        text = declaration(source[comment.end():])
        documented.add(name_of(text))
        parts += [f"### {name_of(text)}", f"```c\n{text}\n```", prose(comment.group(1))]
    callables = re.findall(r"^(?:TN_API_|TN_INLINE_|#define)[^(;\n]*?(\w+[^_\W])\(", source, re.M)
    missing = set(callables) - documented
    if missing:
        sys.exit(f"{header.name} does not document {', '.join(sorted(missing))}")
    return "\n\n".join(parts) + "\n"


def main() -> None:
    sections = [section(ROOT / "include" / "tenure" / f"{name}.h") for name in HEADERS]
    page = "\n".join([PREFACE, *sections])
    if sys.argv[1:] != ["--check"]:
        PAGE.write_text(page, encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != page:
        sys.exit("docs/api.md is out of date; run scripts/api_reference.py")


if __name__ == "__main__":
    main()
