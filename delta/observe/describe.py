"""The marks, stretches and tokens of a paused machine, as values and in words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from delta.base.terminal import printable, seated
from delta.running.readout import undotted
from delta.running.stretch import unlike_gap
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, LEFT, RIGHT
from vm.base.strings import listed
from vm.bytecode.streams import DOTTED, INITIAL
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
    """A stretch as people are shown it alone: a token with its labels, `GAP`, or nothing for an empty one."""
    written = undotted(machine, stretch)
    return unlike_gap(written) if stretch > GAP else written


def running_form(machine: Machine, stretch: int) -> str:
    """The same among its neighbours, where a syllable has its dot."""
    written: str = machine.written(stretch) or ""
    return unlike_gap(written) if stretch > GAP else written


def visible(written: str) -> str:
    """A token's form such that white space or a bare accent can be seen."""
    return seated(printable(f"'{written}'" if written.isspace() else written))


def in_brackets(machine: Machine, rows: Sequence[Row], text: str) -> str:
    """The text of some stretches as a focus. A dot or a segment's mark of stress stays before it."""
    token = next(iter(tokens_in(rows)), None)
    if token is None:
        return f"[{text}]"
    running, outside = running_form(machine, token), ""
    is_segment = INITIAL.name in machine.fields_of(token)
    for stream in machine.loaded_module().streams:
        for label, settings in stream.labels.items():
            is_outer = stream.tier and (is_segment or DOTTED.name in settings)
            if is_outer and text.startswith(outside + label) and running != outside + label:
                outside += label
    return f"{outside}[{text.removeprefix(outside)}]"


def excerpt(machine: WatchedMachine, stream: int, left: int, right: int) -> str:
    """A range in its surroundings, as in `%text ma[ch]ine`. One mark is drawn as `_`."""
    is_spelled = machine.loaded_module().streams[stream].is_run_together
    separator, margin = ("", CHARACTERS_AROUND) if is_spelled else (" ", NAMES_AROUND)

    def spelling(part: list[Row]) -> str:
        names = [seated(running_form(machine, row.token)) for row in part if row.token != EMPTY]
        return listed(names, MOST_NAMES, separator)

    left, right = living(machine, left) or LEFT, living(machine, right) or LEFT
    inside = rows_over(machine, stream, left, right)
    rows = rows_over(machine, stream, left, right, margin)
    if inside:
        start, middle = rows.index(inside[0]), in_brackets(machine, inside, spelling(inside))
    else:
        start, middle = len([row for row in rows if machine.rank(row.left) < machine.rank(left)]), "_"
    parts = [spelling(rows[:start]), middle, spelling(rows[start + len(inside) :])]
    text = separator.join(filter(None, parts))
    if rows and rows[0].left != LEFT:
        text = f"...{text}"
    if rows and rows[-1].right != RIGHT:
        text = f"{text}..."
    return printable(f"{stream_name(machine, stream)} {text}")
