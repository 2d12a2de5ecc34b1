"""Patterns after checking: names are resolved, words are spelled out, and every item has its stream.

patterns.py makes these items, emit/matching.py gives their instructions, and rule_outlines.py says
what a rule table can know of them. An item that holds others has to be known to `parts_of`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import Factory, define, field

from delta.compiler.check.depth import nests
from delta.compiler.check.streams import StreamInfo
from delta.syntax import tree as t
from vm.bytecode.module import Field, Stored


class ValueTest(NamedTuple):
    """A token has a value in a packed field, or lacks it."""

    field: Field
    value: Stored
    has: bool


class Keep(NamedTuple):
    """`!$v` stores the token that is taken."""

    variable: t.TokenVariable
    end: int | None = None  # If its item may take several tokens: the direction of the one that it wants.


@define
class Item:
    """A part of a pattern."""

    at: int = field(eq=False)
    stream: StreamInfo  # That of the bracket that it stands in.


@define
class Take(Item):
    """One token that passes all these tests, or a GAP."""

    is_gap: bool = False
    names: frozenset[str] | None = None  # It has one of these names; with None, any.
    other_names: list[str] = Factory(list)  # It has none of these.
    values: list[ValueTest] = Factory(list)
    conditions: list[t.Node] = Factory(list)  # Tests in which a field's name means this token's field.
    like: list[t.TokenVariable] = Factory(list)  # It has the name of each of these tokens.
    keeps: list[Keep] = Factory(list)

    @property
    def is_plain(self) -> bool:
        """Whether it does nothing but test `names`."""
        return not (
            self.is_gap or self.other_names or self.values or self.conditions or self.like or self.keeps
        )


@define
class Group(Item):
    """A bracket or a sequence, whose items are matched in the `inner` stream."""

    inner: StreamInfo
    items: list[Item]


@define
class Either(Item):
    """`a | b`, tried in order."""

    options: list[Item]


@define
class Both(Item):
    """`a & b`: the second spans just what the first took."""

    first: Item
    second: Item


@define
class Repeat(Item):
    """`a?`, `a**`, `a++` or `a*2..3`, which takes as many as it can."""

    item: Item
    fewest: int
    most: int | None  # None for no limit.
    count: t.Word | None = None  # The variable of a `!n` after it.


@define
class Negation(Item):
    """`[' a ']`: the item does not match here. It takes nothing."""

    item: Item


@define
class Complement(Item):
    """`~a`: as many tokens as the item would take, but others."""

    item: Item


@define
class Anchor(Item):
    """`_^p`: where matching starts."""

    pointer: t.Node


@define
class Here(Item):
    """`!^p` stores this place."""

    pointer: t.Pointer


@define
class At(Item):
    """`^p`: this place is the pointer's."""

    pointer: t.Pointer


@define
class AtStream(Item):
    """`[%other]`: this place is a mark of the other stream."""

    other: StreamInfo


@define
class Edge(Item):
    """`#`: this place is an end of the rules' range, or of the fence."""


@define
class Forget(Item):
    """Unsets a token variable before the item that may or may not set it."""

    variable: t.TokenVariable


def sequence(at: int, stream: StreamInfo, items: list[Item]) -> Group:
    """Some items in a row, as one."""
    return Group(at, stream, stream, items)


def parts_of(item: Item) -> Sequence[Item]:
    """The items directly inside an item, from left to right."""
    match item:
        case Take():
            return ()
        case Group():
            return item.items
        case Negation() | Repeat() | Complement():
            return (item.item,)
        case Either():
            return item.options
        case Both():
            return (item.first, item.second)
    return ()


def _moving_parts(item: Item) -> Sequence[Item]:
    """Those of an item's parts that move the match, where the others only look."""
    if isinstance(item, Negation):
        return ()
    return (item.first,) if isinstance(item, Both) else parts_of(item)


def walk(item: Item) -> Iterator[Item]:
    """An item and all that is inside it, as they are written."""
    pending = [item]
    while pending:
        each = pending.pop()
        yield each
        pending += parts_of(each)[::-1]


def takes(item: Item) -> Iterator[Take]:
    """The token tests that move the match."""
    pending = [item]
    while pending:
        each = pending.pop()
        if isinstance(each, Take):
            yield each
        else:
            pending += _moving_parts(each)[::-1]


def may_take(item: Item) -> bool:
    return any(takes(item))


def in_a_row(item: Item) -> list[Item]:
    """The parts of a sequence that take tokens, with its groups opened."""
    row, pending = [], [item]
    while pending:
        each = pending.pop()
        if isinstance(each, Group) and each.inner is each.stream:
            pending += reversed(each.items)
        elif may_take(each):
            row.append(each)
    return row


class Length(NamedTuple):
    """How many stretches an item may take, in whatever streams."""

    fewest: int
    most: int | None  # None for no limit.


ONE_STRETCH = Length(1, 1)


@nests
def length_of(item: Item) -> Length:
    """The bounds that follow from the item's form alone."""
    if isinstance(item, Take):
        return ONE_STRETCH
    parts = [length_of(part) for part in _moving_parts(item)]
    fewests = [part.fewest for part in parts]
    mosts = [part.most for part in parts if part.most is not None]
    is_bounded = len(mosts) == len(parts)
    if isinstance(item, Either):
        return Length(min(fewests), max(mosts) if is_bounded else None)
    if isinstance(item, Repeat):
        most = item.most * sum(mosts) if is_bounded and item.most is not None else None
        return Length(item.fewest * sum(fewests), most)
    return Length(sum(fewests), sum(mosts) if is_bounded else None)


class Usage(NamedTuple):
    """The names that an item reads, and those that it sets."""

    reads: set[str]
    sets: set[str]


def variables_used(item: Item | None) -> Usage:
    """What an item does with variables. Any word in a condition counts as read, be it a field's name."""
    usage = Usage(set(), set())
    if item is None:
        return usage
    for part in walk(item):
        match part:
            case Take():
                if part.conditions or part.like:
                    nodes = t.walk([part.conditions, part.like])
                    usage.reads.update(node.name for node in nodes if isinstance(node, t.Variable))
                for keep in part.keeps:
                    usage.sets.add(keep.variable.name)
            case Here():
                usage.sets.add(part.pointer.name)
            case At():
                usage.reads.add(part.pointer.name)
            case Repeat() if part.count:
                usage.sets.add(part.count.name)
    return usage
