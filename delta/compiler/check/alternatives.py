"""Pairs the alternatives in a rule's change with those that it matches: `{p | t | k} -> {b | d | ɡ}`.

The nth set in the change answers the nth in the focus or, if the focus has none, the nth in each context.
The set that is answered gets a pattern_tree.Choice, by which matching notes the option that it took.
"""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.depth import flattened, nests
from delta.compiler.check.directions import along
from delta.compiler.check.items import NewItem
from delta.compiler.check.rules import CheckedRule
from delta.syntax import tree as t
from delta.syntax.sources import Sources, refuse
from vm.bytecode import opcodes as op

Options = c.Either | c.Take  # A token test is one if it has `options`.
Answer = list[NewItem]


class _Option(NamedTuple):
    """One alternative of a pattern."""

    owner: Options
    position: int

    @property
    def item(self) -> c.Item:
        return self.owner.options[self.position]


class Pairing:
    """Works on one rule, whose checked patterns it alters. `count` is how many choices it has numbered."""

    def __init__(self, rule: CheckedRule, direction: int) -> None:
        self._rule, self._direction = rule, direction
        self.count = 0

    def change(self, items: list[NewItem]) -> list[NewItem]:
        """The items of the change, in which each set of alternatives has the number of its choice."""
        rule, answers = self._rule, [item for item in items if item.options]
        if not answers:
            return items
        if rule.focus and (in_focus := _sets_in([rule.focus])):
            _check_each_takes_tokens(rule.focus, in_focus)
            return self._paired(items, [self._meant(in_focus, answers)], "the focus")
        in_contexts = [_sets_in(list(along(self._direction, each.sides))) for each in rule.contexts]
        if not any(in_contexts):
            refuse(
                answers[0].at,
                "these alternatives need as many in the focus or the context, outside any repetition, as in "
                "`{p | t} -> {b | d}`; for variants, write a rule for each, with `, optional`",
            )
        place = "the context" if len(in_contexts) == 1 else "one of the contexts"
        return self._paired(items, [self._meant(sets, answers) for sets in in_contexts], place)

    def _meant(self, sets: list[Options], answers: list[NewItem]) -> list[Options]:
        """The sets to answer. Classes that go by a name are passed over if only the others fit."""
        if len(sets) <= len(answers) or all(map(_fits, sets, answers)):
            return sets
        written = {node.at for node in t.walk(self._rule.source) if isinstance(node, t.Either | t.Attributes)}
        others = [each for each in sets if each.at in written]
        return others if len(others) >= len(answers) and all(map(_fits, others, answers)) else sets

    @nests
    def _paired(self, items: list[NewItem], sources: list[list[Options]], place: str) -> list[NewItem]:
        """Some items, answering the sets of each source. There is one source unless they are contexts."""
        paired, number = [], 0
        for item in items:
            if item.options:
                if any(number >= len(sets) for sets in sources):
                    refuse(item.at, f"{place} has no set of alternatives left for these to answer")
                item = self._answering(item, [sets[number] for sets in sources], place)
                number += 1
            paired.append(item)
        return paired

    def _answering(self, item: NewItem, sets: list[Options], place: str) -> NewItem:
        """A set of the change, answering one set from each source.

        A set that is a whole option of another counts as its own options, if that makes the counts equal.
        """
        answers, sources = _all_answers(item), list(map(_all_options, sets))
        if unequal := [options for options in sources if len(options) != len(answers)]:
            if any(len(each.options) != len(item.options) for each in sets):
                counts = f"the change has {len(answers)} alternatives, but {place} has {len(unequal[0])}"
                refuse(item.at, f"{counts}; they correspond one to one")
            answers, sources = item.options, list(map(_own_options, sets))
        number, self.count = self.count, self.count + 1
        paired = []
        for index, (answer, *options) in enumerate(zip(answers, *sources, strict=True)):
            for owner, position in options:
                owner.choice = owner.choice or c.Choice(number, {})
                owner.choice.answers[position] = index
            inner = [_sets_in([option.item]) for option in options]
            paired.append(self._paired(answer, inner, f"the same alternative of {place}"))
        return attrs.evolve(item, options=paired, choice=number)


def _sets_in(patterns: list[c.Item]) -> list[Options]:
    """The sets of alternatives that any match of some patterns passes once, as they are written."""
    found: list[Options] = []
    pending = patterns[::-1]
    while pending:
        item = pending.pop()
        if isinstance(item, Options) and item.options:
            found.append(item)
        elif isinstance(item, c.Group | c.Both | c.KeepRun):
            pending += c.parts_of(item)[::-1]
    return found


def _own_options(options: Options) -> list[_Option]:
    return [_Option(options, position) for position in range(len(options.options))]


@nests
def _all_options(options: Options) -> list[_Option]:
    """A set's options, with those of any set that is the whole of one in its place."""
    found = []
    for option in _own_options(options):
        item = option.item
        while isinstance(item, c.Group) and len(item.items) == 1:
            item = item.items[0]
        found += _all_options(item) if isinstance(item, Options) and item.options else [option]
    return found


@nests
def _all_answers(item: NewItem) -> list[Answer]:
    """The same for a set of the change."""
    found = []
    for answer in item.options:
        is_set = len(answer) == 1 and answer[0].opcode == op.SWITCH
        found += _all_answers(answer[0]) if is_set else [answer]
    return found


def _fits(options: Options, item: NewItem) -> bool:
    return len(options.options) == len(item.options) or len(_all_options(options)) == len(_all_answers(item))


def _check_each_takes_tokens(focus: c.Item, sets: list[Options]) -> None:
    """A focus that has taken nothing does not match, so `{a | ∅} -> {e | i}` would never insert."""
    if c.length_of(focus).fewest == 0:
        for option in (each for options in sets for each in _all_options(options)):
            if not c.may_take(option.item):
                refuse(
                    option.item.at, "a focus must take a token; to insert, write a rule whose focus is `0`"
                )


def warn_of_hidden_options(sources: Sources, rule: CheckedRule, direction: int) -> None:
    """In `{o | oj} -> {u | e}` the first is always taken, unless what lies beyond it has to match too."""
    row = along(direction, c.in_a_row(rule.focus)) if rule.focus else []
    if (
        not row
        or not isinstance(row[-1], c.Either)
        or any(each.ahead for each in rule.contexts)
        or rule.exceptions
    ):
        return
    earlier: list[Sequence[c.Item]] = []
    for option in row[-1].options:
        items = along(direction, c.in_a_row(option))
        if any(flattened(list(items[: len(each)])) == flattened(list(each)) for each in earlier):
            sources.warn(
                option.at, "an earlier alternative is always taken in place of this one; put this first"
            )
        earlier.append(items)
