"""What a change does to the delta. The machine is read just before the change, and again just after."""

from collections.abc import Container
from typing import NamedTuple

from delta.observe.code_map import Body, Landmark
from delta.observe.describe import (
    MOST_NAMES,
    Row,
    excerpt,
    identity,
    living,
    rows_over,
    stream_name,
    tokens_in,
    value_in,
)
from delta.observe.token_words import TokenWords
from vm.base.memory_layout import LEFT
from vm.base.strings import listed, show
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction
from vm.core import WatchedMachine

FIELD_CHANGES = frozenset({op.MARK, op.SCALE})  # They alter the tokens that are there.
RANGE_CHANGES = FIELD_CHANGES | {op.INSERT, op.PUT, op.UNFILL, op.REWRITE}
TOKEN_CHANGES = RANGE_CHANGES | {op.BESIDE, op.INTRUDE}  # The last two add tokens at a mark.
ENTRY_LEFT, ENTRY_RIGHT = 0, 1  # The registers in which a dictionary has the ends of the word found.


def ends_of(machine: WatchedMachine, change: Instruction) -> tuple[int | None, int | None]:
    """The range that an instruction is about to change, or one mark twice. None is a pointer not set."""
    registers = change.operands_of(op.Kind.POINTER, op.Kind.POINTER_OUT)
    has_range = change.opcode in RANGE_CHANGES or change.opcode == op.MERGE
    return machine.pointer(registers[0]), machine.pointer(registers[-1] if has_range else registers[0])


class Replacement(NamedTuple):
    """The stretches that a change took out of a stream, and those that it put in."""

    before: list[Row]
    after: list[Row]

    @property
    def keeps_marks(self) -> bool:
        """Whether the two pair off, one for one."""
        return [(row.left, row.right) for row in self.before] == [(row.left, row.right) for row in self.after]


class Splice:
    """A range of a stream that the instructions at some addresses are about to change."""

    def __init__(
        self, machine: WatchedMachine, stream: int, left: int, right: int, addresses: Container[int]
    ) -> None:
        self._machine, self._stream, self._addresses = machine, stream, addresses
        self._left, self._right = left, right
        self._before = rows_over(machine, stream, left, right)
        if left == right:  # An insertion takes its room from a neighbour, so those are noted.
            self._before, rank = rows_over(machine, stream, left, right, 1), machine.rank
            self._on_left = [row for row in self._before if rank(row.left) < rank(left)]
            self._on_right = [row for row in self._before if rank(row.right) > rank(left)]

    def result(self, opcode: int) -> Replacement:
        """What has been done, once the change has been made. `opcode` is that of its first instruction."""
        if self._left == self._right:
            return Replacement([], self._inserted())
        if opcode in FIELD_CHANGES:
            return Replacement(self._before, self._where_it_was())
        return Replacement(self._before, self._now_over(self._left, self._right))

    def _now_over(self, left: int, right: int) -> list[Row]:
        machine = self._machine
        return rows_over(machine, self._stream, living(machine, left) or LEFT, living(machine, right) or LEFT)

    def _where_it_was(self) -> list[Row]:
        """What now lies between the outer marks of the stretches that were noted."""
        return self._now_over(self._before[0].left, self._before[-1].right) if self._before else []

    def _inserted(self) -> list[Row]:
        """What the change has made between the neighbours of its mark.

        An earlier run of the same instruction may have made those too, so they are told by their position.
        """
        rows = self._where_it_was()
        for neighbour in self._on_left:
            if rows and _is_same_stretch(self._machine, neighbour, rows[0]):
                del rows[0]
        for neighbour in reversed(self._on_right):
            if rows and _is_same_stretch(self._machine, neighbour, rows[-1]):
                del rows[-1]
        return [row for row in rows if row.origin in self._addresses]


def _is_same_stretch(machine: WatchedMachine, old: Row, new: Row) -> bool:
    """Whatever its marks. A GAP or an empty stretch that is cut in two may also get a new origin."""
    return identity(machine, old) == identity(machine, new) if old.is_token else old.token == new.token


class Edit:
    """The whole change of a statement, rule or entry, which is about to be made, in words.

    `place` tells where it is. Once it has been made, `result` tells what it did.
    """

    def __init__(self, machine: WatchedMachine, body: Body, landmark: Landmark) -> None:
        assert landmark.change is not None
        self.machine, self.landmark, self.change = machine, landmark, landmark.change
        self.depth = machine.depth()
        self.first = self.change.instructions[0]
        self.stream = next(iter(self.change.streams), None)
        self.left, self.right = ends_of(machine, self.first)
        is_in_pieces = body.procedure.kind == "dictionary" and len(self.change.instructions) > 1
        if is_in_pieces and self.first.opcode != op.PLACE:  # Together they change the whole word.
            self.left, self.right = machine.pointer(ENTRY_LEFT), machine.pointer(ENTRY_RIGHT)
        self.place = ""
        self._shown_stream: int | None = None
        self._splice: Splice | None = None
        if self.left is not None and self.right is not None:
            self._shown_stream = self._stream_to_show(body, self.left, self.right)
            self.place = excerpt(machine, self._shown_stream, self.left, self.right)
            if self.stream is not None:
                addresses = range(self.change.start, self.change.end)
                self._splice = Splice(machine, self.stream, self.left, self.right, addresses)

    def _stream_to_show(self, body: Body, left: int, right: int) -> int:
        """The first with both marks and a token there: the one scanned, the one changed, or any other."""
        module = self.machine.loaded_module()
        scanned = body.scan.operand("stream") if body.scan else None
        for stream in (scanned, self.stream, *range(len(module.streams))):
            if stream is not None:
                rows = rows_over(self.machine, stream, left, right, 1 if left == right else 0)
                marks = {mark for row in rows for mark in (row.left, row.right)}
                if tokens_in(rows) and left in marks and right in marks:
                    return stream
        primary: int = module.primary
        return primary

    def result(self, words: TokenWords) -> str:
        """What stands at the place now, with its stream if `place` shows another."""
        machine, opcode = self.machine, self.first.opcode
        if opcode == op.TARGET:
            return ", ".join(map(self._target_text, self.change.instructions))
        if opcode == op.RAMP:
            return f"a curve on {self._track_name(self.first)}"
        if self.stream is None:
            return "one mark"
        name = stream_name(machine, self.stream)
        if opcode in (op.PROJECT, op.PLACE):
            return f"a mark in {name}"
        if opcode == op.WITHDRAW:
            return f"no mark in {name}"
        tokens = self._new_tokens(self.stream, words) or ("GAP" if opcode == op.UNFILL else "0")
        return tokens if self._shown_stream == self.stream else f"{name} {tokens}"

    def _track_name(self, instruction: Instruction) -> str:
        name: str = self.machine.loaded_module().tracks[instruction.operand("track")].name
        return name

    def _target_text(self, target: Instruction) -> str:
        return f"{self._track_name(target)} = {show(value_in(self.machine, target.operand('value')))}"

    def _new_tokens(self, stream: int, words: TokenWords) -> str:
        """As they are written and, if their names are as they were, with the fields that have changed."""
        if self._splice is None:
            return ""
        replacement = self._splice.result(self.first.opcode)
        texts = words.new_texts(stream, tokens_in(replacement.before), tokens_in(replacement.after))
        is_word = self.machine.loaded_module().streams[stream].notation and " " not in "".join(texts)
        return listed(texts, MOST_NAMES, "" if is_word else " ")
