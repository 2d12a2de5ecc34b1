"""Checks a pattern that stands as a test, and splits it at its anchors, from which matching starts."""

from __future__ import annotations

from typing import NamedTuple

import attrs

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.depth import nests
from delta.compiler.check.feature_variables import refuse_outside_rule
from delta.compiler.check.patterns import PatternChecker, warn_of_one_token
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse


@attrs.define
class Anchored:
    """A pattern as it is matched: from its anchor leftwards, then from its anchor rightwards."""

    anchor: c.Anchor
    before: list[c.Item]  # Nearest first.
    after: list[c.Item]


@attrs.define
class Joined:
    """Separate tests, each with its own anchor, joined by `&` or else by `|`."""

    needs_all: bool
    tests: list[Anchored | Joined]


class PatternTest(NamedTuple):
    """A whole test, with the stream after its `fence` if it has one."""

    pattern: Anchored | Joined
    fence: StreamInfo | None


def is_pattern(node: t.Node) -> bool:
    """Whether an expression is a pattern. A bracket around a range is that range's text instead."""
    if isinstance(node, t.Bracket):
        return not isinstance(node.content, t.Range)
    return isinstance(node, t.Fenced)


def checked_test(symbols: Symbols, test: t.Node) -> PatternTest:
    """Check an expression of which `is_pattern` is true."""
    fence, bracket = None, test
    if isinstance(test, t.Fenced):
        fence, bracket = symbols.stream(test.stream), test.test
    if not isinstance(bracket, t.Bracket):
        refuse(test.at, "`fence` follows a pattern in brackets")
    checker = PatternChecker(symbols, has_edges=fence is not None)
    item = checker.item(bracket, symbols.bracket_stream(bracket))
    if agreements := c.agreements_in(c.walk(item)):
        refuse_outside_rule(agreements[0])
    for variable, written in checker.lasts_of_several:
        if isinstance(written, t.Bracket) and written.is_curly and isinstance(written.content, t.Sequence):
            warn_of_one_token(symbols.sources, variable)  # The braces can have had no other purpose.
    pattern = _split(item)
    if pattern is None:
        pointers = (each.pointer.name for each in c.walk(item) if isinstance(each, c.At))
        sample = f"{{_{next(pointers, '^left')} ...}}"
        refuse(test.at, f"this pattern has no anchor to match from; put one in, as in `{sample}`")
    return PatternTest(pattern, fence)


def anchored_parts(test: Anchored | Joined) -> list[Anchored]:
    """The separate patterns of a test, as they are written."""
    parts, pending = [], [test]
    while pending:
        each = pending.pop()
        if isinstance(each, Anchored):
            parts.append(each)
        else:
            pending += reversed(each.tests)
    return parts


def _first_anchor_at(test: Anchored | Joined) -> int:
    return anchored_parts(test)[0].anchor.at


@nests
def _split(item: c.Item) -> Anchored | Joined | None:
    """An item as it is matched from the anchors inside it, or None if there are none."""
    if isinstance(item, c.Anchor):
        return Anchored(item, [], [])
    parts = c.parts_of(item)
    anchored = {index: test for index, part in enumerate(parts) if (test := _split(part))}
    if not anchored:
        return None
    tests = list(anchored.values())
    if isinstance(item, c.Either | c.Both):
        if len(tests) < len(parts):
            sign = "|" if isinstance(item, c.Either) else "&"
            refuse(
                _first_anchor_at(tests[0]),
                f"this anchor is on only one side of `{sign}`; give each side one, or move it outside",
            )
        return Joined(isinstance(item, c.Both), tests)
    if isinstance(item, c.KeepRun):
        refuse(_first_anchor_at(tests[0]), f"an anchor cannot stand in what `{item.variable.name}` stores")
    if not isinstance(item, c.Group):
        what = "a repetition" if isinstance(item, c.Repeat) else "a negation"
        refuse(_first_anchor_at(tests[0]), f"an anchor cannot stand under {what}")
    if len(tests) > 1:
        refuse(_first_anchor_at(tests[1]), "this is a second anchor; to test for a mark, drop its `_`")
    index, test = anchored.popitem()
    _surround(test, item.items[:index], item.items[index + 1 :])
    return test


def _surround(test: Anchored | Joined, left: list[c.Item], right: list[c.Item]) -> None:
    """Give each pattern of a test the items around it. A variable is forgotten before anything is matched."""
    forgets = [item for item in left if isinstance(item, c.Forget)]
    outward = [item for item in reversed(left) if not isinstance(item, c.Forget)]
    for part in anchored_parts(test):
        part.before = [*forgets, *part.before, *outward]
        part.after = [*part.after, *right]
