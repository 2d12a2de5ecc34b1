"""Formats shared with other programs: JSON as input, Praat's TextGrid, and tracks as CSV."""

import csv
import graphlib
import io
import json
import math
import os
import tempfile
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from delta.base.errors import RunError
from delta.running.readout import Streams
from vm.base.c_types import reals
from vm.base.memory_layout import LARGEST_NUMBER
from vm.base.strings import nfc, show
from vm.bytecode.module import Module, Stream
from vm.core import Tracks
from vm.synth.parameters import FRAME_MS

Interval = tuple[float, float, str]
CSV_FRAMES = 1000
SHORTEST_INTERVAL = 1e-6  # Seconds. Praat has no intervals of zero length.


def _marks_in_order(streams: dict[str, Any]) -> dict[Any, int]:
    sorter: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter()
    ends = {(chain[0]["from"], chain[-1]["to"]) for chain in streams.values()}
    for name, chain in streams.items():
        for stretch, following in zip(chain, [*chain[1:], {"from": chain[-1]["to"]}], strict=True):
            if stretch["to"] != following["from"] or len(ends) > 1:
                raise RunError(
                    f"the stretches of %{name} in this input do not lead from one end to the other"
                )
            sorter.add(stretch["to"], stretch["from"])
    try:
        return {mark: number for number, mark in enumerate(sorter.static_order())}
    except graphlib.CycleError:
        raise RunError("the marks of this input are in no consistent order") from None


def _field_value(module: Module, stream: Stream, name: str, value: Any, numbers: dict[Any, int]) -> Any:
    field = next(each for each in stream.fields if each.name == name)
    if field.kind == "link" and value is not None:
        if value["stream"] != field.stream:
            raise ValueError
        return {"stream": module.stream_index(field.stream), "from": numbers[value["from"]]}
    if isinstance(value, list | dict) or (
        isinstance(value, float | int) and not abs(value) <= LARGEST_NUMBER
    ):
        raise ValueError
    return nfc(value.encode().decode()) if isinstance(value, str) else value


def delta_from_json(line: str, module: Module, warn: Callable[[str], None]) -> tuple[str, Any]:
    """A line of `--json` output as its text, and as the machine takes it."""
    try:
        record = json.loads(line)
        if record.get("error"):
            raise RunError(f"the program before this one failed: {record['error']}")
        numbers, chains = _marks_in_order(record["streams"]), {}
        if len(numbers) < 2:
            raise ValueError
        for name, chain in record["streams"].items():
            number = module.stream_index(name)
            if number is None:
                warn(f"the program declares no %{name}, so that stream of the input is left out")
                continue
            stream = module.streams[number]
            declared = {field.name for field in stream.fields}
            for unknown in sorted({field for each in chain for field in each.get("fields", {})} - declared):
                warn(f"%{name} has no field {unknown} here, so that field of the input is left out")
            chains[number] = [
                (
                    None if each["name"] is None else nfc(each["name"].encode().decode()),
                    numbers[each["from"]],
                    numbers[each["to"]],
                    {
                        f: _field_value(module, stream, f, v, numbers)
                        for f, v in each.get("fields", {}).items()
                        if f in declared
                    },
                )
                for each in chain
            ]
        return str(record.get("input", "")).encode().decode(), (len(numbers), chains)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise RunError("this line is not an utterance as `deltarun --json` writes it") from None


def timed_tiers(streams: Streams) -> tuple[float, dict[str, list[Interval]]]:
    """An utterance's length and each stream's intervals, in seconds.

    A token that takes no time shares the label of the interval after it, or else of the last.
    """
    tiers: dict[str, list[Interval]] = {}
    length = 0.0
    for name, stretches in streams.items():
        separator = "" if all(len(each.name or "") <= 1 for each in stretches if each.is_token) else " "
        intervals: list[Interval] = []
        waiting: list[str] = []
        for each in stretches:
            start, length = (each.start or 0) / 1000, (each.end or 0) / 1000
            waiting += [each.name or ""] * each.is_token
            if length - start >= SHORTEST_INTERVAL and waiting:
                intervals.append((start, length, separator.join(waiting)))
                waiting = []
        if waiting and intervals:
            intervals[-1] = (*intervals[-1][:2], separator.join([intervals[-1][2], *waiting]))
        tiers[name] = intervals
    return length, tiers


class TextGrid:
    """Gathers utterances one after another, on the time axis of their sound."""

    def __init__(self, module: Module) -> None:
        self.length = 0.0
        self.tiers: dict[str, list[Interval]] = {
            stream.name: [] for stream in module.streams if not stream.is_time
        }

    def add(self, length: float, tiers: dict[str, list[Interval]]) -> None:
        for name, intervals in self.tiers.items():
            intervals += [
                (round(self.length + a, 9), round(self.length + b, 9), text) for a, b, text in tiers[name]
            ]
        self.length += length

    def to_bytes(self) -> bytes:
        from praatio import textgrid

        from delta.base.terminal import printable

        end = max(round(self.length, 9), SHORTEST_INTERVAL)
        grid = textgrid.Textgrid(0, end)
        for name, intervals in self.tiers.items():
            grid.addTier(
                textgrid.IntervalTier(name, [(a, b, printable(text)) for a, b, text in intervals], 0, end)
            )
        with tempfile.TemporaryDirectory() as folder:  # praatio writes only to a path.
            path = os.path.join(folder, "grid")
            grid.save(path, "long_textgrid", includeBlankSpaces=True, minimumIntervalLength=None)
            with open(path, "rb") as file:
                return file.read()


def csv_row(cells: Sequence[object]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    row = io.StringIO()
    safe = (f"'{c}" if isinstance(c, str) and c.startswith(tuple("=+-@\t\r")) else c for c in cells)
    csv.writer(row, lineterminator="\n").writerow(safe)
    return row.getvalue()


def track_header(module: Module) -> str:
    return csv_row(["line", "ms", *(track.name for track in module.tracks)])


def track_rows(tracks: Tracks, module: Module, line: int) -> Iterator[str]:
    """Each frame of an utterance, as the rules set it, with no limit applied."""
    width, total = len(module.tracks), math.ceil(tracks.length() / FRAME_MS - 1e-9)
    columns = array("d", [value for number in range(width) for value in (number, 0, -math.inf, math.inf)])
    frames = reals(CSV_FRAMES * width + 1)
    for first in range(0, total, CSV_FRAMES):
        count = min(CSV_FRAMES, total - first)
        tracks.fill_frames(columns, first, FRAME_MS, count, frames)
        rows = (
            [line, (first + at) * FRAME_MS, *frames[at * width : (at + 1) * width]] for at in range(count)
        )
        yield "".join(",".join(show(round(value, 3)) for value in row) + "\n" for row in rows)
