"""Instructions for a checked pattern."""

from typing import TYPE_CHECKING

import attrs

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.patterns import Anchored, Joined
from delta.compiler.check.stream_declarations import StreamInfo
from delta.compiler.emit.emitter import Label
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD, WORD_BITS
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM, Field, Stored

if TYPE_CHECKING:
    from delta.compiler.emit.expressions import Expressions

MOST_WORDS = 4_000_000  # Each complement of unequal lengths doubles the code after it.


def packed_value(stream: StreamInfo, field: Field, value: Stored) -> tuple[int, int, int]:
    """The word, mask and bits that a field has when it holds a value."""
    word, shift, mask = stream.positions[field.name]
    bits = field.values.index(value) + 1 if isinstance(value, str) else int(bool(value))
    return word, mask << shift, bits << shift


def shape_of(item: c.Item) -> c.Item:
    """What takes as many tokens as the item would, whatever they are."""
    match item:
        case c.Take():
            return c.Take(item.at, item.stream, keeps=item.keeps)
        case c.Group():
            return attrs.evolve(item, items=[shape_of(each) for each in item.items])
        case c.Either():
            shapes = [shape_of(each) for each in item.options]
            return attrs.evolve(
                item, options=[each for at, each in enumerate(shapes) if each not in shapes[:at]]
            )
        case c.Repeat():
            return attrs.evolve(item, item=shape_of(item.item))
        case c.Both() | c.Complement():
            return shape_of(c.parts_of(item)[0])
    return item if isinstance(item, c.Forget | c.Here) else c.Group(item.at, item.stream, item.stream, [])


