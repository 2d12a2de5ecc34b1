"""Instructions for a checked pattern. To fail is to backtrack, so the caller opens a test first."""

from collections.abc import Sequence
from typing import NamedTuple

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.anchors import Anchored, Joined
from delta.compiler.check.depth import nests
from delta.compiler.check.directions import along
from delta.compiler.check.effects import has_effects
from delta.compiler.check.streams import StreamInfo
from delta.compiler.emit.emitter import Label
from delta.compiler.emit.protocols import Conditions, Values
from delta.compiler.emit.token_matching import emit_next
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM
from vm.bytecode.opcodes import Kind

MOST_CODE_WORDS = 4_000_000  # Each complement of unequal lengths doubles the code after it.


class Ends(NamedTuple):
    """The registers of the two ends of a range."""

    left: int
    right: int

    def towards(self, direction: int) -> int:
        return self.right if direction == RIGHTWARD else self.left


class Matcher:
    """Emits the patterns of one test, item by item in the order in which they are matched.

    rule_matcher.py adds what only a rewrite rule has.
    Where a method takes `rest`, that is the items to be matched afterwards, which a complement looks at.
    """

    def __init__(self, values: Values, conditions: Conditions) -> None:
        self.values = values
        self.conditions = conditions
        self.out = values.out
        self.symbols = values.out.symbols
        self.direction = RIGHTWARD
        self.stream: StreamInfo | None = None  # The stream being matched, where that is certain.
        self.edges: Ends | None = None  # What `#` tests.
        self.fence: Ends | None = None  # What no token may lie beyond.
        self._start = len(self.out.code)

    # Whole patterns

    @nests
    def test(self, test: Anchored | Joined, fence: StreamInfo | None) -> None:
        """A pattern that stands as a test."""
        if isinstance(test, Anchored):
            self._anchored(test, fence)
        else:
            for each in test.tests if test.needs_all else self.out.alternatives(test.tests):
                self.test(each, fence)

    def _anchored(self, test: Anchored, fence: StreamInfo | None) -> None:
        """Match leftwards from the anchor, and then rightwards from it."""
        out, stream = self.out, test.anchor.stream
        out.mark(test.anchor.at, ITEM)
        anchor = self.values.pointer(test.anchor.pointer, stream)
        if test.after and any(c.variables_used(each).sets for each in test.before):
            original, anchor = anchor, out.temporary(Kind.POINTER)  # The left side may set it anew.
            out.emit(op.POINT, anchor, original)
        if fence:
            self.edges = self.fence = Ends(out.temporary(Kind.POINTER), out.temporary(Kind.POINTER))
            side = RIGHTWARD if any(map(c.may_take, test.after)) else LEFTWARD
            out.emit(op.UNIT, *self.fence, anchor, fence.index, side)
        if test.before:
            self.start_at(anchor, stream, LEFTWARD)
            self._in_order(test.before, [])
        if test.after or not test.before:
            self.start_at(anchor, stream, RIGHTWARD)
            self._in_order(test.after, [])

    def start_at(self, pointer: int, stream: StreamInfo, direction: int) -> None:
        self.out.emit(op.ANCHOR, pointer, stream.index)
        self.stream, self.direction = stream, direction

    def enter(self, stream: StreamInfo) -> None:
        """Go on in a stream, unless the match is sure to be in it."""
        if self.stream is not stream:
            self.out.emit(op.ENTER, stream.index, self.direction)
            self.stream = stream

    # Items

    def item(self, item: c.Item, rest: list[c.Item]) -> None:
        """Any item. Each that can fail by itself has a row in the line table, for a debugger to blame."""
        out = self.out
        if isinstance(item, c.Forget):
            out.emit(op.FORGET, out.scope.write(item.variable))
            return
        only_holds_others = isinstance(item, (c.Group, c.Either, c.Repeat, c.Both, c.KeepRun))
        if not only_holds_others or self.stream is not item.stream:
            out.mark(item.at, ITEM)
        self.enter(item.stream)
        if isinstance(item, c.Take):
            self._take(item)
        else:
            self._other_item(item, rest)

    @nests
    def _other_item(self, item: c.Item, rest: list[c.Item]) -> None:
        """Any item but a token. A new kind of item gets its case here."""
        out = self.out
        match item:
            case c.Group():
                self._group(item, rest)
            case c.Negation():
                self._fail_if_matched([item.item], item.at)
            case c.Either():
                self._either(item, rest)
            case c.Repeat():
                self._repeat(item)
            case c.Both():
                self._both(item, rest)
            case c.Complement():
                self._complement(item, rest)
            case c.KeepRun():
                self._keep_run(item, rest)
            case c.SameRun():
                out.emit(op.NEXT_RUN, self.direction, out.scope.read(item.variable))
                self._stay_inside_fence()
            case c.Here():
                out.emit(op.HERE, out.scope.write(item.pointer), self.direction)
            case c.At():
                out.emit(op.AT, out.scope.read(item.pointer), self.direction)
            case c.AtStream():
                out.emit(op.AT_STREAM, item.other.index, self.direction)
            case c.Edge():
                assert self.edges is not None
                self._edge(self.edges)
            case c.Anchor():
                refuse(
                    item.at, "a rewrite rule needs no anchor; its `_` stands apart from a pointer after it"
                )
            case _:
                raise NotImplementedError(type(item).__name__)

    def _edge(self, edges: Ends) -> None:
        self.out.emit(op.AT_EITHER, *edges, self.direction)

    def _in_order(self, items: Sequence[c.Item], rest: list[c.Item]) -> None:
        """Items that are already in the order of matching."""
        # Copying what follows each item would make a long sequence slow, and only a complement needs it.
        needs_rest = len(items) > 1 and any(map(_has_complement, items))
        fence = self.fence
        for index, item in enumerate(items):
            is_last = index == len(items) - 1
            if fence and not is_last and _are_tokens_in_a_row(item, items[index + 1]):
                self.fence = None  # It is enough that the last of them is inside the fence.
            self.item(item, [*items[index + 1 :], *rest] if needs_rest else rest)
            self.fence = fence

    def _group(self, group: c.Group, rest: list[c.Item]) -> None:
        """A bracket. Its variables are forgotten first, whichever way the match goes."""
        if group.inner is not self.stream:
            self.out.mark(group.at, ITEM)
            self.enter(group.inner)
        forgets = [each for each in group.items if isinstance(each, c.Forget)]
        others = [each for each in group.items if not isinstance(each, c.Forget)]
        self._in_order([*forgets, *along(self.direction, others)], rest)

    def _either(self, item: c.Either, rest: list[c.Item]) -> None:
        """Alternatives. The stream after them is certain only if they all end in the same."""
        ending_in: set[StreamInfo | None] = set()
        for position in self.out.alternatives(range(len(item.options))):
            self.stream = item.stream
            self._option(item, position, rest)
            ending_in.add(self.stream)
        self.stream = ending_in.pop() if len(ending_in) == 1 else None

    def _option(self, item: c.Either, position: int, rest: list[c.Item]) -> None:
        self.item(item.options[position], rest)

    def _keep_run(self, item: c.KeepRun, rest: list[c.Item]) -> None:
        out = self.out
        start = out.temporary(Kind.SAVED)
        out.emit(op.SAVE, start)
        self.item(item.item, rest)
        out.emit(op.KEEP_RUN, out.scope.write(item.variable), start, item.stream.index, self.direction)

    def _repeat(self, item: c.Repeat) -> None:
        """A loop that takes as many turns as it can, and notes before each the choice of stopping there."""
        out, constant = self.out, self.symbols.constant
        one = constant(1)
        again, turn, done = Label(), Label(), Label()
        count = None  # `?`, `**` and `++` need none.
        if item.count or item.fewest > 1 or (item.most is not None and item.most > 1):
            count = out.temporary(Kind.VALUE)
            out.emit(op.MOVE, count, constant(0))
        elif item.fewest == 1:
            out.emit_jump(op.JUMP, turn)

        out.place(again)
        if count is not None and item.most is not None:
            out.emit_jump(op.UNLESS_LESS, count, constant(item.most), done)
        if count is not None and item.fewest > 0:
            out.emit_jump(op.UNLESS_AT_MOST, constant(item.fewest), count, turn)
        out.emit_jump(op.CHOICE, done)

        out.place(turn)
        start = None  # A turn that takes nothing is the last, or the loop would never end.
        if item.most != 1 and c.length_of(item.item).fewest == 0:
            start = out.temporary(Kind.SAVED)
            out.emit(op.SAVE, start)
        self.stream = between_turns = None if _leaves_stream(item) else item.stream
        self.item(item.item, [])
        if count is not None:
            out.emit(op.ADD, count, count, one)
        if start is not None:
            out.emit_jump(op.TRY, done)
            out.emit(op.MOVED, start)
            out.emit(op.COMMIT)
        if item.most != 1:
            out.emit_jump(op.JUMP, again)

        out.place(done)
        self.stream = between_turns
        if item.count and count is not None:
            out.emit(op.MOVE, out.scope.write(item.count), count)

    def _both(self, item: c.Both, rest: list[c.Item]) -> None:
        """Match the first, go back, and match the second to the same end. In `a & ~b`, `b` must not."""
        out = self.out
        start, end = out.temporary(Kind.SAVED), out.temporary(Kind.SAVED)
        out.emit(op.SAVE, start)
        self.item(item.first, rest)
        ending_in = self.stream
        out.emit(op.SAVE, end)
        if isinstance(item.second, c.Complement):
            otherwise = Label()
            out.emit_jump(op.TRY, otherwise)
            self._spanning(item.second.item, item.stream, start, end)
            out.emit(op.REFUTE)
            out.place(otherwise)
        else:
            self._spanning(item.second, item.stream, start, end)
        self.stream = ending_in

    def _spanning(self, item: c.Item, stream: StreamInfo, start: int, end: int) -> None:
        """Match an item from one saved place, which is in the stream, to another."""
        self.out.emit(op.RESTORE, start)
        self.stream = stream
        self.item(item, [])
        self.out.emit(op.MEETS, end, self.direction)

    def _fail_if_matched(self, items: list[c.Item], at: int) -> None:
        """Fail if some items match from here, and otherwise stay here."""
        stream, otherwise = self.stream, Label()
        self.out.emit_jump(op.TRY, otherwise)
        self._in_order(items, [])
        self.out.mark(at, ITEM)
        self.out.emit(op.REFUTE)
        self.out.place(otherwise)
        self.stream = stream

    def _complement(self, item: c.Complement, rest: list[c.Item]) -> None:
        """TooLiP's definition: tokens of the item's length, unless the item and all that follows it match.

        If the item has only one length, what follows is the same either way, and can be left out.
        """
        if len(self.out.code) - self._start > MOST_CODE_WORDS:
            refuse(item.at, "this pattern has too many complements of unequal lengths; split it")
        length = c.length_of(item.item)
        self._fail_if_matched([item.item] if length.fewest == length.most else [item.item, *rest], item.at)
        self.item(c.shape_of(item.item), rest)

    # Tokens

    def _take(self, take: c.Take) -> None:
        """One token. It is stored last, so that its conditions see the variables as they were before it."""
        out = self.out
        emit_next(out, take, self.direction)
        self._stay_inside_fence()
        self._compare(take)
        for variable, end in take.keeps:
            out.scope.note_token(variable, take.stream)
            is_met_first = end is not None and end != self.direction
            out.emit(op.KEEP_FIRST if is_met_first else op.KEEP, out.scope.write(variable))

    def _stay_inside_fence(self) -> None:
        if self.fence:
            self.out.emit(op.WITHIN, self.fence.towards(self.direction), self.direction)

    def _compare(self, take: c.Take) -> None:
        """Those tests of the token just taken that may read variables."""
        self._compare_names(take)
        if take.conditions:
            self._test_conditions(take)

    def _compare_names(self, take: c.Take) -> None:
        for variable in take.like:
            self.out.emit(op.LIKE, self.out.scope.read(variable))

    def _test_conditions(self, take: c.Take) -> None:
        """Test the token just taken. The place is saved around conditions that may run patterns."""
        out = self.out
        token = out.temporary(Kind.TOKEN)
        out.emit(op.KEEP, token)
        if not any(has_effects(self.symbols, each) for each in take.conditions):
            self._attempt_conditions(take, token)
            return
        place = out.temporary(Kind.SAVED)
        out.emit(op.SAVE, place)
        self._attempt_conditions(take, token)
        out.emit(op.RESTORE, place)
        out.emit(op.RETAKE, token)

    def _attempt_conditions(self, take: c.Take, token: int) -> None:
        with self.out.scope.about_token(token, take.stream):
            for condition in take.conditions:
                self.conditions.attempt(condition)


def _are_tokens_in_a_row(first: c.Item, second: c.Item) -> bool:
    return isinstance(first, c.Take) and isinstance(second, c.Take) and first.stream is second.stream


def _has_complement(item: c.Item) -> bool:
    return any(isinstance(part, c.Complement) for part in c.walk(item))


def _leaves_stream(item: c.Item) -> bool:
    return any(isinstance(part, c.Group) and part.inner is not item.stream for part in c.walk(item))
