"""What can be told of a scan's rules from the names of the tokens around its place.

Names that no rule tells apart share a *row*. Under these two rules, `c` has a row, `e` and `i` share one,
`a` has one, and all other names are in OTHER_ROW; GAP and the edge of the range have rows of their own.

    c -> s / _ {e | i};
    c -> k / a _;

A rule's *outline* is the rows that it accepts at each position: the first rule's is {c}, {e i} from the
place onward. An outline may accept more than its rule does, but never less. Rule tables
(emit/rule_tables.py) and the warnings of shadowed_rules.py are both made from outlines.

A set of rows or of rules is an int, in which bit n stands for the nth.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.depth import nests
from delta.compiler.check.directions import along, opposite
from delta.compiler.check.rules import CheckedRule
from delta.compiler.check.streams import StreamInfo
from vm.bytecode.lookup_tables import EDGE_ROW, FIRST_NAME_ROW, GAP_ROW, OTHER_ROW
from vm.bytecode.streams import Stored

_ANY_OTHER = ""  # Stands for all the names that are neither declared nor mentioned in a rule.


def members(bits: int) -> Iterator[int]:
    """The numbers in a set, from the least."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class Outline(NamedTuple):
    """The rows that some items accept at each of their first positions."""

    rows: list[int]
    is_whole: bool = True  # They take just so many stretches, so what follows them can be placed.
    is_exact: bool = True  # They test nothing else, so they match wherever the outline does.


class _NameTest(NamedTuple):
    """The part of a token test that the token's name decides."""

    names: frozenset[str] | None
    other_names: tuple[str, ...]
    values: tuple[tuple[str, Stored, bool], ...]  # A defining field's name, a value, and has or lacks.