class Matcher:
    """Emits one pattern. Failure is backtracking, so the caller opens a test first."""

    def __init__(self, values: "Expressions") -> None:
        self.values, self.out = values, values.out
        self.direction = RIGHTWARD
        self.stream: StreamInfo | None = None  # The stream being matched, where that is certain.
        self.edges: tuple[int, int] | None = None  # The registers that `#` tests.
        self.fence: tuple[int, int] | None = None  # Those that no token may lie beyond.
        self.start = len(self.out.code)
        self.unset: set[str] = set()  # In a rule: the variables that an item still to be matched sets.
        self._postponed: list[tuple[int, c.Take]] = []
        self._is_certain = True  # Every match passes through this item, once.

    def start_at(self, pointer: int, stream: StreamInfo, direction: int) -> None:
        self.out.emit(op.ANCHOR, pointer, stream.index)
        self.stream, self.direction = stream, direction

    def test(self, test: Anchored | Joined, fence: StreamInfo | None) -> None:
        if isinstance(test, Anchored):
            self.anchored(test, fence)
        elif test.needs_all:
            for each in test.tests:
                self.test(each, fence)
        else:
            self.values.alternatives(test.tests, lambda each: self.test(each, fence))

    def anchored(self, test: Anchored, fence: StreamInfo | None) -> None:
        out, stream = self.out, test.anchor.stream
        out.mark(test.anchor.at, ITEM)
        pointer = self.values.pointer(test.anchor.pointer, stream)
        if test.before and test.after and any(c.variables_used(each)[1] for each in test.before):
            original, pointer = pointer, out.temporary("p")
            out.emit(op.POINT, pointer, original)
        if fence:
            self.edges = self.fence = (out.temporary("p"), out.temporary("p"))
            side = RIGHTWARD if any(any(c.takes(each)) for each in test.after) else LEFTWARD
            out.emit(op.UNIT, *self.fence, pointer, fence.index, side)
        if test.before:
            self.start_at(pointer, stream, LEFTWARD)
            self.in_order(test.before, [])
        if test.after or not test.before:
            self.start_at(pointer, stream, RIGHTWARD)
            self.in_order(test.after, [])

    def in_order(self, items: list[c.Item], rest: list[c.Item]) -> None:
        """`items` come in the order of matching. `rest` is what follows them, for complements to see."""
        sees_rest = any(isinstance(part, c.Complement) for item in items for part in c.walk(item))
        for index, item in enumerate(items):
            # Of several tokens in a row, it is enough that the last is inside the fence.
            fence, following = self.fence, items[index + 1 : index + 2]
            if fence and all(
                isinstance(each, c.Take) and each.stream is item.stream for each in (item, *following)
            ):
                self.fence = None if following else fence
            self.item(item, items[index + 1 :] + rest if sees_rest else [])
            self.fence = fence

    def enter(self, stream: StreamInfo) -> None:
        if self.stream is not stream:
            self.out.emit(op.ENTER, stream.index, self.direction)
            self.stream = stream

    def item(self, item: c.Item, rest: list[c.Item]) -> None:
        out = self.out
        if isinstance(item, c.Forget):
            return out.emit(op.FORGET, out.write(item.variable))
        if not isinstance(item, c.Group | c.Either | c.Repeat | c.Both) or self.stream is not item.stream:
            out.mark(item.at, ITEM)
        self.enter(item.stream)
        was_certain = self._is_certain
        self._is_certain &= isinstance(item, c.Take | c.Group) or (
            isinstance(item, c.Both) and not isinstance(item.second, c.Complement)
        )
        self._emit(item, rest)
        self._is_certain = was_certain

    def _emit(self, item: c.Item, rest: list[c.Item]) -> None:
        out = self.out
        match item:
            case c.Take():
                self.take(item)
            case c.Group():
                self.group(item, rest)
            case c.Either():
                self.either(item, rest)
            case c.Repeat():
                self.repeat(item)
            case c.Both():
                self.both(item, rest)
            case c.Negation():
                self.refuse_all([item.item], item.at)
            case c.Complement():
                self.complement(item, rest)
            case c.Here():
                self.unset.discard(item.pointer.name)
                out.emit(op.HERE, out.write(item.pointer), self.direction)
            case c.At():
                if item.pointer.name in self.unset:
                    self._refuse_early_use(item.pointer.name, item.at)
                out.emit(op.AT, out.read(item.pointer), self.direction)
            case c.AtStream():
                out.emit(op.AT_STREAM, item.other.index, self.direction)
            case c.Edge():
                assert self.edges is not None
                out.emit(op.AT_EITHER, *self.edges, self.direction)
            case _:
                refuse(
                    item.at, "a rewrite rule needs no anchor; its `_` stands apart from a pointer after it"
                )

    def group(self, group: c.Group, rest: list[c.Item]) -> None:
        if group.inner is not self.stream:
            self.out.mark(group.at, ITEM)
            self.enter(group.inner)
        forgets = [each for each in group.items if isinstance(each, c.Forget)]
        items = [each for each in group.items if not isinstance(each, c.Forget)]
        self.in_order([*forgets, *(items if self.direction == RIGHTWARD else items[::-1])], rest)

    def either(self, item: c.Either, rest: list[c.Item]) -> None:
        ends = set()

        def option(each: c.Item) -> None:
            self.stream = item.stream
            self.item(each, rest)
            ends.add(self.stream)

        self.values.alternatives(item.options, option)
        self.stream = ends.pop() if len(ends) == 1 else None

    def repeat(self, item: c.Repeat) -> None:
        out, one = self.out, self.values.symbols.constant(1)
        is_counted = item.count is not None or item.fewest > 1 or (item.most or 1) > 1
        changes_stream = any(
            isinstance(part, c.Group) and part.inner is not item.stream for part in c.walk(item)
        )
        count = out.temporary("v") if is_counted else 0
        if is_counted:
            out.emit(op.MOVE, count, self.values.symbols.constant(0))
        again, body, done = Label(), Label(), Label()
        if item.fewest == 1 and not is_counted:
            out.emit_jump(op.JUMP, body)
        out.place(again)
        if is_counted and item.most is not None:
            out.emit_jump(op.UNLESS_LESS, count, self.values.symbols.constant(item.most), done)
        if is_counted and item.fewest:
            out.emit_jump(op.UNLESS_AT_MOST, self.values.symbols.constant(item.fewest), count, body)
        out.emit_jump(op.CHOICE, done)
        out.place(body)
        # A turn that takes nothing is the last, or the loop would never end.
        may_stall = c.length_range(item.item)[0] == 0 and item.most != 1
        start = out.temporary("c") if may_stall else 0
        if may_stall:
            out.emit(op.SAVE, start)
        self.stream = None if changes_stream else item.stream
        self.item(item.item, [])
        if is_counted:
            out.emit(op.ADD, count, count, one)
        if may_stall:
            out.emit_jump(op.TRY, done)
            out.emit(op.MOVED, start)
            out.emit(op.COMMIT)
        if item.most != 1:
            out.emit_jump(op.JUMP, again)
        out.place(done)
        self.stream = None if changes_stream else item.stream
        if item.count:
            self.unset.discard(item.count.name)
            out.emit(op.MOVE, out.write(item.count), count)

    def both(self, item: c.Both, rest: list[c.Item]) -> None:
        out = self.out
        start, end = out.temporary("c"), out.temporary("c")
        out.emit(op.SAVE, start)
        self.item(item.first, rest)
        stream = self.stream
        out.emit(op.SAVE, end)
        second, otherwise = item.second, Label()
        if isinstance(second, c.Complement):  # Non-synchronization: anything but this spans the same.
            out.emit_jump(op.TRY, otherwise)
        out.emit(op.RESTORE, start)
        self.stream = item.stream
        self.item(second.item if isinstance(second, c.Complement) else second, [])
        out.emit(op.MEETS, end, self.direction)
        if isinstance(second, c.Complement):
            out.emit(op.REFUTE)
            out.place(otherwise)
        self.stream = stream

    def refuse_all(self, items: list[c.Item], at: int) -> None:
        """Fail if these match from here."""
        stream, otherwise = self.stream, Label()
        self.out.emit_jump(op.TRY, otherwise)
        self.in_order(items, [])
        self.out.mark(at, ITEM)
        self.out.emit(op.REFUTE)
        self.out.place(otherwise)
        self.stream = stream

    def complement(self, item: c.Complement, rest: list[c.Item]) -> None:
        """TooLiP's definition: tokens of the item's length, unless the item and all that follows it match."""
        if len(self.out.code) - self.start > MOST_WORDS:
            refuse(item.at, "this pattern has too many complements of unequal lengths; split it")
        fewest, most = c.length_range(item.item)
        self.refuse_all([item.item, *(rest if fewest != most else [])], item.at)
        self.item(shape_of(item.item), rest)

    def take(self, take: c.Take) -> None:
        out, symbols = self.out, self.values.symbols
        wanted: dict[int, tuple[int, int]] = {}
        others = []
        for field, value, has in take.values:
            word, mask, bits = packed_value(take.stream, field, value)
            if not has and field.kind == "binary":
                bits, has = bits ^ mask, True
            old_mask, old_bits = wanted.get(word, (0, 0))
            if has and not old_mask & mask:
                wanted[word] = (old_mask | mask, old_bits | bits)
            else:
                others.append((op.HAS if has else op.LACKS, word, mask, bits))
        tests = [(op.HAS, word, *test) for word, test in wanted.items()] + others
        if take.is_gap:
            out.emit(op.NEXT_GAP, self.direction)
        elif take.names is not None and len(take.names) == 1:
            out.emit(op.NEXT_IS, self.direction, symbols.string(min(take.names)))
        elif take.names is not None:
            out.emit(op.NEXT_IN, self.direction, self.name_set(take.names))
        elif wanted:
            out.emit(op.NEXT_HAS, self.direction, *tests.pop(0)[1:])
        else:
            out.emit(op.NEXT, self.direction)
        for test in tests:
            out.emit(*test)
        for name in take.other_names:
            out.emit(op.IS_NOT, symbols.string(name))
        if self.unset and (take.like or take.conditions):
            take = self._postponing(take)
        for variable in take.like:
            out.emit(op.LIKE, out.read(variable))
        if self.fence:
            out.emit(op.WITHIN, self.fence[1 if self.direction == RIGHTWARD else 0], self.direction)
        self.keep_and_compare(take)

    def _postponing(self, take: c.Take) -> c.Take:
        """The token test without its comparisons, if they need a token that is matched later."""
        early = sorted(c.variables_used(take)[0] & self.unset - take.stream.fields.keys())
        if not early:
            return take
        if not self._is_certain:
            self._refuse_early_use(early[0], take.at)
        self._postponed.append((self.out.temporary("t"), take))
        self.out.emit(op.KEEP, self._postponed[-1][0])
        return attrs.evolve(take, like=[], conditions=[])

    @staticmethod
    def _refuse_early_use(name: str, at: int) -> None:
        refuse(
            at,
            f"`{name}` is used here before the rule has set it; contexts are matched outwards from the focus",
        )

    def compare_postponed(self) -> None:
        for own, take in self._postponed:
            self.out.mark(take.at, ITEM)
            self.out.emit(op.RETAKE, own)
            for variable in take.like:
                self.out.emit(op.LIKE, self.out.read(variable))
            with self.values.about_token(own, take.stream):
                for condition in take.conditions:
                    self.values.attempt(condition)

    def keep_and_compare(self, take: c.Take) -> None:
        """A condition sees the variables as they were before this token."""
        out = self.out
        if take.conditions:
            own = out.temporary("t")
            out.emit(op.KEEP, own)
            disturbs = any(self.values.has_effects(each) for each in take.conditions)
            place = out.temporary("c") if disturbs else 0
            if disturbs:
                out.emit(op.SAVE, place)
            with self.values.about_token(own, take.stream):
                for condition in take.conditions:
                    self.values.attempt(condition)
            if disturbs:
                out.emit(op.RESTORE, place)
                out.emit(op.RETAKE, own)
        for variable, end in take.keeps:
            self.unset.discard(variable.name)
            out.token_streams.setdefault(variable.name, set()).add(take.stream)
            out.emit(op.KEEP if end in (-1, self.direction) else op.KEEP_FIRST, out.write(variable))

    def name_set(self, names: frozenset[str]) -> int:
        out = self.out
        if names not in out.name_sets:
            bits = sum(1 << self.values.symbols.string(name) for name in sorted(names))
            words = split_bits(bits, bits.bit_length())
            out.name_sets[names] = len(out.data)
            out.data += [len(words), *words]
        return out.name_sets[names]


def split_bits(bits: int, count: int) -> list[int]:
    return [(bits >> shift) & ((1 << WORD_BITS) - 1) for shift in range(0, count, WORD_BITS)]
