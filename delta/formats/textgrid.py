"""Timed streams as a TextGrid, for Praat."""

import os
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

from delta.base.terminal import printable
from delta.running.readout import Streams
from delta.running.stretch import Stretch, lone_text
from vm.bytecode.module import Module
from vm.bytecode.streams import Stream

SHORTEST_INTERVAL = 1e-6  # Seconds. Praat has no intervals of zero length.
TIME_DIGITS = 9  # Rounding to these lets one interval end just where the next starts.


class Interval(NamedTuple):
    start: float  # Seconds.
    end: float
    label: str


class Tiers(NamedTuple):
    """One utterance."""

    length: float
    intervals: dict[str, list[Interval]]


def _seconds(milliseconds: float | None) -> float:
    return (milliseconds or 0) / 1000


def _intervals(stream: Stream, stretches: Sequence[Stretch]) -> list[Interval]:
    """A token that takes no time shares the label of the interval after it, or else of the last."""
    intervals: list[Interval] = []
    waiting: list[str] = []
    for stretch in stretches:
        start, end = _seconds(stretch.start), _seconds(stretch.end)
        if stretch.is_token:
            waiting.append(lone_text(stretch))
        if waiting and end - start >= SHORTEST_INTERVAL:
            intervals.append(Interval(start, end, stream.separator.join(waiting)))
            waiting = []
    if waiting and intervals:
        last = intervals.pop()
        intervals.append(last._replace(label=stream.separator.join([last.label, *waiting])))
    return intervals


def timed_tiers(module: Module, streams: Streams) -> Tiers:
    length = max(_seconds(stretches[-1].end) for stretches in streams.values())
    return Tiers(length, {each.name: _intervals(each, streams[each.name]) for each in module.streams})


class TextGrid:
    """Gathers utterances one after another, on the time axis of their sound."""

    def __init__(self, module: Module) -> None:
        self.length = 0.0
        self.tiers: dict[str, list[Interval]] = {
            stream.name: [] for stream in module.streams if not stream.is_time
        }

    def add(self, utterance: Tiers) -> None:
        def later(time: float) -> float:
            return round(self.length + time, TIME_DIGITS)

        for name, intervals in self.tiers.items():
            for start, end, label in utterance.intervals[name]:
                intervals.append(Interval(later(start), later(end), printable(label)))
        self.length += utterance.length

    def to_bytes(self) -> bytes:
        from praatio import textgrid

        end = max(round(self.length, TIME_DIGITS), SHORTEST_INTERVAL)
        grid = textgrid.Textgrid(0, end)
        for name, intervals in self.tiers.items():
            grid.addTier(textgrid.IntervalTier(name, intervals, 0, end))
        with tempfile.TemporaryDirectory() as folder:  # praatio writes only to a path.
            path = os.path.join(folder, "grid")
            grid.save(path, "long_textgrid", includeBlankSpaces=True, minimumIntervalLength=None)
            with open(path, "rb") as file:
                return file.read()
