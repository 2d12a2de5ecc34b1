"""The marks, stretches and tokens of a paused machine, as values and in words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from delta.base.terminal import printable, seated
from delta.running.stretch import unlike_gap
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, LEFT, RIGHT
from vm.base.strings import listed, show
from vm.bytecode.streams import Stream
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


def identity(machine: Machine, row: Row) -> tuple[str | int, int]:
    """What a stretch is known by from one change to the next: its name, or EMPTY or GAP, and its origin.

    Its marks may change meanwhile, and so may its fields, which the upkeep of tiers sets unseen.
    """
    return machine.name_of(row.token) if row.token > GAP else row.token, row.origin


def written_form(machine: Machine, stretch: int) -> str:
    """A stretch as people are shown it: a token with its labels, `GAP`, or nothing for an empty one."""
    written: str = machine.written(stretch) or ""
    return unlike_gap(written) if stretch > GAP else written


def visible_form(machine: Machine, token: int) -> str:
    """The same for a token that stands alone, where white space or a bare accent would not be seen."""
    written = written_form(machine, token)
    return seated(printable(f"'{written}'" if written.isspace() else written))


def told_by_labels(stream: Stream, old: Mapping[str, Any], new: Mapping[str, Any]) -> set[str]:
    """Given the fields of two tokens, those whose new values can be read off the written forms.

    They are the fields of each label that the new token has, and those cleared of each that the old had.
    """

    def has(fields: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
        return all(show(fields.get(name)) == show(value) for name, value in settings.items())

    told: set[str] = set()
    for settings in stream.labels.values():
        if has(new, settings):
            told.update(settings)
        elif has(old, settings):
            told.update(name for name in settings if not _is_set(new.get(name)))
    return told


def _is_set(value: Any) -> bool:
    return value is not None and value is not False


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


def _with_fields(machine: WatchedMachine, token: int, fields: Mapping[str, Any]) -> str:
    text = visible_form(machine, token)
    parts = ", ".join(_field_text(machine, name, value) for name, value in fields.items())
    return f"{text} ({parts})" if parts else text


def token_text(machine: WatchedMachine, token: int) -> str:
    """A token, and all the fields that it has set."""
    fields = {name: value for name, value in machine.fields_of(token).items() if _is_set(value)}
    return _with_fields(machine, token, fields)


def altered_token_text(machine: WatchedMachine, stream: int, old: int, new: int) -> str:
    """A token, and the fields in which it differs from an earlier namesake, unless labels show that."""
    before, now = machine.fields_of(old), machine.fields_of(new)
    told = told_by_labels(machine.loaded_module().streams[stream], before, now)
    changed = [name for name in {**now, **before} if now.get(name) != before.get(name)]
    return _with_fields(machine, new, {name: now.get(name) for name in changed if name not in told})


def excerpt(machine: WatchedMachine, stream: int, left: int, right: int) -> str:
    """A range in its surroundings, as in `%text ma[ch]ine`. One mark is drawn as `_`."""
    is_spelled = machine.loaded_module().streams[stream].is_run_together
    separator, margin = ("", CHARACTERS_AROUND) if is_spelled else (" ", NAMES_AROUND)

    def spelling(part: list[Row]) -> str:
        names = [seated(written_form(machine, row.token)) for row in part if row.token != EMPTY]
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
