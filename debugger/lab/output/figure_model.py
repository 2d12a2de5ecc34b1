"""What a picture of an utterance shows: its streams as tiers, its sound and its tracks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy
from numpy.typing import NDArray

from debugger.lab.analysis.derivation import value_text
from debugger.lab.analysis.program_under_study import Column, Row, Subject, label_of
from delta.base.errors import UsageError, suggestion
from delta.base.terminal import printable, width_of
from delta.running.runner import sample_rate
from delta.speech.render import Renderer
from vm.base.c_types import reals
from vm.base.memory_layout import GAP
from vm.core import Machine, Tracks
from vm.synth.parameters import FRAME_MS

USUAL_TRACKS = ("F0", "F1", "F2", "F3")
VOICING_TRACK = "AV"
MOST_OTHER_TRACKS = 4  # Drawn for a program that has none of the usual ones.
INSTANT = 1e-6
Values = NDArray[numpy.float64]


class Box(NamedTuple):
    start: float
    end: float
    label: str
    stretch: int  # The index, in its stream, of the stretch that it stands for.


class Tier(NamedTuple):
    title: str
    stream: int
    boxes: list[Box]


class Picture(NamedTuple):
    title: str
    length: float  # In milliseconds if it is timed, and otherwise in characters' widths.
    is_timed: bool
    tiers: list[Tier]
    samples: NDArray[numpy.int16]
    rate: int
    tracks: dict[str, Values]  # A value for each frame.
    voicing: Values | None


def chosen_tracks(subject: Subject, names: Sequence[str]) -> list[str]:
    known = [track.name for track in subject.module.tracks]
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f"; it has {', '.join(known) or 'none'}"
            raise UsageError(f"the program has no track `{name}`{hint}")
    return list(names) or [name for name in USUAL_TRACKS if name in known] or known[:MOST_OTHER_TRACKS]


def stretch_label(subject: Subject, machine: Machine, column: Column, token: int) -> str:
    if column.stream == subject.time_stream and column.field == "name" and token > GAP:
        return value_text(machine.fields_of(token).get("ms", 0))
    return printable(label_of(machine, token, column.field))


def _timed_boxes(subject: Subject, machine: Machine, column: Column, timed: set[int]) -> list[Box]:
    """Tokens with no timed mark between them share a box. One that takes no time joins a neighbour's."""
    groups: list[tuple[float, float, list[str], int]] = []
    labels: list[str] = []
    start, first = 0.0, 0
    for index, row in enumerate(map(Row._make, machine.stretches(column.stream))):
        if row.token > GAP:
            first = first if labels else index
            labels.append(stretch_label(subject, machine, column, row.token))
        if row.right in timed:
            groups.append((start, machine.time(row.right), labels, first))
            start, labels = machine.time(row.right), []
    boxes: list[tuple[float, float, list[str], int]] = []
    waiting: list[str] = []
    may_join = False
    for start, end, labels, first in groups:
        if end - start > INSTANT:
            boxes += [(start, end, [*waiting, *labels], first)] * bool(waiting or labels)
            may_join, waiting = bool(labels) and not labels[-1].isspace(), []
        for label in labels if end - start <= INSTANT else ():
            if label.isspace():
                may_join = False
            else:
                (boxes[-1][2] if may_join else waiting).append(label)
    if waiting and boxes:
        boxes[-1][2].extend(waiting)
    is_name = column.field == "name"
    return [
        Box(
            start,
            end,
            (subject.joined(column.stream, labels) if is_name else " ".join(labels)).strip(),
            first,
        )
        for start, end, labels, first in boxes
    ]


def _untimed_boxes(
    subject: Subject, machine: Machine, columns: list[Column]
) -> tuple[float, list[list[Box]]]:
    """Each mark stands as far left as the labels before it allow."""
    rows = [
        [
            (Row(*row), stretch_label(subject, machine, column, row[2]))
            for row in machine.stretches(column.stream)
        ]
        for column in columns
    ]
    places: dict[int, float] = {}
    for row, label in sorted(
        (each for tier in rows for each in tier), key=lambda each: machine.rank(each[0].right)
    ):
        room = width_of(label) + 2 if row.token > GAP else 0
        places[row.right] = max(places.get(row.right, 0), places.setdefault(row.left, 0) + room)
    boxes = [
        [
            Box(places[row.left], places[row.right], label, at)
            for at, (row, label) in enumerate(tier)
            if row.token > GAP
        ]
        for tier in rows
    ]
    return max(1, *places.values()), boxes


def _track(subject: Subject, score: Tracks, name: str) -> Values | None:
    names = [track.name for track in subject.module.tracks]
    if name not in names:
        return None
    count = int(score.length() / FRAME_MS) + 1
    frames = reals(count)
    score.sample(names.index(name), 0.0, FRAME_MS, count, frames, 0, 1)
    return numpy.array(frames)[:count]


def read_picture(
    subject: Subject, machine: Machine, text: str, columns: list[Column], tracks: list[str]
) -> Picture:
    """Of the utterance that has just run. With no columns, each stream is shown that adds something."""
    shown = columns or list(map(Column, subject.untimed()))
    rate, samples, values, voicing = sample_rate(subject.module, subject.settings), b"", {}, None
    stream, scores = subject.time_stream, machine.take_spoken()
    rows = [] if stream is None else machine.stretches(stream)
    length = machine.time(rows[-1][1]) if rows else 0.0
    if is_timed := length > INSTANT:
        timed = {row[1] for row in rows}
        boxes = [_timed_boxes(subject, machine, column, timed) for column in shown]
        score = scores[-1] if scores else machine.tracks()
        samples = b"".join(Renderer(subject.module.tracks, rate).chunks(score)) if scores else b""
        values = {name: track for name in tracks if (track := _track(subject, score, name)) is not None}
        voicing = _track(subject, score, VOICING_TRACK)
    else:
        length, boxes = _untimed_boxes(subject, machine, shown)
    tiers: list[Tier] = []
    for column, each in zip(shown, boxes, strict=True):
        telling = [box[:3] for box in each if any(map(str.isalnum, box.label))]
        is_copy = (
            is_timed
            and tiers
            and telling == [b[:3] for b in tiers[-1].boxes if any(map(str.isalnum, b.label))]
        )
        is_bare = [box.label for box in each] in ([], [subject.streams[column.stream].name])
        if columns or not tiers or not (is_bare or is_copy):
            tiers.append(Tier(subject.title(column), column.stream, each))
    return Picture(
        printable(text),
        length,
        is_timed,
        tiers,
        numpy.frombuffer(samples, numpy.int16),
        rate,
        values,
        voicing,
    )
