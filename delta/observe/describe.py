"""What a paused machine is doing to the delta, in words. Tracing and the debugger share it."""

import re
from typing import Any

from delta.base.terminal import printable
from delta.observe.code_map import Body, Landmark, Spot
from delta.running.source_map import Locator
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, LEFT, RIGHT
from vm.base.strings import show
from vm.bytecode import opcodes as op
from vm.bytecode.module import Line
from vm.core import WatchedMachine

CONTEXT = {"": 8, " ": 3}  # Stretches shown on each side: of characters, and of longer names.
MOST_NAMES = 24
Row = tuple[int, int, int, int]  # As `Machine.stretches` gives them.

TAKES = frozenset((op.NEXT, op.NEXT_IS, op.NEXT_HAS, op.NEXT_IN, op.NEXT_GAP))
_STARTS_ITEM = TAKES | {op.ENTER, op.AT, op.AT_EITHER, op.AT_STREAM, op.HERE, op.FOCUS, op.REFUTE, op.MEETS}
_MISMATCHES = (_STARTS_ITEM - {op.FOCUS, op.ENTER}) | {op.IS, op.IS_NOT, op.HAS, op.LACKS, op.LIKE}
_REASONS = {
    op.ANCHOR: "the anchor is no mark of the stream",
    op.ENTER: "there is no mark of the other stream here",
    op.WITHIN: "the token is beyond the fence",
    op.FOCUS: "the focus is filled already, or leaves the range",
    op.ROOM: "there is no room to insert",
    op.OFFER: "another rule's focus is longer",
    op.FIND: "no entry is found",
    op.CALL: "the call fails",
}
_ITEM = re.compile(r"""'(?:[^'\\]|\\.)+'|"(?:[^"\\]|\\.)*"|[~!_]*(?:\\\\|//)?[\^$@%]*\w+(?:-\w+)*|\S""")


def raw_in(machine: WatchedMachine, register: int) -> float:
    """What a register of the innermost call holds."""
    return machine.slot(machine.first_slot() + register if register >= 0 else ~register)


def living(machine: WatchedMachine, mark: int | None) -> int | None:
    """A mark that was noted earlier, or its heir; None if its making has been undone.

    The machine can only walk from marks that are in the delta.
    """
    try:
        return None if mark is None else machine.mark_at(mark)
    except Fault:
        return None


def stream_name(machine: WatchedMachine, stream: int) -> str:
    return f"%{machine.loaded_module().streams[stream].name}"


def _value_name(machine: WatchedMachine, name: str) -> str:
    """A binary field is usually written as its one value."""
    fields = (field for stream in machine.loaded_module().streams for field in stream.fields)
    values = {field.values[0] for field in fields if field.name == name and field.kind == "binary"}
    return values.pop() if len(values) == 1 else name


def token_text(machine: WatchedMachine, token: int, unlike: int = 0) -> str:
    """A token's name and its fields; or, given an earlier token, only the fields that differ."""
    now: dict[str, Any] = machine.fields_of(token)
    before: dict[str, Any] = machine.fields_of(unlike) if unlike else dict.fromkeys(now)
    parts = []
    for field in {**now, **before}:
        value = now.get(field)
        if value != before.get(field) and (unlike or value is not False):
            if isinstance(value, bool):
                parts.append("~" * (not value) + _value_name(machine, field))
            else:
                parts.append(
                    f"{field}: {f'a token of %{value[0]}' if isinstance(value, tuple) else show(value)}"
                )
    name = machine.name_of(token)
    return printable(f"'{name}'" if name.isspace() else name) + (f" ({', '.join(parts)})" if parts else "")


