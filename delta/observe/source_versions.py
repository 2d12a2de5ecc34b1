"""A program's source as it was compiled, and how its lines have moved since."""

from difflib import SequenceMatcher
from typing import NamedTuple

from delta.base import source_paths
from delta.running.source_map import Locator
from vm.bytecode.module import Line, Module


class Position(NamedTuple):
    """A line of the latest version of a file."""

    source: int
    line: int


class Moved(NamedTuple):
    """What has become of a line, in the latest version of its file."""

    line: int
    is_same: bool  # It reads as it did.


def shown_name(module: Module, source: int) -> str:
    """A file as users see it. One of the standard library is named as `include` names it."""
    recorded = module.sources[source].path
    if recorded.startswith(source_paths.LIBRARY_PREFIX):
        return recorded.removeprefix(source_paths.LIBRARY_PREFIX)
    return source_paths.source_path(module, source)


class SourceBook:
    """A patch gives a file a new version, while code from the old one may still be running.

    Users see the newest version's line numbers throughout, as their editor does.
    """

    def __init__(self, locator: Locator) -> None:
        self.locator = locator
        self._newest: dict[str, int] = {}  # By recorded path.
        self._moves: dict[tuple[int, int], list[Moved]] = {}  # By the two versions.
        self.refresh()

    def refresh(self) -> None:
        """Read every source now, so that it can still be shown once it has been edited."""
        for index, source in enumerate(self.locator.module.sources):
            if self.locator.source_lines(index) is not None and not self.is_edited(index):
                self._newest[source.path] = index
            self._newest.setdefault(source.path, index)

    def path(self, source: int) -> str:
        return shown_name(self.locator.module, source)

    def latest(self, source: int) -> int:
        """The newest version of a file. Text that came from no file has only one."""
        recorded = self.locator.module.sources[source]
        return source if recorded.text is not None else self._newest[recorded.path]

    def is_edited(self, source: int) -> bool:
        """Whether the file has changed or gone since this version was compiled."""
        return source_paths.source_text(self.locator.module, source) is None

    def moved(self, source: int, line: int) -> Moved:
        """Where a line is now. If either version's text is unknown, it keeps its number."""
        latest = self.latest(source)
        if source == latest:
            return Moved(line, True)
        if (source, latest) not in self._moves:
            old, new = self.locator.source_lines(source), self.locator.source_lines(latest)
            self._moves[source, latest] = _moves(old, new) if old and new else []
        moves = self._moves[source, latest]
        return moves[line - 1] if 0 < line <= len(moves) else Moved(line, False)

    def position(self, row: Line) -> Position:
        return Position(self.latest(row.source), self.moved(row.source, row.line).line)

    def where(self, row: Line) -> str:
        """As FILE:LINE."""
        source, line = self.position(row)
        return f"{self.path(source)}:{line}"


def _moves(old: list[str], new: list[str]) -> list[Moved]:
    """For each old line. One that was rewritten or deleted goes with what stands in its place."""
    moves = []
    for tag, old_start, old_end, new_start, new_end in SequenceMatcher(None, old, new).get_opcodes():
        last = max(new_start, new_end - 1)
        for step in range(old_end - old_start):
            moves.append(Moved(min(new_start + step, last) + 1, tag == "equal"))
    return moves