class Outlines:
    """The rows for the rules of one scan, and three outlines for each rule.

    `focus` is of the focus alone, `ahead` of the focus and the context beyond it, and `behind` of the
    other context. Each starts at the scan's place, and accepts what any of the rule's contexts does.
    """

    def __init__(self, stream: StreamInfo, direction: int, rules: list[CheckedRule]) -> None:
        self.stream = stream
        self.rules = rules
        self.row_of: dict[str, int] = {}  # For the names that are not in OTHER_ROW.
        self.row_count = FIRST_NAME_ROW
        self._rows_passing: dict[_NameTest, int] = {}
        self._sort_names()
        self.focus = [self._of_sequence([rule.focus], direction) for rule in rules]
        self.ahead = [
            _any_of([self._of_sequence([rule.focus, each.ahead], direction) for each in rule.contexts])
            for rule in rules
        ]
        self.behind = [
            _any_of([self._of_sequence([each.behind], opposite(direction)) for each in rule.contexts])
            for rule in rules
        ]

    def accepting(self, outlines: Sequence[Outline], position: int) -> list[int]:
        """For each row, the set of these outlines that accept it at a position. Short ones accept all."""
        indifferent = 0
        by_rows: dict[int, int] = {}  # Many outlines accept the same rows, and are dealt with together.
        for number, outline in enumerate(outlines):
            if position < len(outline.rows):
                rows = outline.rows[position]
                by_rows[rows] = by_rows.get(rows, 0) | 1 << number
            else:
                indifferent |= 1 << number
        accepting = [indifferent] * self.row_count
        for rows, alike in by_rows.items():
            for row in members(rows):
                accepting[row] |= alike
        return accepting

    # Rows

    def _sort_names(self) -> None:
        """Give one row to all the names that pass the same tests, and note the rows that pass each test."""
        tests = list(dict.fromkeys(map(self._name_test, self._token_tests())))
        names = {_ANY_OTHER, *self.stream.tokens}
        for test in tests:
            names.update(test.names or (), test.other_names)
        passers = {test: self._passing(test, names) for test in tests}

        passed: dict[str, set[int]] = {name: set() for name in names}
        for number, test in enumerate(tests):
            for name in passers[test]:
                passed[name].add(number)
        row_for = {frozenset(passed[_ANY_OTHER]): OTHER_ROW}
        for name in sorted(names):
            row = row_for.setdefault(frozenset(passed[name]), self.row_count)
            if row == self.row_count:
                self.row_count += 1
            if row != OTHER_ROW:
                self.row_of[name] = row

        for test in tests:
            rows = {self.row_of.get(name, OTHER_ROW) for name in passers[test]}
            self._rows_passing[test] = sum(1 << row for row in rows)

    def _token_tests(self) -> Iterator[c.Take]:
        """Every test that the rules make of a token of the scanned stream."""
        for rule in self.rules:
            for item in rule.items:
                if isinstance(item, c.Take) and item.stream is self.stream:
                    yield item

    def _name_test(self, take: c.Take) -> _NameTest:
        defining = self.stream.defining
        values = [(field.name, value, has) for field, value, has in take.values if field.name in defining]
        return _NameTest(take.names, tuple(take.other_names), tuple(values))

    def _passing(self, test: _NameTest, names: set[str]) -> list[str]:
        """Those of the names whose tokens pass a test. Diacritics may give any other name any values."""
        passing = []
        for name in names if test.names is None else test.names:
            declared = self.stream.settings_of(name)
            has_values = all(
                _is_same_value(declared.get(field), value) == has for field, value, has in test.values
            )
            may_be_composed = name == _ANY_OTHER and self.stream.notation is not None
            if name not in test.other_names and (has_values or may_be_composed):
                passing.append(name)
        return passing

    # Outlines

    def _of_sequence(self, items: Sequence[c.Item | None], direction: int) -> Outline:
        """Items in the order of matching. The outline stops at the first whose length is not fixed."""
        present = [item for item in items if item]
        rows: list[int] = []
        is_exact = True
        for item in present:
            part = self._of_token(item) if isinstance(item, c.Take) else self._of_item(item, direction)
            rows += part.rows
            is_exact = is_exact and part.is_exact
            if not part.is_whole:
                return Outline(rows, is_whole=False, is_exact=is_exact and item is present[-1])
        return Outline(rows, is_exact=is_exact)

    def _of_token(self, take: c.Take) -> Outline:
        if take.is_gap:
            return Outline([1 << GAP_ROW])
        test = self._name_test(take)
        tests_more = len(test.values) < len(take.values) or take.agreements or take.conditions or take.like
        is_open_ended = test.values and test.names is None and self.stream.notation  # See `_passing`.
        return Outline([self._rows_passing[test]], is_exact=not (tests_more or is_open_ended))

    @nests
    def _of_item(self, item: c.Item, direction: int) -> Outline:
        """Any item's outline. That of an item which has no case here accepts everything."""
        match item:
            case c.Take():
                return self._of_token(item)
            case c.Edge():
                return Outline([1 << EDGE_ROW], is_whole=False)
            case c.Group() if item.inner is self.stream:
                return self._of_sequence(along(direction, item.items), direction)
            case c.Either():
                return _either([self._of_item(option, direction) for option in item.options])
            case c.Repeat() if item.fewest > 0:
                return Outline(self._of_item(item.item, direction).rows, is_whole=False, is_exact=False)
            case c.Both():
                return self._of_item(item.first, direction)._replace(is_exact=False)
            case c.KeepRun():
                return self._of_item(item.item, direction)
            case c.Here() | c.Forget():
                return Outline([])
        return Outline([], is_whole=not self._may_move(item), is_exact=False)

    def _may_move(self, item: c.Item) -> bool:
        """A bracket of another stream may pass tokens without taking any, where that stream is empty."""
        brackets = (part for part in c.affirmed(item) if isinstance(part, c.Group))
        return c.may_take(item) or any(bracket.inner is not self.stream for bracket in brackets)


def _is_same_value(first: Stored, second: Stored) -> bool:
    """A binary field that is false is the same as one that is unset."""
    return (first or None) == (second or None)


def _any_of(contexts: list[Outline]) -> Outline:
    """One side of several contexts is never exact, as it does not say which other side goes with it."""
    return contexts[0] if len(contexts) == 1 else _either(contexts)._replace(is_exact=False)


def _either(options: list[Outline]) -> Outline:
    """What any of some outlines accepts, as far as the shortest goes.

    Over several positions that is not exact: for `a b | c d`, it accepts `a d` too.
    """
    length = min(len(option.rows) for option in options)
    rows = [0] * length
    for option in options:
        for position in range(length):
            rows[position] |= option.rows[position]
    is_whole = all(option.is_whole and len(option.rows) == length for option in options)
    is_exact = is_whole and length == 1 and all(option.is_exact for option in options)
    return Outline(rows, is_whole, is_exact)
