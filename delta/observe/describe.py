"""The marks, stretches and tokens of a paused machine, as values and in words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from delta.base.terminal import printable
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, LEFT, RIGHT
from vm.base.strings import listed, show
from vm.core import Machine, WatchedMachine

CHARACTERS_AROUND, NAMES_AROUND = 8, 3  # On each side of an excerpt.
MOST_NAMES = 24


class Row(NamedTuple):
    """A stretch as the machine gives it."""

    left: int
    right: int
    token: int  # Or EMPTY, or GAP.
    origin: int  # The address of the instruction that made it, or 0 for input.

    @property
    def is_token(self) -> bool:
        return self.token > GAP


def rows_of(machine: Machine, stream: int) -> list[Row]:
    return list(map(Row._make, machine.stretches(stream)))


def rows_over(machine: WatchedMachine, stream: int, left: int, right: int, margin: int = 0) -> list[Row]:
    """The stretches that cover a range, and `margin` more on each side."""
    return list(map(Row._make, machine.stretches_over(stream, left, right, margin)))


def tokens_in(rows: Sequence[Row]) -> list[int]:
    return [row.token for row in rows if row.is_token]


def raw_in(machine: WatchedMachine, register: int) -> float:
    """What a register of the innermost call holds, or a static if the number is below zero."""
    return machine.slot(machine.first_slot() + register if register >= 0 else ~register)


def value_in(machine: WatchedMachine, register: int) -> Any:
    return machine.value_at(raw_in(machine, register))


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


def visible_name(name: str) -> str:
    """A token's name, in quotes if it is white space."""
    return printable(f"'{name}'" if name.isspace() else name)


def _field_text(machine: WatchedMachine, name: str, value: Any) -> str:
    """A binary field is written as its one value, unless streams disagree on what that is called."""
    if isinstance(value, tuple):
        linked_stream, _ = value
        return f"{name}: a token of %{linked_stream}"
    if not isinstance(value, bool):
        return f"{name}: {show(value)}"
    fields = (field for stream in machine.loaded_module().streams for field in stream.fields)
    words = {field.values[0] for field in fields if field.name == name and field.kind == "binary"}
    word = words.pop() if len(words) == 1 else name
    return word if value else f"~{word}"


def token_text(machine: WatchedMachine, token: int, unlike: int | None = None) -> str:
    """A token's name and its fields; or, given an earlier token, only the fields that differ."""
    now: dict[str, Any] = machine.fields_of(token)
    if unlike is None:
        shown = [name for name, value in now.items() if value is not None and value is not False]
    else:
        before = machine.fields_of(unlike)
        shown = [name for name in {**now, **before} if now.get(name) != before.get(name)]
    fields = ", ".join(_field_text(machine, name, now.get(name)) for name in shown)
    text = visible_name(machine.name_of(token))
    return f"{text} ({fields})" if fields else text


def excerpt(machine: WatchedMachine, stream: int, left: int, right: int) -> str:
    """A range in its surroundings, as in `%text ma[ch]ine`. One mark is drawn as `_`."""
    is_spelled = machine.loaded_module().streams[stream].is_characters
    separator, margin = ("", CHARACTERS_AROUND) if is_spelled else (" ", NAMES_AROUND)

    def spelling(part: list[Row]) -> str:
        names = [machine.name_of(row.token) for row in part if row.token != EMPTY]
        return listed(names, MOST_NAMES, separator)

    left, right = living(machine, left) or LEFT, living(machine, right) or LEFT
    inside = rows_over(machine, stream, left, right)
    rows = rows_over(machine, stream, left, right, margin)
    if inside:
        start, middle = rows.index(inside[0]), f"[{spelling(inside)}]"
    else:
        start, middle = len([row for row in rows if machine.rank(row.left) < machine.rank(left)]), "_"
    parts = [spelling(rows[:start]), middle, spelling(rows[start + len(inside) :])]
    text = separator.join(filter(None, parts))
    if rows and rows[0].left != LEFT:
        text = f"...{text}"
    if rows and rows[-1].right != RIGHT:
        text = f"{text}..."
    return printable(f"{stream_name(machine, stream)} {text}")
