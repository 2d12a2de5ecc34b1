"""A delta read out of the machine, as plain values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from delta.base.stream_table import Cell, table
from vm.base.memory_layout import GAP, LEFT
from vm.base.strings import tidy
from vm.bytecode.module import Module
from vm.core import Machine

TIME_DIGITS = 6  # Of a millisecond: enough to hide the noise of adding durations up.


class Stretch(NamedTuple):
    """What lies between two neighbouring marks of a stream."""

    name: str | None
    """A token's name, "GAP", or None for an empty stretch."""
    left: int
    """Marks are numbered from 0, in an order that agrees with every stream."""
    right: int
    fields: Mapping[str, Any]
    """The fields that are set. A link is `{"stream": name, "from": left mark}`."""
    start: float | None = None
    """Milliseconds, if the program has a time stream."""
    end: float | None = None

    @property
    def is_token(self) -> bool:
        return self.name is not None and self.name != "GAP"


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


def read_streams(machine: Machine, module: Module) -> dict[str, list[Stretch]]:
    """Each list is in the order of `machine.stretches`, which also gives each stretch's origin."""
    numbers = mark_numbers(machine, module)
    times = {}
    if any(stream.is_time for stream in module.streams):
        times = {mark: tidy(round(machine.time(mark), TIME_DIGITS)) for mark in numbers}
    fields: dict[int, dict[str, Any]] = {}  # Many stretches share one token, which is read only once.

    def stretch(left: int, right: int, token: int) -> Stretch:
        if token not in fields:
            fields[token] = _fields_of(machine, token, numbers)
        name, own_fields = machine.name_of(token), dict(fields[token])
        return Stretch(name, numbers[left], numbers[right], own_fields, times.get(left), times.get(right))

    return {
        stream.name: [stretch(left, right, token) for left, right, token, _ in machine.stretches(number)]
        for number, stream in enumerate(module.streams)
    }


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


def as_table(streams: Streams, width: int, pointers: Mapping[str, int] | None = None) -> str:
    """The streams for a terminal of that width. A duration is shown to one decimal place."""

    def text(stretch: Stretch) -> str:
        duration = stretch.fields.get("ms")
        is_duration = isinstance(duration, float) and stretch.name == str(duration)
        return f"{duration:.1f}" if is_duration else stretch.name or ""

    cells = {name: [Cell(text(each), each.left, each.right) for each in row] for name, row in streams.items()}
    return table(cells, width, pointers)
