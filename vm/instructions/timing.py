# cython: boundscheck=False
"""Durations, and the targets of tracks.

Targets are a log of rows: a lane, a mark, an offset and a value. A lane below the number of tracks
is a track. A higher one holds ramps to add to a track, each as two rows.
"""

import cython

from vm.base.c_types import Int, Ints, Reals, ints, reals
from vm.base.errors import Fault, over_limit
from vm.base.limits import MOST_TRACK_WARNINGS
from vm.base.memory_layout import (
    BLANK_TOKEN,
    LANE,
    LEFT,
    LEFTWARD,
    ON,
    ORIGIN,
    RANK,
    RIGHT,
    RIGHTWARD,
    TARGET_COUNT,
)
from vm.base.strings import show
from vm.instructions.changes import adjusted
from vm.instructions.expressions import number_in
from vm.marks.edits import before_edit, check_time_cache, lay_tokens, replace_range, swap_token
from vm.marks.partial_order import nearest, neighbour, rank_of, stretch_beside
from vm.marks.storage import more_ints, more_reals, write_cell
from vm.runtime.boxing import add_object, checked_number
from vm.runtime.state import State, assign, heir_of, mark_in
from vm.runtime.token_fields import (
    copy_token,
    duration_of,
    gather_marks,
    shape,
    with_new_identity,
    write_field,
)
from vm.synth.tracks import Tracks

INSTANT = 1e-6  # Milliseconds. Times this close are one, whatever rounding did to them.


@cython.cfunc
def time_of(m: State, mark: Int) -> float:
    stream: Int = m.time_stream
    if stream < 0:
        raise Fault('this needs a time stream; include "klatt", or declare `time stream %duration;`')
    mark = nearest(m, mark, stream, LEFTWARD)
    check_time_cache(m)
    while rank_of(m, m.timed) < rank_of(m, mark):
        time: float = m.reals[m.cells[m.timed + RANK] + 1]
        time += duration_of(m, stretch_beside(m, m.timed, stream, RIGHTWARD))
        m.timed = neighbour(m, m.timed, stream, RIGHTWARD)
        m.reals[m.cells[m.timed + RANK] + 1] = checked_number(time)
        m.fuel -= 1
    return m.reals[m.cells[mark + RANK] + 1]


@cython.cfunc
def do_time(m: State, result: Int, pointer: Int) -> Int:
    return assign(m, result, time_of(m, mark_in(m, pointer)))


@cython.cfunc
def do_duration(m: State, result: Int, first: Int, second: Int) -> Int:
    return assign(m, result, time_of(m, mark_in(m, second)) - time_of(m, mark_in(m, first)))


@cython.cfunc
def lasting(m: State, token: Int, duration: float) -> Int:
    token = copy_token(m, token, True)
    write_field(m, token, m.time_field, duration, False)
    return token


@cython.cfunc
def do_scale(m: State, stream: Int, left: Int, right: Int, manner: Int, value: Int) -> Int:
    start: Int = mark_in(m, left)
    end: Int = mark_in(m, right)
    old: float = time_of(m, end) - time_of(m, start)
    new: float = adjusted(old, manner, number_in(m, value))
    stream = m.time_stream
    count: Int = gather_marks(
        m, stream, nearest(m, start, stream, LEFTWARD), nearest(m, end, stream, LEFTWARD)
    )
    if count == 0 and new != 0:
        m.scratch[0] = with_new_identity(m, lasting(m, shape(m, stream, BLANK_TOKEN), new))
        replace_range(m, stream, start, end, m.scratch, 1)
    index: Int
    for index in range(count):
        mark: Int = m.scratch[index]
        token: Int = stretch_beside(m, mark, stream, RIGHTWARD)
        share: float = duration_of(m, token) / old if old > 0 else 1.0 / count
        swap_token(
            m,
            stream,
            mark,
            lasting(m, token, checked_number(new * share)),
            m.cells[mark + LANE * stream + ORIGIN],
        )
    return ON


