"""Patterns after checking: names are resolved, words are spelled out, and every item has its stream.

patterns.py makes these items, emit/matching.py gives their instructions, and rule_outlines.py says
what a rule table can know of them. An item that holds others has to be known to `parts_of`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from attrs import Factory, define, evolve, field

from delta.compiler.check.depth import flattened, nests
from delta.compiler.check.streams import StreamInfo
from delta.syntax import tree as t
from vm.bytecode.streams import Field, Stored


class ValueTest(NamedTuple):
    """A token has a value in a packed field, or lacks it."""

    field: Field
    value: Stored
    has: bool


class Agreement(NamedTuple):
    """`αback` or `-αback`: a field has the value of a feature variable, or the other of its two."""

    field: Field
    variable: t.Word  # The Greek letter.
    is_opposite: bool


class Choice(NamedTuple):
    """Some alternatives decide which of those in a rule's change is made."""

    number: int  # Of the change's set.
    answers: dict[int, int]  # For the index of an option here, the index of its answer there.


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
    agreements: list[Agreement] = Factory(list)
    conditions: list[t.Node] = Factory(list)  # Tests in which a field's name means this token's field.
    like: list[t.TokenVariable] = Factory(list)  # It has the name of each of these tokens.
    keeps: list[Keep] = Factory(list)
    # If `names` were written as alternatives, those. They are not matched, and so are not its parts.
    options: list[Item] = field(factory=list, eq=False)
    choice: Choice | None = None

    @property
    def fields_tested(self) -> list[Field]:
        """Those that it tests for a value or by a feature variable."""
        fields = [each.field for each in self.values] + [each.field for each in self.agreements]
        return list({field.name: field for field in fields}.values())

    @property
    def is_plain(self) -> bool:
        """Whether it does nothing but test `names`."""
        tests_fields = self.values or self.agreements or self.conditions
        return not (self.is_gap or self.other_names or tests_fields or self.like or self.keeps)


@define
class Group(Item):
    """A bracket or a sequence, whose items are matched in the `inner` stream."""

    inner: StreamInfo
    items: list[Item]


@define
class Either(Item):
    """`a | b`, tried in order."""

    options: list[Item]
    choice: Choice | None = None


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
class KeepRun(Item):
    """`a !$$x` stores the tokens that the item passes over."""

    item: Item
    variable: t.RunVariable


@define
class SameRun(Item):
    """`$$x`: tokens with the names of those in the variable."""

    variable: t.RunVariable
    item: Repeat  # Any number of any tokens, which is all that can be told of it in advance.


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


def any_tokens(at: int, stream: StreamInfo, fewest: int = 0, most: int | None = None) -> Repeat:
    return Repeat(at, stream, Take(at, stream), fewest, most)


def parts_of(item: Item) -> Sequence[Item]:
    """The items directly inside an item, from left to right."""
    match item:
        case Take():
            return ()
        case Group():
            return item.items
        case Negation() | Repeat() | Complement() | KeepRun() | SameRun():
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


def affirmed(item: Item) -> Iterator[Item]:
    """As `walk`, but without what is inside a negation or a complement, where a match sets nothing."""
    pending = [item]
    while pending:
        each = pending.pop()
        yield each
        if not isinstance(each, Negation | Complement):
            pending += parts_of(each)[::-1]


def agreements_in(items: Iterable[Item]) -> list[Agreement]:
    """Those of the token tests among some items."""
    return [agreement for item in items if isinstance(item, Take) for agreement in item.agreements]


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


@nests
def shape_of(item: Item) -> Item:
    """What takes as many tokens as the item would, whatever they are, and sets the same variables."""
    match item:
        case Take():
            return Take(item.at, item.stream, keeps=item.keeps)
        case Group():
            return evolve(item, items=[shape_of(each) for each in item.items])
        case Either():
            distinct: list[Item] = []
            seen: list[object] = []
            for shape in map(shape_of, item.options):
                if (flat := flattened(shape)) not in seen:
                    seen.append(flat)
                    distinct.append(shape)
            return Either(item.at, item.stream, distinct)
        case Repeat() | KeepRun():
            return evolve(item, item=shape_of(item.item))
        case Both():
            return shape_of(item.first)
        case Complement() | SameRun():
            return shape_of(item.item)
        case Forget() | Here():
            return item
    return sequence(item.at, item.stream, [])


class Usage(NamedTuple):
    """The names that an item reads, and those that it sets."""

    reads: set[str]
    sets: set[str]


def has_variables(items: Iterable[Item]) -> bool:
    """Whether any of some items, not counting what is inside them, may read or set a variable."""
    for item in items:
        match item:
            case Take():
                if item.conditions or item.like or item.keeps or item.agreements:
                    return True
            case Here() | At() | KeepRun() | SameRun() | Repeat(count=t.Word()):
                return True
    return False


def variables_used(item: Item | None) -> Usage:
    """What an item does with variables. Any word in a condition counts as read, be it a field's name.

    A feature variable is set wherever it is tested, but under a negation, where it is read.
    """
    usage = Usage(set(), set())
    if item is None:
        return usage
    letters: set[str] = set()
    for part in walk(item):
        match part:
            case Take():
                if part.conditions or part.like:
                    nodes = t.walk([part.conditions, part.like])
                    usage.reads.update(node.name for node in nodes if isinstance(node, t.Variable))
                for keep in part.keeps:
                    usage.sets.add(keep.variable.name)
                for agreement in part.agreements:
                    letters.add(agreement.variable.name)
            case KeepRun():
                usage.sets.add(part.variable.name)
            case SameRun():
                usage.reads.add(part.variable.name)
            case Here():
                usage.sets.add(part.pointer.name)
            case At():
                usage.reads.add(part.pointer.name)
            case Repeat() if part.count:
                usage.sets.add(part.count.name)
    if letters:
        usage.sets.update(each.variable.name for each in agreements_in(affirmed(item)))
        usage.reads.update(letters - usage.sets)
    return usage
