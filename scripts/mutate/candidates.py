"""Finds the changes that can be made to C source, and samples them.

This reads tokens, not types. It relies on clang-format to put spaces around binary operators only,
and on the compiler to reject the changes that make no sense.
"""

import hashlib
import re
from collections import Counter
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

LEFT_OUT = ("runtime/inspect/", "runtime/settings/", "runtime/os/")

COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'""", re.S)
DIRECTIVE = re.compile(r"^[ \t]*#(\\\n|.)*", re.M)
MACRO_HEAD = re.compile(r"\s*#\s*define\s+(\w+)(\([^)]*\))?")
TOKEN = re.compile(r"[\d.]*\d[\w.]*|\w+|->|\+\+|--|&&|\|\||(<<|>>|[-+*/%&|^<>=!])=?|[^\s\\]")
HINT = re.compile(r"(\w+_)?prefetch(_\w+)?|__builtin_unreachable|\w*PREFETCH_DISTANCE")
ASSIGNMENT = re.compile(r"(<<|>>|[-+*/%&|^])?=")
NOT_CODE = {"_Static_assert", "static_assert", "__attribute__", "_Alignas"}
JUMPS = {"return", "break", "continue", "goto"}

BINARY = {
    "logical": {"&&": "||", "||": "&&"},
    "relational": {"==": "!=", "!=": "==", "<": ">", ">": "<", "<=": ">=", ">=": "<="},
    "off-by-one": {"<": "<=", "<=": "<", ">": ">=", ">=": ">"},
    "arithmetic": {
        "+": "-", "-": "+", "*": "/", "/": "*", "%": "/", "+=": "-=", "-=": "+=", "*=": "/=",
        "/=": "*=", "<<": ">>", ">>": "<<", "&": "|", "|": "&", "&=": "|=", "|=": "&=",
    },
}


class Edit(NamedTuple):
    operator: str
    start: int
    end: int
    text: str


class Mutant(NamedTuple):
    name: str
    file: str
    line: int
    before: str
    after: str
    edit: Edit

    def apply(self, source: str) -> str:
        return source[:self.edit.start] + self.edit.text + source[self.edit.end:]


class Code:
    """The tokens of a macro's body, or of a file without its directives."""

    def __init__(self, source: str, masked: str, start: int, end: int) -> None:
        self.source = source
        tokens = list(TOKEN.finditer(masked, start, end))
        self.spans = [token.span() for token in tokens]
        self.words = [token[0] for token in tokens]
        self.partner: dict[int, int] = {}
        unclosed = []
        for i, word in enumerate(self.words):
            if word in ("(", "[", "{"):
                unclosed.append(i)
            elif word in (")", "]", "}") and unclosed:
                self.partner[i] = unclosed.pop()
                self.partner[self.partner[i]] = i

    def word(self, i: int) -> str:
        return self.words[i] if 0 <= i < len(self.words) else ""

    def past(self, i: int) -> int:
        """The index after a token, or after the whole bracket that it opens."""
        return max(self.partner.get(i, i), i) + 1

    def find(self, i: int, *words: str) -> int:
        """The next of these words that is outside brackets, or else the end of the enclosure."""
        while self.word(i) not in (*words, "", ")", "}"):
            i = self.past(i)
        return i

    def replace(self, operator: str, first: int, last: int, text: str) -> Edit:
        return Edit(operator, self.spans[first][0], self.spans[last][1], text)

    def negate(self, operator: str, first: int, last: int) -> Edit:
        text = self.source[self.spans[first][0]:self.spans[last][1]]
        return self.replace(operator, first, last,
                            {"true": "false", "false": "true"}.get(text, f"!({text})"))

    def is_control(self, i: int) -> bool:
        """Whether an `if`, a loop or a macro that acts as one starts here."""
        if self.word(i + 1) != "(" or self.word(i) in JUMPS | {"else", "do"}:
            return False
        following = self.word(self.past(i + 1))
        return self.word(i) in ("if", "while", "for", "switch") or "FOR_EACH" in self.word(i) or (
            self.word(i).isupper() and (following == "{" or following.isidentifier()))

    def has_effect(self, start: int, end: int) -> bool:
        return any(ASSIGNMENT.fullmatch(word) or word in ("++", "--")
                   for word in self.words[start:end])

    def past_hint(self, i: int) -> int:
        """The index after a statement that does nothing but give hints, or else 0."""
        if self.word(i) == "{" and self.word(i + 1) != "}":
            i += 1
            while i and self.word(i) != "}":
                i = self.past_hint(i)
            return i and i + 1
        if self.word(i + 1) != "(":
            return 0
        end = self.past(i + 1)
        if self.word(i) != "for" and self.has_effect(i, end):
            return 0
        if self.is_control(i):
            end = self.past_hint(end)
            return 0 if self.word(end) == "else" else end
        return end + 1 if HINT.fullmatch(self.word(i)) and self.word(end) == ";" else 0

    def is_deletable(self, i: int, end: int) -> bool:
        """Declarations are not, nor is `(void)unused`."""
        if self.word(i) in JUMPS or self.word(i) == "__asm__":
            return True
        if self.words[i:end - 1] == ["(", "void", ")"]:
            return False
        return not (self.word(i).isidentifier() and
                    (self.word(i + 1).isidentifier() or self.word(i + 1) == "*"))

    def expression_edits(self, start: int, end: int) -> Iterator[Edit]:
        i = start
        while i < end:
            word, (left, right) = self.word(i), self.spans[i]
            if word in NOT_CODE:
                i = self.past(i + 1)
                continue
            if self.source[left - 1].isspace() and self.source[right:right + 1].isspace():
                for operator, changes in BINARY.items():
                    if word in changes:
                        yield self.replace(operator, i, i, changes[word])
            if word in ("++", "--"):
                yield self.replace("arithmetic", i, i, "--" if word == "++" else "++")
            elif number := re.fullmatch(r"(0|[1-9]\d*)([uUlL]*)", word):
                yield self.replace("off-by-one", i, i, f"{int(number[1]) + 1}{number[2]}")
            elif word == "?" and self.word(i + 1) != ":":
                yield self.negate("negate", self.operand_start(start, i), i - 1)
            i += 1

    def operand_start(self, start: int, i: int) -> int:
        while i > start:
            word = self.word(i - 1)
            if word in ("(", "[", "{", ",", ";", "?", ":", "return") or ASSIGNMENT.fullmatch(word):
                break
            i = self.partner.get(i - 1, i - 1)
        return i

    def control_edits(self, i: int) -> Iterator[Edit]:
        first, end = i + 2, self.past(i + 1) - 1
        if self.words[i:end] == ["while", "(", "0"]:
            return  # a macro's `do { } while (0)`
        yield from self.expression_edits(first, end)
        if self.word(i) == "for":
            first = self.find(first, ";") + 1
            end = self.find(first, ";")
        if self.word(i) in ("if", "while", "for") and first < end:
            yield self.negate("negate", first, end - 1)

    def body_edits(self, i: int, limit: int, returns_bool: bool = False) -> Iterator[Edit]:
        while i < limit:
            word = self.word(i)
            if end := self.past_hint(i):
                i = end
            elif word in ("{", "}", ";", "else", "do"):
                i += 1
            elif word == "case" or self.word(i + 1) == ":":
                i = self.find(i, ":") + 1
            elif self.is_control(i):
                yield from self.control_edits(i)
                i = self.past(i + 1)
            else:
                end = self.find(i, ";")
                yield from self.expression_edits(i, end)
                if self.word(end) == ";" and word not in NOT_CODE and self.is_deletable(i, end):
                    yield self.replace("delete", i, end, ";")
                if word == "return" and (returns_bool or self.word(i + 1) in ("true", "false")):
                    yield self.negate("return", i + 1, end - 1)
                i = end + 1

    def function_edits(self) -> Iterator[Edit]:
        i = start = 0
        while i < len(self.words):
            word, end = self.word(i), self.past(i)
            if word == "{" and self.word(i - 1) == ")":
                name = self.partner.get(i - 1, i) - 1
                if not HINT.fullmatch(self.word(name)):
                    yield from self.body_edits(i, end, "bool" in self.words[start:name])
            if word in ("{", ";"):
                start = end
            i = end