@cython.cfunc
def do_place(m: State, stream: Int, pointer: Int, offset: Int, result: Int) -> Int:
    instant: float = time_of(m, mark_in(m, pointer)) + number_in(m, offset)
    stream = m.time_stream
    mark: Int = nearest(m, mark_in(m, pointer), stream, LEFTWARD)
    while mark != LEFT and time_of(m, mark) > instant + INSTANT:
        mark = neighbour(m, mark, stream, LEFTWARD)
        m.fuel -= 1
    while abs(time_of(m, mark) - instant) > INSTANT:
        if mark == RIGHT or instant < 0:
            raise Fault(
                f"{show(instant)} ms is outside the utterance, which lasts {show(time_of(m, RIGHT))} ms"
            )
        following: Int = neighbour(m, mark, stream, RIGHTWARD)
        if time_of(m, following) > instant + INSTANT:
            token: Int = stretch_beside(m, mark, stream, RIGHTWARD)
            m.scratch[0] = lasting(m, token, instant - time_of(m, mark))
            m.scratch[1] = with_new_identity(m, lasting(m, token, time_of(m, following) - instant))
            before_edit(m, stream, mark)
            lay_tokens(m, stream, mark, following, m.scratch, 2)
            return assign(m, result, neighbour(m, mark, stream, RIGHTWARD))
        mark = following
        m.fuel -= 1
    return assign(m, result, mark)


@cython.cfunc
@cython.inline
def log_target(m: State, lane: Int, mark: Int, offset: float, value: float) -> Int:
    count: Int = m.cells[TARGET_COUNT]
    if 2 * count + 2 > len(m.targets):
        m.target_values = more_reals(m, m.target_values, 2 * count + 2)
        m.targets = more_ints(m, m.targets, 2 * count + 2)
    m.targets[2 * count] = lane
    m.targets[2 * count + 1] = mark
    m.target_values[2 * count] = offset
    m.target_values[2 * count + 1] = value
    write_cell(m, TARGET_COUNT, count + 1)
    return ON


@cython.cfunc
def warn_of_range(m: State, track: Int) -> Int:
    if m.sound_wanted and len(m.warnings) < MOST_TRACK_WARNINGS:
        low, high = show(m.track_ranges[2 * track]), show(m.track_ranges[2 * track + 1])
        name = m.module.tracks[track].name
        m.warnings.append(
            (m.address, f"this target takes {name} outside {low} to {high}, so it is held there")
        )
    return 0


@cython.cfunc
def do_target(m: State, track: Int, pointer: Int, offset: Int, value: Int) -> Int:
    number: float = number_in(m, value)
    if not m.track_ranges[2 * track] <= number <= m.track_ranges[2 * track + 1]:
        warn_of_range(m, track)
    return log_target(m, track, mark_in(m, pointer), number_in(m, offset), number)


@cython.cfunc
def do_ramp(
    m: State, track: Int, pointer: Int, start_offset: Int, start_value: Int, end_offset: Int, end_value: Int
) -> Int:
    last_offset: float = number_in(m, end_offset)
    last_value: float = number_in(m, end_value)
    log_target(
        m, m.track_count + track, mark_in(m, pointer), number_in(m, start_offset), number_in(m, start_value)
    )
    return log_target(m, m.track_count + track, mark_in(m, pointer), last_offset, last_value)


@cython.cfunc
def make_tracks(m: State, only_track: Int) -> Tracks:
    """The tracks as they stand, in time. With `only_track` at 0 or more, the others are left out."""
    total: Int = m.cells[TARGET_COUNT]
    lanes: Ints = ints(total + 1)
    times: Reals = reals(total + 1)
    values: Reals = reals(total + 1)
    count: Int = 0
    mark: Int = 0
    time: float = 0.0
    index: Int
    for index in range(total):
        lane: Int = m.targets[2 * index]
        if only_track < 0 or lane % m.track_count == only_track:
            if m.targets[2 * index + 1] != mark:
                mark = m.targets[2 * index + 1]
                time = time_of(m, heir_of(m, mark))
            lanes[count] = lane
            times[count] = time + m.target_values[2 * index]
            values[count] = m.target_values[2 * index + 1]
            count += 1
    m.fuel -= 100 + total
    return Tracks(time_of(m, RIGHT), m.module.tracks, lanes, times, values, count)


@cython.cfunc
def do_sample(m: State, result: Int, track: Int, pointer: Int, offset: Int) -> Int:
    instant: float = time_of(m, mark_in(m, pointer)) + number_in(m, offset)
    return assign(m, result, checked_number(make_tracks(m, track).value_at(track, instant)))


@cython.cfunc
def do_speak(m: State) -> Int:
    if m.sound_wanted:
        tracks: Tracks = make_tracks(m, -1)
        m.sound_length += tracks.duration / 1000
        if m.sound_length > m.context.limits.sound:
            raise over_limit("the sound lasts too many seconds", "sound", m.context.limits.sound)
        add_object(
            m, None, 200 + 4 * m.cells[TARGET_COUNT] if m.spoken else 0
        )  # Speaking in a loop is bounded.
        m.spoken.append(tracks)
    return ON
