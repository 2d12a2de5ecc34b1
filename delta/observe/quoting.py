"""The text that a row of a line table points to: a whole rule or statement, or one item of a pattern."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from delta.running.source_map import Locator
from delta.syntax import tree as t
from delta.syntax.lexer import tokens_of
from delta.syntax.parser import parse_text
from vm.bytecode.module import ENTRY, Line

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


class _ParsedSource:
    """The tree of a file, in which a line and column lead to a node and to those around it."""

    def __init__(self, lines: list[str]) -> None:
        self.text = "\n".join(lines)
        self._line_starts = [0, *accumulate(len(line) + 1 for line in lines)]
        tree = parse_text(self.text)
        if tree.errors:  # Then it holds the entries of a dictionary, with no header.
            tree = parse_text(self.text, "ENTRIES")
        self._innermost: dict[int, t.Node] = {}  # By offset.
        self._parents: dict[int, t.Node] = {}  # By the identity of the child.
        for node in t.walk(tree.nodes):
            self._innermost[node.at] = node
            self._parents.update((id(child), node) for child in t.children(node))

    def offset(self, row: Line) -> int:
        return self._line_starts[min(row.line, len(self._line_starts)) - 1] + row.column - 1

    def outwards_from(self, row: Line) -> list[t.Node]:
        """The smallest node that starts at a row, then its parent, and so on. Empty if there is none."""
        nodes = []
        node = self._innermost.get(self.offset(row))
        while node is not None:
            nodes.append(node)
            node = self._parents.get(id(node))
        return nodes

    def item(self, node: t.Node, row: Line) -> Item:
        """A node as an item, where `row` is any row of this file."""
        written = self.text[node.begins : node.ends].split("\n")
        line = bisect_right(self._line_starts, node.begins)
        start = row._replace(line=line, column=node.begins - self._line_starts[line - 1] + 1)
        code = [_without_comment(each) for each in written]
        return Item(_on_one_line(code), start, len(code[0].rstrip()))


class Quoter:
    """Quotes from the source as it was compiled. A file is parsed when an item of it is first wanted."""

    def __init__(self, locator: Locator) -> None:
        self._locator = locator
        self._quotes: dict[Line, Quote] = {}
        self._parsed: dict[int, _ParsedSource] = {}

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

    def _source(self, row: Line) -> _ParsedSource:
        if row.source not in self._parsed:
            self._parsed[row.source] = _ParsedSource(self._locator.source_lines(row.source) or [])
        return self._parsed[row.source]

    def item(self, row: Line, apart_from: Sequence[Line] = ()) -> Item | None:
        """The item that starts at a row, or None if the source has changed or gone.

        One of several alternatives stands for them all, and a `~` goes with what follows it, as long as
        that takes in no row of `apart_from`.
        """
        source = self._source(row)
        nodes = source.outwards_from(row)
        if not nodes:
            return None
        others = [source.offset(each) for each in apart_from if each.source == row.source]
        chosen = nodes[0]
        for child, node in pairwise(nodes):
            is_around_choice = isinstance(node, t.Bracket) and isinstance(child, t.Either)
            if is_around_choice or isinstance(node, t.Either | t.Complement):
                if any(node.begins <= offset < node.ends for offset in others):
                    break
                chosen = node
        return source.item(chosen, row)

    def negation(self, row: Line) -> Item | None:
        """The smallest negated item or test that holds a row."""
        source = self._source(row)
        for node in source.outwards_from(row):
            if isinstance(node, t.Negation | t.Complement) or (
                isinstance(node, t.Unary) and node.operator == "~"
            ):
                return source.item(node, row)
        return None

    def condition(self, row: Line) -> Item | None:
        """The `when (...)` of a rule, if that is what holds a row."""
        source = self._source(row)
        for node, parent in pairwise(source.outwards_from(row)):
            if isinstance(node, t.Clause) and isinstance(parent, t.Rule):
                return source.item(node, row)
        return None


def _on_one_line(lines: list[str]) -> str:
    return " ".join(" ".join(lines).split())


def _without_comment(line: str) -> str:
    return line[: next((token.begins for token in tokens_of(line) if token.type == "COMMENT"), None)]


def _up_to_semicolon(lines: list[str], head: Line) -> Quote:
    """The text from the semicolon before a row to the one after it. `lines` start with the row's own."""
    earlier = [each.ends for each in tokens_of(lines[0]) if each.type == ";" and each.ends < head.column]
    first_line = lines[0][max(earlier, default=0) :].lstrip()
    column = len(lines[0]) - len(first_line) + 1
    kept, comment = [], ""
    for line in first_line, *lines[1:]:
        end = next((token.ends for token in tokens_of(line) if token.type == ";"), None)
        if end is not None:
            kept.append(line[:end])
            rest = line[end:].strip()
            comment = rest.removeprefix("--").strip() if rest.startswith("--") else ""
            break
        kept.append(_without_comment(line))
    return Quote(_on_one_line(kept), comment, column, head.line + len(kept) - 1, bool(earlier))
