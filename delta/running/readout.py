"""A delta read out of the machine, as plain values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from delta.base.terminal import Cell, table
from vm.base.memory_layout import GAP, LEFT
from vm.base.strings import tidy
from vm.bytecode.module import Module
from vm.core import Machine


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
    marks = {LEFT, *(row[1] for number in range(len(module.streams)) for row in machine.stretches(number))}
    return {
        mark: number for number, mark in enumerate(sorted(marks, key=lambda mark: (machine.rank(mark), mark)))
    }


def read_streams(machine: Machine, module: Module) -> dict[str, list[Stretch]]:
    """Each list is in the order of `machine.stretches`, which also gives each stretch's origin."""
    numbers = mark_numbers(machine, module)
    is_timed = any(stream.is_time for stream in module.streams)
    times = {mark: tidy(round(machine.time(mark), 6)) if is_timed else None for mark in numbers}
    known: dict[int, dict[str, Any]] = {}

    def fields(token: int) -> dict[str, Any]:
        if token not in known:
            known[token] = {
                name: {"stream": value[0], "from": numbers[value[1]]} if isinstance(value, tuple) else value
                for name, value in (machine.fields_of(token) if token > GAP else {}).items()
            }
        return dict(known[token])

    return {
        stream.name: [
            Stretch(
                machine.name_of(token),
                numbers[left],
                numbers[right],
                fields(token),
                times[left],
                times[right],
            )
            for left, right, token, _ in machine.stretches(number)
        ]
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
    def text(stretch: Stretch) -> str:
        duration = stretch.fields.get("ms")
        is_duration = isinstance(duration, float) and stretch.name == str(duration)
        return f"{duration:.1f}" if is_duration else stretch.name or ""

    cells = {name: [Cell(text(each), each.left, each.right) for each in row] for name, row in streams.items()}
    return table(cells, width, pointers)
