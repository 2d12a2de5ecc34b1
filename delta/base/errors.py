"""Errors and warnings, as users see them."""

import contextlib
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from delta.base.terminal import printable, width_of
from vm.base.errors import BadModule

LONGEST_QUOTE = 160  # Of a longer line, only the part around the place is shown.
LONGEST_COMPARED = 100  # Finding a close word takes time that grows with the square of its length.


class Place(NamedTuple):
    """A position in a file. Lines and columns count from 1, and 0 means unknown."""

    path: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


class Diagnostic(NamedTuple):
    """One error or warning. `str()` gives it as the commands print it."""

    severity: str
    message: str
    place: Place | None = None
    source_line: str = ""

    def headline(self) -> str:
        """The first line alone, without the source."""
        place = f"{self.place}: " if self.place else ""
        return f"{place}{self.severity}: {self.message}"

    def __str__(self) -> str:
        if not self.place or not self.source_line.strip():
            return self.headline()
        column = max(self.place.column - 1, 0)
        line = self.source_line.replace("\t", " ")
        start = max(0, column - LONGEST_QUOTE // 2) if len(line) > LONGEST_QUOTE else 0
        quote = printable(line[start : start + LONGEST_QUOTE].rstrip())
        caret = " " * width_of(printable(line[start:column])) + "^"
        return f"{self.headline()}\n    {quote}\n    {caret}"


class DeltaError(Exception):
    """Anything that is wrong with a program, a file or an option."""

    def __init__(self, *problems: "str | Diagnostic") -> None:
        super().__init__(*problems)
        self.diagnostics = [Diagnostic("error", each) if isinstance(each, str) else each for each in problems]

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class CompileError(DeltaError):
    """The source has errors. `diagnostics` lists them all."""


class RunError(DeltaError):
    """An utterance met a run-time error. The program can still run others."""


class UsageError(DeltaError):
    """An option, stream or limit was asked for that the program does not have."""


def file_error(path: object, problem: object) -> DeltaError:
    """An error about a whole file. The system's own words for it are put in small letters, like ours."""
    message = str(problem)
    if isinstance(problem, OSError):
        message = problem.strerror or message
        message = message[:1].lower() + message[1:]
    return DeltaError(Diagnostic("error", message, Place(str(path))))


@contextlib.contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Tells the user, naming the file, of a module that the machine will not take."""
    try:
        yield
    except BadModule as error:
        raise file_error(name, f"this is no usable load module: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likeliest of those known, if any is close."""
    from difflib import get_close_matches

    names = [name for name in known if name != word]
    alike = [name for name in names if name.lower() == word.lower() or sorted(name) == sorted(word)]
    close = alike or get_close_matches(word[:LONGEST_COMPARED], names, 1)
    return f"; did you mean `{close[0]}`?" if close else ""


def what_there_is(word: str, known: Collection[str]) -> str:
    """The same where few are known, so that all can be listed if none is close."""
    if not known:
        return ""
    return suggestion(word, known) or f"; it has {', '.join(known)}"
