"""Patterns after checking: names are resolved, words are spelled out, and every item has its stream.

An item's `stream` is that of the bracket that it stands in.
"""

from __future__ import annotations

from collections.abc import Iterator

from attrs import Factory, define, field

from delta.compiler.check.stream_declarations import StreamInfo
from delta.syntax import tree as t
from vm.bytecode.module import Field, Stored


@define
class Item:
    at: int = field(eq=False)
    stream: StreamInfo


@define
class Take(Item):
    """One token, or a GAP."""

    is_gap: bool = False
    names: frozenset[str] | None = None
    other_names: list[str] = Factory(list)  # Names that it must not have.
    values: list[tuple[Field, Stored, bool]] = Factory(list)  # A packed field, a value, and has or lacks.
    conditions: list[t.Node] = Factory(list)
    like: list[t.TokenVariable] = Factory(list)
    keeps: list[tuple[t.TokenVariable, int]] = Factory(list)  # Each with the end of its item that it wants.

    @property
    def is_plain(self) -> bool:
        return not (
            self.is_gap or self.other_names or self.values or self.conditions or self.like or self.keeps
        )


@define
class Group(Item):
    inner: StreamInfo
    items: list[Item]


@define
class Either(Item):
    options: list[Item]


@define
class Both(Item):
    first: Item
    second: Item


@define
class Repeat(Item):
    item: Item
    fewest: int
    most: int | None
    count: t.Word | None = None


@define
class Negation(Item):
    item: Item


@define
class Complement(Item):
    item: Item


@define
class Anchor(Item):
    pointer: t.Node


@define
class Here(Item):
    pointer: t.Pointer


@define
class At(Item):
    pointer: t.Pointer


@define
class AtStream(Item):
    other: StreamInfo


@define
class Edge(Item):
    pass


@define
class Forget(Item):
    """Unsets a token variable before the item that may or may not set it."""

    variable: t.TokenVariable


def parts_of(item: Item) -> list[Item]:
    match item:
        case Group():
            return item.items
        case Either():
            return item.options
        case Both():
            return [item.first, item.second]
        case Repeat() | Negation() | Complement():
            return [item.item]
    return []


def walk(item: Item) -> Iterator[Item]:
    yield item
    for part in parts_of(item):
        yield from walk(part)


def takes(item: Item) -> Iterator[Take]:
    """The token tests that move the match."""
    if isinstance(item, Take):
        yield item
    elif not isinstance(item, Negation):
        for part in parts_of(item)[: 1 if isinstance(item, Both) else None]:
            yield from takes(part)


def in_a_row(item: Item) -> list[Item]:
    """The parts of a sequence that take tokens, with its groups opened."""
    if isinstance(item, Group) and item.inner is item.stream:
        return [each for part in item.items for each in in_a_row(part)]
    return [item] if any(takes(item)) else []


def length_range(item: Item) -> tuple[int, int | None]:
    """The fewest and the most stretches that an item takes, in whatever streams."""
    if isinstance(item, Take):
        return 1, 1
    if isinstance(item, Negation):
        return 0, 0
    ranges = [length_range(part) for part in parts_of(item)[: 1 if isinstance(item, Both) else None]]
    fewest, mosts = [low for low, _ in ranges], [high for _, high in ranges if high is not None]
    is_bounded = len(mosts) == len(ranges)
    if isinstance(item, Either):
        return min(fewest), max(mosts) if is_bounded else None
    if isinstance(item, Repeat):
        return item.fewest * fewest[0], item.most * mosts[0] if is_bounded and item.most is not None else None
    return sum(fewest), sum(mosts) if is_bounded else None


def variables_used(item: Item | None) -> tuple[set[str], set[str]]:
    """The names that an item reads, and those that it sets."""
    reads: set[str] = set()
    sets: set[str] = set()
    for part in walk(item) if item else ():
        if isinstance(part, Take):
            reads.update(
                node.name for node in t.walk([part.conditions, part.like]) if isinstance(node, t.Variable)
            )
            sets.update(variable.name for variable, _ in part.keeps)
        elif isinstance(part, Here | At):
            (sets if isinstance(part, Here) else reads).add(part.pointer.name)
        elif isinstance(part, Repeat) and part.count:
            sets.add(part.count.name)
    return reads, sets
