"""Finds the part of a pattern that a row of a line table points to, in the tree of its file."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from delta.syntax import tree as t
from delta.syntax.parser import PROGRAM_OR_ENTRIES, parse_text
from vm.bytecode.module import Line


class Written(NamedTuple):
    """The text of a node, with its comments and line breaks, and where that starts."""

    text: str
    line: int
    column: int


class ParsedSource:
    """One file. Each question gives None if there is no such node, as when the file's text is unknown."""

    def __init__(self, lines: list[str]) -> None:
        self._text = "\n".join(lines)
        self._line_starts = [0, *accumulate(len(line) + 1 for line in lines)]
        tree = parse_text(self._text, PROGRAM_OR_ENTRIES)
        self._innermost: dict[int, t.Node] = {}  # By offset.
        self._parents: dict[int, t.Node] = {}  # By the identity of the child.
        for node in t.walk(tree.nodes):
            self._innermost[node.at] = node
            self._parents.update((id(child), node) for child in t.children(node))

    def _offset(self, row: Line) -> int:
        return self._line_starts[min(row.line, len(self._line_starts)) - 1] + row.column - 1

    def _outwards_from(self, row: Line) -> list[t.Node]:
        """The smallest node that starts at a row, then its parent, and so on."""
        nodes = []
        node = self._innermost.get(self._offset(row))
        while node is not None:
            nodes.append(node)
            node = self._parents.get(id(node))
        return nodes

    def _written(self, node: t.Node) -> Written:
        line = bisect_right(self._line_starts, node.begins)
        return Written(
            self._text[node.begins : node.ends], line, node.begins - self._line_starts[line - 1] + 1
        )

    def item(self, row: Line, apart_from: Sequence[Line]) -> Written | None:
        """The item at a row, widened to its alternatives and its `~` as far as that takes in no other row."""
        nodes = self._outwards_from(row)
        if not nodes:
            return None
        others = [self._offset(each) for each in apart_from if each.source == row.source]
        chosen = nodes[0]
        for child, node in pairwise(nodes):
            is_around_choice = isinstance(node, t.Bracket) and isinstance(child, t.Either)
            if is_around_choice or isinstance(node, t.Either | t.Complement):
                if any(node.begins <= offset < node.ends for offset in others):
                    break
                chosen = node
        return self._written(chosen)

    def negation(self, row: Line) -> Written | None:
        for node in self._outwards_from(row):
            is_negated_test = isinstance(node, t.Unary) and node.operator == "~"
            if is_negated_test or isinstance(node, t.Negation | t.Complement):
                return self._written(node)
        return None

    def condition(self, row: Line) -> Written | None:
        for node, parent in pairwise(self._outwards_from(row)):
            if isinstance(node, t.Clause) and isinstance(parent, t.Rule):
                return self._written(node)
        return None

    def context(self, row: Line) -> Written | None:
        contexts = (node for node in self._outwards_from(row) if isinstance(node, t.Context))
        return next(map(self._written, contexts), None)
