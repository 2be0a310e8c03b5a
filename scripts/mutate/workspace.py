"""A copy of the tree with its own build, in which one mutant at a time is tried."""

import contextlib
import hashlib
import json
import math
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Sequence

from . import processes
from .candidates import Mutant

# A function that has lost its last `return` is not a program, so it must not compile.
OPTIONS = ["-Doptimization=1", "-Ddebug=false", "-Dc_args=-pipe -Werror=return-type"]
BUILD_SECONDS = 3600
MOST_MEMORY = 8 * processes.GIB


class Failure(Exception):
    """The run cannot go on."""


class Test(NamedTuple):
    name: str
    suite: str
    command: list[str]
    directory: Path
    environment: dict[str, str]
    targets: list[str]
    timeout: float
    scripted: bool


def read_tree(root: Path) -> dict[str, tuple[bytes, int]]:
    """Each file's content and mode, read once so that later edits do not reach the run."""
    files = {}
    for directory, folders, names in os.walk(root):
        folders[:] = [name for name in folders
                      if name[0] != "." and name not in ("node_modules", "__pycache__")
                      and not (Path(directory) == root and name.startswith("build"))]
        for path in (Path(directory, name) for name in names if name != ".git"):
            if path.is_file():
                files[str(path.relative_to(root))] = path.read_bytes(), path.stat().st_mode
    return files


def fingerprint(files: dict[str, tuple[bytes, int]]) -> str:
    total = hashlib.sha256()
    for name, (content, _) in sorted(files.items()):
        total.update(name.encode() + hashlib.sha256(content).digest())
    return total.hexdigest()[:16]


def files_under(directory: Path) -> list[str]:
    return [os.path.relpath(os.path.join(folder, name), directory)
            for folder, _, names in os.walk(directory) for name in names]


def mirror(source: Path, target: Path, names: Sequence[str]) -> None:
    """Copies the files that differ, with their times, which is all that ninja looks at."""
    for name in names:
        old, new = source / name, target / name
        with contextlib.suppress(FileNotFoundError):
            if old.lstat().st_mtime_ns == new.lstat().st_mtime_ns:
                continue
            new.unlink()
        new.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(old, new, follow_symlinks=False)


class Workspace:
    def __init__(self, directory: Path, cores: int) -> None:
        self.name, self.cores = directory.name, cores
        self.tree, self.build = directory / "tree", directory / "build"
        self.clean, self.scratch = directory / "clean", directory / "tmp"
        self.log = directory / "last.log"
        self.saved: list[str] = []
        self.libraries: list[str] = []
        self.sources: list[str] = []
        self.tests: list[Test] = []
        self.environment = {name: value for name, value in os.environ.items()
                            if not name.startswith(("TENURE_", "CMOCKA_", "PYTHONPATH"))}
        self.environment.update(CMOCKA_TEST_ABORT="1", MALLOC_PERTURB_="165",
                                PYTHONDONTWRITEBYTECODE="1", TMPDIR=str(self.scratch))

    def failure(self, message: str) -> Failure:
        tail = self.log.read_text(errors="replace").splitlines()[-30:]
        return Failure("\n".join([f"{message}. {self.log} ends:", *tail]))

    def tool(self, *command: str) -> bool:
        return processes.run(command, self.tree, self.environment, self.log, BUILD_SECONDS,
                             MOST_MEMORY).verdict == "passed"

    def make(self, targets: Sequence[str]) -> bool:
        return self.tool("ninja", "-C", str(self.build), f"-j{self.cores}", *targets)

    def empty_scratch(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir(parents=True, exist_ok=True)

    def configure(self, files: dict[str, tuple[bytes, int]]) -> None:
        """Also undoes the mutant of a run that was killed."""
        self.empty_scratch()
        for name in set(files_under(self.tree)) - set(files):
            (self.tree / name).unlink()
        for name, (content, mode) in files.items():
            path = self.tree / name
            if not path.exists() or path.read_bytes() != content:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            path.chmod(mode | 0o200)
        again = ["--reconfigure"] if (self.build / "build.ninja").exists() else []
        if not self.tool("meson", "setup", *again, *OPTIONS, str(self.build)):
            raise self.failure("the unchanged copy cannot be configured")
        self.read_build()

    def introspect(self, part: str) -> Any:
        return json.loads((self.build / f"meson-info/intro-{part}.json").read_text())

    def read_build(self) -> None:
        outputs = {}
        for target in self.introspect("targets"):
            outputs[target["id"]] = [os.path.relpath(path, self.build)
                                     for path in target["filename"]]
            if target["id"] in ("tenure@sha", "tenure@sta"):
                self.libraries += outputs[target["id"]]
                self.sources += [os.path.relpath(path, self.tree)
                                 for part in target["target_sources"]
                                 for path in part.get("sources", [])]
        for test in self.introspect("tests"):
            targets = [path for target in test["depends"] for path in outputs[target]]
            if self.use_library(targets):
                self.tests.append(Test(
                    test["name"], test["suite"][0].partition(":")[2], test["cmd"],
                    Path(test["workdir"] or self.build), test["env"], targets, test["timeout"],
                    scripted=not Path(test["cmd"][0]).is_relative_to(self.build)))

    def use_library(self, targets: list[str]) -> bool:
        return bool(targets) and self.libraries[0].encode() in subprocess.check_output(
            ["ninja", "-t", "commands", *targets], cwd=self.build)

    def run(self, test: Test, most_seconds: float, most_memory: int,
            most_silence: float = math.inf) -> processes.Run:
        self.empty_scratch()
        return processes.run(test.command, test.directory, self.environment | test.environment,
                             self.log, most_seconds, most_memory, most_silence)

    def save_build(self) -> None:
        self.saved = [name for name in files_under(self.build) if "node_modules" not in name]
        mirror(self.build, self.clean, self.saved)

    def is_unchanged(self, targets: Sequence[str]) -> bool:
        return all((self.build / name).is_file() and
                   (self.build / name).read_bytes() == (self.clean / name).read_bytes()
                   for name in targets)

    @contextlib.contextmanager
    def mutated(self, mutant: Mutant) -> Iterator[None]:
        """Afterwards the saved build is put back, which is far quicker than compiling again."""
        path = self.tree / mutant.file
        source, times = path.read_bytes(), path.stat()
        path.write_bytes(mutant.apply(source.decode()).encode())
        yield
        # The source comes last: after an interruption, `configure` must find it changed.
        mirror(self.clean, self.build, self.saved)
        path.write_bytes(source)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
