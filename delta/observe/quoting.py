"""The text that a row of a line table points to: a whole rule or statement, or one item of a pattern."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from delta.running.source_map import Locator
from vm.bytecode.module import ENTRY, Line

if TYPE_CHECKING:
    from delta.observe.parsed_source import ParsedSource, Written
    from delta.syntax.lexer import Token

MOST_LINES = 8  # Of one rule, as it is quoted.


class Quote(NamedTuple):
    """A rule, entry or statement, from one semicolon to the next."""

    text: str  # On one line, and empty if the source has changed or gone.
    comment: str  # The one that follows it on its last line.
    column: int  # Where it starts: for an action, at the test that leads to it.
    last_line: int
    shares_line: bool = False  # Another comes before it.


class Item(NamedTuple):
    """A part of a pattern."""

    text: str  # On one line.
    start: Line
    length: int  # Of as much of it as is on its first line.


class Quoter:
    """Quotes from the source as it was compiled. A file is parsed when an item of it is first wanted."""

    def __init__(self, locator: Locator) -> None:
        self._locator = locator
        self._quotes: dict[Line, Quote] = {}
        self._parsed: dict[int, ParsedSource] = {}

    def is_in_word_list(self, head: Line) -> bool:
        """Whether an entry comes from a lexicon, which is not Delta."""
        return head.kind == ENTRY and not self._locator.module.sources[head.source].path.endswith(
            (".dl", ">")
        )

    def statement(self, head: Line) -> Quote:
        """The rule, entry or statement that starts at a row."""
        if head not in self._quotes:
            first = head.line - 1
            lines = (self._locator.source_lines(head.source) or [])[first : first + MOST_LINES]
            if not lines or self.is_in_word_list(head):
                self._quotes[head] = Quote(_on_one_line(lines[:1]), "", head.column, head.line)
            else:
                self._quotes[head] = _up_to_semicolon(lines, head)
        return self._quotes[head]

    def _source(self, row: Line) -> "ParsedSource":
        from delta.observe.parsed_source import ParsedSource  # Slow to import, and seldom needed.

        if row.source not in self._parsed:
            self._parsed[row.source] = ParsedSource(self._locator.source_lines(row.source) or [])
        return self._parsed[row.source]

    def item(self, row: Line, apart_from: Sequence[Line] = ()) -> Item | None:
        """The item that starts at a row, or None if the source has changed or gone.

        One of several alternatives stands for them all, and a `~` goes with what follows it, as long as
        that takes in no row of `apart_from`.
        """
        return _as_item(self._source(row).item(row, apart_from), row)

    def negation(self, row: Line) -> Item | None:
        """The smallest negated item or test that holds a row, or the named pattern there that hides one."""
        return _as_item(self._source(row).negation(row), row) or self.item(row)

    def condition(self, row: Line) -> Item | None:
        """The `when (...)` of a rule, if that is what holds a row."""
        return _as_item(self._source(row).condition(row), row)

    def context(self, row: Line) -> Item | None:
        """The context or exception of a rule that holds a row, with its `_`."""
        return _as_item(self._source(row).context(row), row)


def _as_item(written: "Written | None", row: Line) -> Item | None:
    """`row` is any row of the same file."""
    if written is None:
        return None
    lines = [_without_comment(line) for line in written.text.split("\n")]
    start = row._replace(line=written.line, column=written.column)
    return Item(_on_one_line(lines), start, len(lines[0].rstrip()))


@functools.lru_cache(MOST_LINES)  # A line of a dictionary is asked for once for each of its entries.
def _tokens(line: str) -> "list[Token]":
    from delta.syntax.lexer import tokens_of  # Slow to import, and a plain trace quotes nothing.

    return tokens_of(line)


def _on_one_line(lines: list[str]) -> str:
    return " ".join(" ".join(lines).split())


def _without_comment(line: str) -> str:
    return line[: next((token.begins for token in _tokens(line) if token.type == "COMMENT"), None)]


def _semicolon_ends(line: str) -> list[int]:
    return [token.ends for token in _tokens(line) if token.type == ";"]


def _up_to_semicolon(lines: list[str], head: Line) -> Quote:
    """The text from the semicolon before a row to the one after it. `lines` start with the row's own."""
    start = max((end for end in _semicolon_ends(lines[0]) if end < head.column), default=0)
    column, shares_line = len(lines[0]) - len(lines[0][start:].lstrip()) + 1, start > 0
    kept, comment = [], ""
    for line in lines:
        end = next((end for end in _semicolon_ends(line) if end > start), None)
        if end is not None:
            kept.append(line[start:end])
            rest = line[end:].strip()
            comment = rest.removeprefix("--").strip() if rest.startswith("--") else ""
            break
        kept.append(_without_comment(line)[start:])
        start = 0
    return Quote(_on_one_line(kept), comment, column, head.line + len(kept) - 1, shares_line)