def edits_of(source: str) -> Iterator[Edit]:
    masked = COMMENT_OR_LITERAL.sub(
        lambda match: (" " if match[0][0] == "/" else "_") * len(match[0]), source)
    for directive in DIRECTIVE.finditer(masked):
        head = MACRO_HEAD.match(masked, directive.start(), directive.end())
        if head and not HINT.fullmatch(head[1]):
            macro = Code(source, masked, head.end(), directive.end())
            yield from macro.body_edits(0, len(macro.words))
    masked = DIRECTIVE.sub(lambda match: " " * len(match[0]), masked)
    yield from Code(source, masked, 0, len(masked)).function_edits()


def digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()


def one_line(text: str) -> str:
    return " ".join(re.sub(r"\\$", "", text, flags=re.M).split())


def mutants_of(file: str, source: str) -> list[Mutant]:
    """A name does not depend on the line's number. Equal lines are told apart by their order."""
    mutants = []
    seen: Counter[tuple[str, ...]] = Counter()
    for edit in sorted(edits_of(source), key=lambda edit: edit.start):
        head = source[source.rfind("\n", 0, edit.start) + 1:edit.start]
        tail = source[edit.end:].partition("\n")[0]
        before = one_line(head + source[edit.start:edit.end] + tail)
        after = one_line(head + edit.text + tail)
        identity = (file, before, edit.operator, after)
        seen[identity] += 1
        line = source.count("\n", 0, edit.start) + 1
        name = digest(*identity, seen[identity])[:10]
        mutants.append(Mutant(name, file, line, before, after, edit))
    return mutants


def files_in_scope(tree: Path, library_sources: Iterable[str]) -> list[str]:
    """The library's sources, and the headers under the top-level folders that hold them."""
    files = set(library_sources)
    for folder in {Path(file).parts[0] for file in files}:
        files.update(str(path.relative_to(tree)) for path in (tree / folder).glob("**/*.h"))
    return sorted(file for file in files if not file.startswith(LEFT_OUT))


def in_sample_order(mutants: Iterable[Mutant], seed: int) -> list[Mutant]:
    return sorted(mutants, key=lambda mutant: digest(seed, mutant.name))
