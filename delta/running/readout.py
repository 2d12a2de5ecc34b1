"""A delta read out of the machine, as plain values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from delta.base.stream_table import Cell, table
from delta.running.stretch import GAP_NAME, Stretch, lone_text, unlike_gap, written_token
from vm.base.memory_layout import GAP, LEFT
from vm.base.strings import tidy
from vm.bytecode.module import Module
from vm.bytecode.streams import BARE_BOUNDARY, DOTTED, INITIAL, MORAS
from vm.core import Machine

TIME_DIGITS = 6  # Of a millisecond: enough to hide the noise of adding durations up.

Streams = Mapping[str, Sequence[Stretch]]


def mark_numbers(machine: Machine, module: Module) -> dict[int, int]:
    """The number that users see for each of the machine's marks."""
    marks = {LEFT}
    for stream in range(len(module.streams)):
        marks.update(right for _, right, _, _ in machine.stretches(stream))
    in_order = sorted(marks, key=lambda mark: (machine.rank(mark), mark))
    return {mark: number for number, mark in enumerate(in_order)}


def _fields_of(machine: Machine, token: int, numbers: Mapping[int, int]) -> dict[str, Any]:
    """As `Stretch.fields` has them. A GAP or an empty stretch has none."""
    fields = machine.fields_of(token) if token > GAP else {}
    for name, value in fields.items():
        if isinstance(value, tuple):
            stream, mark = value
            fields[name] = {"stream": stream, "from": numbers[mark]}
    return fields


def _telling_forms(machine: Machine, token: int, name: str | None) -> tuple[str, str] | None:
    """A token's written form with any dot and without. None if its name tells that, and is not GAP."""
    written = machine.written(token)
    if token > GAP and (written != name or name == GAP_NAME):
        return written, undotted(machine, token)
    return None


def undotted(machine: Machine, stretch: int) -> str:
    """A stretch as it is written, but for the dot before a syllable. An empty one gives nothing."""
    written: str = machine.written(stretch) or ""
    if stretch <= GAP or written == machine.name_of(stretch):
        return written
    fields = machine.fields_of(stretch)
    if fields.get(DOTTED.name) is True and (fields.get(INITIAL.name) or MORAS.name in fields):
        for stream in machine.loaded_module().streams:
            for label, settings in stream.labels.items():
                if stream.tier and settings == BARE_BOUNDARY:
                    written = written.replace(label, "", 1)
    return written


def read_streams(machine: Machine, module: Module) -> dict[str, list[Stretch]]:
    """Each list is in the order of `machine.stretches`, which also gives each stretch's origin."""
    numbers = mark_numbers(machine, module)
    times = {}
    if any(stream.is_time for stream in module.streams):
        times = {mark: tidy(round(machine.time(mark), TIME_DIGITS)) for mark in numbers}
    # Many stretches share one token, which is read only once: its name, written forms and fields.
    read: dict[int, tuple[str | None, tuple[str, str] | None, dict[str, Any]]] = {}

    def stretch(left: int, right: int, token: int) -> Stretch:
        if token not in read:
            name = machine.name_of(token)
            read[token] = name, _telling_forms(machine, token, name), _fields_of(machine, token, numbers)
        name, forms, fields = read[token]
        made = Stretch(name, numbers[left], numbers[right], fields.copy(), times.get(left), times.get(right))
        return made if forms is None else written_token(made, *forms)

    return {
        stream.name: [stretch(left, right, token) for left, right, token, _ in machine.stretches(number)]
        for number, stream in enumerate(module.streams)
    }


def read_texts(machine: Machine, module: Module) -> dict[str, str]:
    """Each stream as `print` would write it."""
    return {stream.name: machine.text_of(number) for number, stream in enumerate(module.streams)}


class _EndsAtMark(Protocol):
    @property
    def right(self) -> int: ...


_AnyStretch = TypeVar("_AnyStretch", bound=_EndsAtMark)


def aligned(
    first: Sequence[_AnyStretch], second: Sequence[_AnyStretch]
) -> list[tuple[list[_AnyStretch], list[_AnyStretch]]]:
    """Two streams cut at the marks that they share. They may be read out, or be the machine's own rows."""
    shared = {stretch.right for stretch in first} & {stretch.right for stretch in second}

    def groups(stretches: Sequence[_AnyStretch]) -> Iterator[list[_AnyStretch]]:
        group = []
        for stretch in stretches:
            group.append(stretch)
            if stretch.right in shared:
                yield group
                group = []

    return list(zip(groups(first), groups(second), strict=True))


def token_cell_text(written: str, fields: Mapping[str, Any]) -> str:
    """A token in a table: as it is written, but a duration to one decimal place."""
    duration = fields.get("ms")
    is_duration = isinstance(duration, float) and written == str(duration)
    return f"{duration:.1f}" if is_duration else unlike_gap(written)


def cell_text(stretch: Stretch) -> str:
    written = lone_text(stretch)
    return token_cell_text(written, stretch.fields) if stretch.is_token else written


def as_table(streams: Streams, width: int, pointers: Mapping[str, int] | None = None) -> str:
    """The streams for a terminal of that width."""
    cells = {
        name: [Cell(cell_text(each), each.left, each.right) for each in row] for name, row in streams.items()
    }
    return table(cells, width, pointers)
