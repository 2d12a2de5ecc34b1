"""Source files, positions in them, and the errors and warnings found there.

A position is one integer: each file is given its own stretch of them.
"""

import contextlib
import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import NoReturn

import attrs

from delta.base.errors import CompileError, Diagnostic, Place

MOST_ERRORS = 20


class Mistake(Exception):
    """An error that ends the work on one statement, rule or declaration."""

    def __init__(self, at: int, message: str) -> None:
        self.at, self.message = at, message


def refuse(at: int, message: str) -> NoReturn:
    raise Mistake(at, message)


@attrs.define(eq=False)
class SourceFile:
    """A text whose first character has the position `start`."""

    path: str  # As messages show it.
    text: str
    start: int
    index: int  # Among the module's sources.
    is_library: bool
    line_starts: list[int]

    def between(self, begins: int, ends: int) -> str:
        return self.text[begins - self.start : ends - self.start]

    def line_of(self, at: int) -> int:
        return bisect_right(self.line_starts, at - self.start)


class Sources:
    """The files of one compilation, and what has been found wrong in them, each with its position."""

    def __init__(self) -> None:
        self._files: list[SourceFile] = []
        self._starts: list[int] = []
        self.errors: dict[Diagnostic, int] = {}
        self.warnings: dict[Diagnostic, int] = {}

    def add(self, path: str, text: str, index: int, is_library: bool = False) -> SourceFile:
        """Give a text the next stretch of positions, with one more for its end."""
        start = self._starts[-1] + len(self._files[-1].text) + 1 if self._files else 0
        line_starts = [0, *(found.end() for found in re.finditer("\n", text))]
        self._files.append(SourceFile(path, text, start, index, is_library, line_starts))
        self._starts.append(start)
        return self._files[-1]

    def file_at(self, at: int) -> SourceFile:
        return self._files[bisect_right(self._starts, at) - 1]

    def locate(self, at: int) -> tuple[SourceFile, int, int]:
        """A position's file, and its line and column, which count from 1."""
        file = self.file_at(at)
        line = file.line_of(at)
        return file, line, at - file.start - file.line_starts[line - 1] + 1

    def where(self, at: int, seen_from: int) -> str:
        """A second place, as a message about the first names it."""
        file, line, _ = self.locate(at)
        return f"line {line}" if file is self.file_at(seen_from) else f"{file.path}:{line}"

    def _diagnostic(self, severity: str, at: int, message: str) -> Diagnostic:
        file, line, column = self.locate(at)
        start = file.line_starts[line - 1]
        end = file.line_starts[line] - 1 if line < len(file.line_starts) else len(file.text)
        return Diagnostic(severity, message, Place(file.path, line, column), file.text[start:end])

    def error(self, at: int, message: str) -> None:
        """Note an error. Once there are enough to be going on with, raise them all."""
        self.errors.setdefault(self._diagnostic("error", at, message), at)
        if len(self.errors) >= MOST_ERRORS:
            self.stop_if_wrong()

    def warn(self, at: int, message: str, in_library: bool = False) -> None:
        """A user cannot mend the standard library, so it gets only the warnings that ask for that."""
        if in_library or not self.file_at(at).is_library:
            self.warnings.setdefault(self._diagnostic("warning", at, message), at)

    def sorted_warnings(self) -> list[Diagnostic]:
        return sorted(self.warnings, key=self.warnings.__getitem__)

    @contextlib.contextmanager
    def reporting(self, at: int) -> Iterator[None]:
        """Note a mistake and go on, so that one run reports several."""
        try:
            yield
        except Mistake as mistake:
            self.error(mistake.at, mistake.message)
        except RecursionError:
            self.error(at, "this is nested too deeply to compile; split it into procedures")

    def stop_if_wrong(self) -> None:
        if self.errors:
            raise CompileError(*sorted(self.errors, key=self.errors.__getitem__))
