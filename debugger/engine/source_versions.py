"""A program's source as it was compiled, and how its lines have moved since."""

from difflib import SequenceMatcher

from delta.base import source_paths
from delta.running.source_map import Locator
from vm.bytecode.module import Line


class SourceBook:
    """A patch gives a file a new version, while code from the old one may still be running.

    Users see the newest version's line numbers throughout, as their editor does.
    """

    def __init__(self, locator: Locator) -> None:
        self.locator = locator
        self.newest: dict[str, int] = {}  # By recorded path.
        self._moves: dict[tuple[int, int], list[tuple[int, bool]]] = {}
        self.refresh()

    def refresh(self) -> None:
        """Read every source now, so that it can still be shown once it has been edited."""
        module = self.locator.module
        for index, source in enumerate(module.sources):
            if (
                self.locator.source_lines(index) is not None
                and source_paths.source_text(module, index) is not None
            ):
                self.newest[source.path] = index
            self.newest.setdefault(source.path, index)

    def path(self, source: int) -> str:
        """As it is shown. The standard library's files go by their names within it."""
        recorded = self.locator.module.sources[source].path
        shown = source_paths.source_path(self.locator.module, source)
        inside = recorded.removeprefix(source_paths.LIBRARY_PREFIX)
        return inside if inside != recorded else shown

    def latest(self, source: int) -> int:
        recorded = self.locator.module.sources[source]
        return source if recorded.text is not None else self.newest[recorded.path]

    def is_edited(self, source: int) -> bool:
        return source_paths.source_text(self.locator.module, source) is None

    def moved(self, source: int, line: int) -> tuple[int, bool]:
        """A line's number in the latest version of its file, and whether it reads the same there."""
        key = (source, self.latest(source))
        if key[0] == key[1]:
            return line, True
        if key not in self._moves:
            old, new = (self.locator.source_lines(each) or [] for each in key)
            self._moves[key] = [
                (min(start + step, max(start, end - 1)) + 1, tag == "equal")
                for tag, first, last, start, end in SequenceMatcher(None, old, new).get_opcodes()
                for step in range(last - first if new else 0)
            ]
        moves = self._moves[key]
        return moves[line - 1] if 0 < line <= len(moves) else (line, False)

    def position(self, line: Line) -> tuple[int, int]:
        """The latest version of a row's file, and its line there."""
        return self.latest(line.source), self.moved(line.source, line.line)[0]

    def where(self, line: Line) -> str:
        source, number = self.position(line)
        return f"{self.path(source)}:{number}"
