"""Holds the ABI to the committed baseline: `abi.py check|update|self-test LIBRARY`.

Much of the ABI is compiled into clients, and never appears in the library's debug information:
the structs and constants of the inline code. So libabigail is shown a probe instead, which has a
variable for each symbol that the library exports, each public type and each constant.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final
from xml.etree import ElementTree

BASELINE: Final = Path(__file__).resolve().with_name("libtenure.abi")
INCLUDE: Final = BASELINE.parents[2] / "include"
GROWABLE: Final = ("tn_options", "tn_stats", "tn_event", "tn_jit_info")


@dataclass(frozen=True)
class Interface:
    include: Path
    soname: str
    symbols: frozenset[str]


def output_of(*command: str | Path, folder: Path | None = None) -> str:
    return subprocess.run(command, cwd=folder, check=True, text=True, stdout=subprocess.PIPE).stdout


def read_interface(library: Path) -> Interface:
    soname = re.search(r"soname: \[(.*)\]", output_of("readelf", "--dynamic", library))
    symbols = output_of("nm", "--dynamic", "--defined-only", "--format=just-symbols", library)
    return Interface(INCLUDE, soname[1] if soname else "none", frozenset(symbols.split()))


def probe_source(interface: Interface) -> str:
    header = interface.include / "tenure.h"
    text = output_of("gcc", "-E", "-dD", "-P", header)
    types = re.findall(r"typedef (?:struct|enum) (tn_\w*[a-z]) \{", text)
    constants = re.findall(r"#define (TN_(?!VERSION)\w+) (?:\(+\w+\))?\d", text)
    lines = ["#include <tenure.h>"]
    lines += [f"__typeof__({name}) *symbol_{name};" for name in sorted(interface.symbols)]
    lines += [f"{name} *type_{name};" for name in types]
    lines += [f"enum is_{name} {{ value_{name} = {name} }} constant_{name};" for name in constants]
    return "\n".join(lines) + "\n"


def describe(interface: Interface) -> str:
    """The ABI as libabigail's XML, with nothing in it that depends on this machine."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "probe.c").write_text(probe_source(interface))
        flags = ["-g", "-shared", f"-I{interface.include}", f"-Wl,-soname,{interface.soname}"]
        output_of("gcc", *flags, "probe.c", "-o", "probe.so", folder=folder)
        left_out = ("corpus-path", "comp-dir-path", "show-locs", "architecture", "elf-needed")
        options = ["--type-id-style", "hash", *(f"--no-{what}" for what in left_out)]
        return output_of("abidw", *options, "probe.so", folder=folder)


def without_appended_fields(description: str, baseline: str) -> bytes:
    """Cuts each growable struct down to its size in the baseline.

    A suppression rule would also hide changes to the old fields. A new field in the old trailing
    padding is kept, and so reported, since the struct's size could not tell it from that padding.
    """
    new, old = ElementTree.fromstring(description), ElementTree.fromstring(baseline)
    for name in GROWABLE:
        path = f".//class-decl[@name='{name}']"
        for struct, before in zip(new.findall(path), old.findall(path)):
            size = min(int(struct.attrib["size-in-bits"]), int(before.attrib["size-in-bits"]))
            struct.set("size-in-bits", str(size))
            for member in struct.findall("data-member"):
                if int(member.attrib["layout-offset-in-bits"]) >= size:
                    struct.remove(member)
    return bytes(ElementTree.tostring(new))


def incompatibilities(interface: Interface, baseline: str) -> str:
    """libabigail's report, or nothing if clients built against the baseline still work."""
    with tempfile.TemporaryDirectory() as name:
        old, new = Path(name) / "old.abi", Path(name) / "new.abi"
        old.write_text(baseline)
        new.write_bytes(without_appended_fields(describe(interface), baseline))
        command = ["abidiff", "--no-added-syms", "--no-default-suppression", str(old), str(new)]
        done = subprocess.run(command, text=True, capture_output=True)
    return f"{done.stdout}{done.stderr}abidiff: status {done.returncode}" if done.returncode else ""


def unexported(interface: Interface) -> list[str]:
    headers = "".join(path.read_text() for path in interface.include.glob("tenure/*.h"))
    declared = re.findall(r"^TN_API_ [^(;]*\b(tn_\w+)[(;]", headers, re.MULTILINE)
    return sorted(set(declared) - interface.symbols)


def check(interface: Interface) -> list[str]:
    problems = [f"{name} is declared but not exported" for name in unexported(interface)]
    return [*problems, *filter(None, [incompatibilities(interface, BASELINE.read_text())])]


# (is it compatible, a pattern in the headers, its replacement)
EDITS: Final = (
    *((True, f"}} {name};", rf"uint64_t added; }} {name};") for name in GROWABLE),
    *((False, f"struct {name} {{", f"struct {name} {{ uint64_t added;") for name in GROWABLE),
    *(
        (False, f"}} {name};", f"uint64_t added; }} {name};")
        for name in ("tn_thread", "tn_layout", "tn_frame", "tn_slots_frame", "tn_values")
    ),
    (True, "} tn_event_kind;", ", TN_EVENT_ADDED } tn_event_kind;"),
    (False, "enum tn_collection {", "enum tn_collection { TN_ADDED,"),
    (False, r"(?s)uintptr_t cursor;(.*?)uintptr_t limit;", r"uintptr_t limit;\1uintptr_t cursor;"),
    (False, r"(?s)uint64_t pauses;(.*?)} tn_stats;", r"uint32_t pauses;\1 long added; } tn_stats;"),
    (False, r"(#define TN_HEADER_WATCHED_) .*", r"\1 ((uintptr_t)128)"),
    (False, r"(#define TN_HEADER_LAYOUT_) .*", r"\1 ((uintptr_t)0x00fffffffffffff8)"),
    (False, r"tn_unpin\(tn_thread \*t,", "tn_unpin(tn_thread *t, int added,"),
)


def self_test(interface: Interface) -> list[str]:
    """Makes one change at a time to a copy of the interface, and checks the verdict on it."""
    baseline, problems = describe(interface), []

    def expect(compatible: bool, change: str, changed: Interface) -> None:
        report = incompatibilities(changed, baseline)
        if compatible == bool(report):
            problems.append(f"{'refused' if report else 'accepted'} {change}\n{report}")

    for compatible, pattern, replacement in EDITS:
        with tempfile.TemporaryDirectory() as name:
            include = Path(shutil.copytree(interface.include, Path(name) / "include"))
            edited = 0
            for header in include.glob("tenure/*.h"):
                text, count = re.subn(pattern, replacement, header.read_text())
                header.write_text(text)
                edited += count
            if edited != 1:
                problems.append(f"{pattern} matches the headers {edited} times")
            expect(compatible, replacement, replace(interface, include=include))

    smaller = replace(interface, symbols=interface.symbols - {"tn_pin"})
    expect(False, "a removed symbol", smaller)
    expect(False, "another soname", replace(interface, soname="libother.so.1"))
    if incompatibilities(interface, describe(smaller)):
        problems.append("refused an added symbol")
    return problems


def update(interface: Interface) -> list[str]:
    report = incompatibilities(interface, BASELINE.read_text()) if BASELINE.exists() else ""
    if report:
        print(f"{report}\nThis breaks existing clients: a release needs a new major version.")
    BASELINE.write_text(describe(interface))
    print(f"Wrote {BASELINE}")
    return []


def main() -> int:
    commands = {"check": check, "update": update, "self-test": self_test}
    if len(sys.argv) != 3 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    problems = commands[sys.argv[1]](read_interface(Path(sys.argv[2])))
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
