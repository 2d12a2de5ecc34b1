"""The table from which a scan picks the rules that can match, and the warning of shadowed rules.

Tokens fall into rows, which no rule's names or declared classes tell apart. For each position near
the scan's place, a rule accepts some set of rows. Sets of rows and of rules are bits in an int.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_
from typing import NamedTuple

import attrs

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.stream_declarations import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.matching import split_bits
from delta.syntax import tree as t
from vm.base.memory_layout import RIGHTWARD
from vm.bytecode.lookup_tables import EDGE_ROW, FIRST_NAME_ROW, GAP_ROW, OTHER_ROW, REACH
from vm.bytecode.module import Stored

MOST_MASK_WORDS = 1_000_000  # Beyond this, a table looks only at the first token.
EDGE = 1 << EDGE_ROW
_Test = tuple[frozenset[str] | None, tuple[str, ...], tuple[tuple[str, Stored, bool], ...]]


class RuleShape(NamedTuple):
    source: t.Rule
    entry: int
    focus: c.Item | None
    behind: c.Item | None
    ahead: c.Item | None


class Outline(NamedTuple):
    """The rows accepted at each of an item's first positions."""

    rows: list[int]
    is_whole: bool = True  # The item takes just so many stretches, so what follows it can be placed.
    is_exact: bool = True  # It tests nothing else.