def _joined(names: list[str], separator: str) -> str:
    if len(names) > MOST_NAMES:
        names = [*names[: MOST_NAMES // 2], "...", *names[-MOST_NAMES // 2 :]]
    return separator.join(names)


def excerpt(machine: WatchedMachine, stream: int, left: int, right: int) -> str:
    """A range in its surroundings, as in `%text ma[ch]ine`. One mark is drawn as `_`."""
    separator = "" if machine.loaded_module().streams[stream].is_characters else " "
    left, right = living(machine, left) or LEFT, living(machine, right) or LEFT
    inside: list[Row] = machine.stretches_over(stream, left, right, 0)
    rows: list[Row] = machine.stretches_over(stream, left, right, CONTEXT[separator])
    if inside:
        start = rows.index(inside[0])
    else:
        start = sum(machine.rank(row[0]) < machine.rank(left) for row in rows)
    parts = [
        _joined([machine.name_of(row[2]) for row in part if row[2] != EMPTY], separator)
        for part in (rows[:start], inside, rows[start + len(inside) :])
    ]
    parts[1] = f"[{parts[1]}]" if inside else "_"
    text = separator.join(filter(None, parts))
    is_cut = [bool(rows) and rows[0][0] != LEFT, bool(rows) and rows[-1][1] != RIGHT]
    return printable(f"{stream_name(machine, stream)} {'...' * is_cut[0]}{text}{'...' * is_cut[1]}")


def item_text(locator: Locator, line: Line) -> str:
    """The item of a pattern that starts at a place in the source."""
    text, depth = locator.source_line(line)[max(0, line.column - 1) :], 0
    for found in _ITEM.finditer(text):
        opening, closing = ("<", ">") if text.startswith("<") else ("([{", ")]}")
        depth += (found[0] in opening) - (found[0] in closing)
        if depth <= 0 and found[0] not in ("~", "_"):
            return text[: found.end()]
    return text or "an item"


class Edit:
    """A change that is about to be made. Once it has been, `result` tells what it did."""

    def __init__(self, machine: WatchedMachine, body: Body, landmark: Landmark) -> None:
        assert landmark.change is not None
        self.machine, self.landmark, self.change = machine, landmark, landmark.change
        self.depth = machine.depth()
        self.first = first = self.change.instructions[0]
        self.stream = next(iter(self.change.streams), None)
        registers = [each for kind, each in zip(first.kinds, first.operands, strict=True) if kind in "pP"]
        if first.opcode in (op.INTRUDE, op.PLACE):
            registers = registers[:1]
        elif body.procedure.kind == "dictionary" and len(self.change.instructions) > 1:
            registers = [0, 1]  # An entry in pieces changes the whole word.
        self.left: int | None = machine.mark_at(raw_in(machine, registers[0]))
        self.right: int | None = machine.mark_at(raw_in(machine, registers[-1]))
        self.place, self._old, self._bounds = "", list[int](), (LEFT, LEFT)
        if self.left is not None and self.right is not None:
            self._look(body, self.left, self.right)

    def _tokens(self, rows: list[Row]) -> list[int]:
        return [row[2] for row in rows if row[2] > GAP]

    def _look(self, body: Body, left: int, right: int) -> None:
        machine, module = self.machine, self.machine.loaded_module()

        def shows_it(stream: int) -> bool:
            rows = machine.stretches_over(stream, left, right, int(left == right))
            marks = {mark for row in rows for mark in row[:2]}
            return bool(self._tokens(rows)) and left in marks and right in marks

        streams = [body.scanned_stream, self.stream, *range(len(module.streams))]
        shown = next((each for each in streams if each is not None and shows_it(each)), module.primary)
        self.place, self._is_in_place = excerpt(machine, shown, left, right), shown == self.stream
        if self.stream is not None:
            rows = machine.stretches_over(self.stream, left, right, int(left == right))
            self._old = self._tokens(rows)
            self._bounds = (rows[0][0], rows[-1][1]) if rows and left == right else (left, right)

    def result(self) -> str:
        machine, opcode = self.machine, self.first.opcode
        tracks = machine.loaded_module().tracks
        if opcode == op.TARGET:
            targets = [(each.operands[0], each.operands[3]) for each in self.change.instructions]
            values = [(track, machine.value_at(raw_in(machine, register))) for track, register in targets]
            return ", ".join(f"{tracks[track].name} = {show(value)}" for track, value in values)
        if opcode == op.RAMP:
            return f"a curve on {tracks[self.first.operands[0]].name}"
        if self.stream is None:
            return "one mark"
        name = stream_name(machine, self.stream)
        if opcode in (op.PROJECT, op.WITHDRAW, op.PLACE):
            return f"{'no' if opcode == op.WITHDRAW else 'a'} mark in {name}"
        old = self._old
        first, second = (living(machine, mark) or LEFT for mark in self._bounds)
        new = self._tokens(machine.stretches_over(self.stream, first, second, 0))
        if self.left == self.right:  # Leave out the neighbours.
            if old and new[0:1] == old[:1]:
                old, new = old[1:], new[1:]
            old, new = [], new[: len(new) - len(old)]
        names = [machine.name_of(token) for token in new]
        if names == [machine.name_of(token) for token in old]:
            names = [token_text(machine, token, was) for token, was in zip(new, old, strict=True)]
        shown = _joined([f"'{each}'" if each.isspace() else printable(each) for each in names], " ")
        shown = shown or ("GAP" if opcode == op.UNFILL else "0")
        return shown if self._is_in_place else f"{name} {shown}"


class Attempt:
    """How far a test got before it failed. It must be shown each instruction that the test runs."""

    def __init__(self, machine: WatchedMachine, landmark: Landmark) -> None:
        assert landmark.test is not None
        self.machine, self.landmark, self.test = machine, landmark, landmark.test
        self.depth = machine.depth()
        self.furthest, self.opcode = self.test.start, op.TRY
        self.position: tuple[int, int] | None = machine.match_position() if self.test.is_rule else None

    @staticmethod
    def is_real(machine: WatchedMachine, landmark: Landmark) -> bool:
        """A `longest` block first runs each rule only to measure its focus."""
        register = landmark.test.final_round if landmark.test else None
        return register is None or bool(machine.value_at(raw_in(machine, register)))

    def follow(self, spot: Spot) -> None:
        address = spot.body.start + spot.instruction.offset
        if self.furthest < address < self.test.end and self.machine.depth() == self.depth:
            self.furthest, self.opcode = address, spot.instruction.opcode
            self.position = position_at(self.machine, spot) or self.position


def position_at(machine: WatchedMachine, spot: Spot) -> tuple[int, int] | None:
    """The mark and stream from which an instruction matches, if it starts an item of a pattern."""
    if spot.instruction.opcode == op.ANCHOR:
        mark = machine.mark_at(raw_in(machine, spot.instruction.operands[0]))
        return None if mark is None else (mark, spot.instruction.operands[1])
    position: tuple[int, int] = machine.match_position()
    return position if spot.instruction.opcode in _STARTS_ITEM else None


def failure_reason(locator: Locator, address: int, opcode: int) -> str:
    """Why a test got no further than an instruction."""
    if opcode in _MISMATCHES:
        return f"`{item_text(locator, locator.line_at(address))}` does not match"
    return _REASONS.get(opcode, "a condition is false")