def _members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class RuleTable:
    def __init__(self, symbols: Symbols, stream: StreamInfo, direction: int, rules: list[RuleShape]) -> None:
        self.symbols, self.stream, self.rules = symbols, stream, rules
        self._accepted: dict[_Test, int] = {}
        self._sort_names()
        self.focus = [self._outline([rule.focus], direction) for rule in rules]
        self.ahead = [self._outline([rule.focus, rule.ahead], direction) for rule in rules]
        self.behind = [self._outline([rule.behind], 1 - direction) for rule in rules]

    def _test(self, take: c.Take) -> _Test:
        """The part of a token test that a name decides."""
        values = (
            (field.name, value, has)
            for field, value, has in take.values
            if field.name in self.stream.defining
        )
        return take.names, tuple(take.other_names), tuple(values)

    def _passing(self, test: _Test, names: set[str | None]) -> list[str | None]:
        wanted, unwanted, values = test
        tokens = self.stream.tokens
        return [
            name
            for name in (names if wanted is None else wanted)
            if name not in unwanted
            and all(
                ((tokens.get(name or "", {}).get(f) or None) == (value or None)) == has
                for f, value, has in values
            )
        ]

    def _sort_names(self) -> None:
        items = (
            item
            for rule in self.rules
            for part in rule[2:]
            if isinstance(part, c.Item)
            for item in c.walk(part)
        )
        tests = list(
            {self._test(item): 0 for item in items if isinstance(item, c.Take) and item.stream is self.stream}
        )
        mentioned = {name for wanted, unwanted, _ in tests for name in (*(wanted or ()), *unwanted)}
        names: set[str | None] = {None, *self.stream.tokens, *mentioned}  # None stands for every other name.
        passing = [self._passing(test, names) for test in tests]
        passed: dict[str | None, list[int]] = {name: [] for name in names}
        for number, passers in enumerate(passing):
            for name in passers:
                passed[name].append(number)
        rows = {tuple(passed[None]): OTHER_ROW}
        self.row_of = {
            name: rows.setdefault(tuple(passed[name]), FIRST_NAME_ROW + len(rows) - 1)
            for name in sorted(filter(None, names))
        }
        self.row_count = FIRST_NAME_ROW + len(rows) - 1
        for test, passers in zip(tests, passing, strict=True):
            self._accepted[test] = sum({1 << self.row_of.get(name or "", OTHER_ROW) for name in passers})

    def _outline(self, items: Sequence[c.Item | None], direction: int) -> Outline:
        rows: list[int] = []
        is_exact = True
        for item in items:
            part = self._item_outline(item, direction) if item else Outline([])
            rows += part.rows
            is_exact &= part.is_exact
            if not part.is_whole:
                return Outline(rows, False, is_exact and item is [each for each in items if each][-1])
        return Outline(rows, True, is_exact)

    def _item_outline(self, item: c.Item, direction: int) -> Outline:
        match item:
            case c.Take() if item.is_gap:
                return Outline([1 << GAP_ROW])
            case c.Take():
                test = self._test(item)
                return Outline(
                    [self._accepted[test]],
                    True,
                    len(test[2]) == len(item.values) and not (item.conditions or item.like),
                )
            case c.Edge():
                return Outline([EDGE], False)
            case c.Group() if item.inner is self.stream:
                return self._outline([*item.items][:: 1 if direction == RIGHTWARD else -1], direction)
            case c.Either():
                options = [self._item_outline(option, direction) for option in item.options]
                rows = [0] * min(len(option.rows) for option in options)
                for option in options:
                    rows = [old | new for old, new in zip(rows, option.rows, strict=False)]
                is_whole = all(option.is_whole and len(option.rows) == len(rows) for option in options)
                is_single = len(rows) == 1 and all(
                    option.is_exact and len(option.rows) == 1 for option in options
                )
                return Outline(rows, is_whole, is_single and is_whole)
            case c.Repeat() if item.fewest:
                return Outline(self._item_outline(item.item, direction).rows, False, False)
            case c.Both():
                return self._item_outline(item.first, direction)._replace(is_exact=False)
        return Outline([], not any(c.takes(item)), isinstance(item, c.Here | c.Forget))

    def _by_row(self, outlines: list[Outline], position: int, members: list[int]) -> list[int]:
        """For each row, which of some rules accept it at a position."""
        by_set: dict[int, int] = {}
        for bit, rule in enumerate(members):
            rows = outlines[rule].rows
            accepted = rows[position] if position < len(rows) else -1
            by_set[accepted] = by_set.get(accepted, 0) | 1 << bit
        masks = [by_set.pop(-1, 0)] * self.row_count
        for accepted, rules in by_set.items():
            for row in _members(accepted):
                masks[row] |= rules
        return masks

    def words(self, with_insertions: bool) -> list[int]:
        """The table, as docs/internals/machine.md lays it out."""
        members = [number for number, rule in enumerate(self.rules) if rule.focus or with_insertions]
        first = self._by_row(self.ahead, 0, members)
        groups = [tuple(members[bit] for bit in _members(rules | first[EDGE_ROW])) for rules in first]
        numbers = {self.symbols.string(name): row for name, row in self.row_of.items() if row != OTHER_ROW}
        names = [numbers.get(number, OTHER_ROW) for number in range(max(numbers, default=-1) + 1)]
        inserts = any(self.rules[number].focus is None for number in members)
        head = [self.row_count, len(names), inserts, *names]
        reach = REACH if len(set(groups)) * self.row_count * 2 * REACH < MOST_MASK_WORDS else 0
        body: list[int] = []
        starts: dict[tuple[tuple[int, ...], int], int] = {}
        keys = [*((group, reach) for group in groups), (tuple(members), 0)]
        for key in keys:
            if key not in starts:
                starts[key] = len(head) + len(keys) + len(body)
                body += self._group(list(key[0]), key[1])
        return [*head, *(starts[key] for key in keys), *body]

    def _group(self, members: list[int], reach: int) -> list[int]:
        ahead = min(reach, max((len(self.ahead[rule].rows) - 1 for rule in members), default=0))
        behind = min(reach, max((len(self.behind[rule].rows) for rule in members), default=0))
        words = [len(members), max(ahead, 0), behind, *(self.rules[rule].entry for rule in members)]
        for outlines, positions in (self.ahead, range(1, ahead + 1)), (self.behind, range(behind)):
            for position in positions:
                for rules in self._by_row(outlines, position, members):
                    words += split_bits(rules, len(members))
        return words

    def warn_of_shadows(self, prefers_longest: bool) -> None:
        """A rule is shadowed by an earlier one that always applies and accepts all that it does."""
        sources, everyone = self.symbols.sources, list(range(len(self.rules)))
        if len(everyone) < 2 or sources.file_at(self.rules[0].source.at).is_library:
            return
        sides = []
        for outlines in self.ahead, self.behind:
            depth = max(len(outline.rows) for outline in outlines)
            sides.append(
                (outlines, [self._by_row(outlines, position, everyone) for position in range(depth)])
            )
        certain: dict[int, int] = {}  # By the length of their focus.
        alike: dict[str, int] = {}
        covering: dict[tuple[int, int], int] = {}  # The rules that accept all of some rows at a position.
        for number, rule in enumerate(self.rules):
            length = len(self.focus[number].rows)
            rivals = sum(
                rules
                for size, rules in certain.items()
                if (size == 0) == (rule.focus is None)
                and (size == length or size < length and not prefers_longest)
            )
            rivals *= self.focus[number].is_whole or not prefers_longest
            for outlines, positions in sides:
                rows = outlines[number].rows
                for position, masks in enumerate(positions):
                    accepted = rows[position] if position < len(rows) else (1 << self.row_count) - 1
                    if (id(masks), accepted) not in covering:
                        covering[id(masks), accepted] = reduce(
                            and_, (masks[row] for row in _members(accepted)), -1
                        )
                    rivals &= covering[id(masks), accepted]
            text = repr(_without_positions([rule.source.focus, rule.source.left, rule.source.right]))
            rival = next(_members(rivals), alike.get(text))
            if rival is not None:
                earlier = sources.where(self.rules[rival].source.at, rule.source.at)
                sources.warn(
                    rule.source.at, f"this rule never applies, since the one at {earlier} always does first"
                )
            if not rule.source.options:
                alike.setdefault(text, number)
                if (
                    self.ahead[number].is_exact
                    and self.behind[number].is_exact
                    and self.focus[number].is_whole
                ):
                    certain[length] = certain.get(length, 0) | 1 << number


def _without_positions(node: object) -> object:
    if isinstance(node, list):
        return [_without_positions(each) for each in node]
    if isinstance(node, t.Node):
        return type(node).__name__, _without_positions(list(attrs.astuple(node, recurse=False)[1:]))
    return node
