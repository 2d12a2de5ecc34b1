"""Brings a linking tier up to date: does what rules have asked of its tones, and writes both streams."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import FALSE, GAP, LEFTWARD, NONE, RIGHTWARD, TRUE
from vm.bytecode.streams import NO_BEARER
from vm.marks.edits import add_beside, replace_range
from vm.marks.partial_order import neighbour, stretch_beside
from vm.marks.storage import has_bit
from vm.runtime.boxing import box
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout
from vm.runtime.token_fields import choice_value, has_settings, read_field, token_name, with_field
from vm.tiers.association import UNLINKED, Tone, next_bearer, tones_by_fields, tones_by_marks
from vm.tiers.segments import (
    Cell,
    Segment,
    is_word_break,
    lay_tier,
    marks_of,
    new_cell,
    segments_between,
    tier_between,
    write_segments,
)

# The values of the fields `spread` and `dock`, in the order of their declaration.
TO_LEFT = 0
TO_RIGHT = 1


@cython.cfunc
def read_bearers(m: State, tier: TierLayout, first: Int, last: Int) -> list[Segment]:
    """The segments of a range. Any that was written with a tone bears one, be it a consonant."""
    segments: list[Segment] = segments_between(m, first, last)
    segment: Segment
    for segment in segments:
        if not segment.parts_words:
            has_melody: Bool = read_field(m, segment.token, tier.melody) != NONE
            segment.is_bearer = has_melody or has_settings(m, segment.token, tier.bearer)
    return segments


@cython.cfunc
def without_stand_ins(m: State, segments: list[Segment], tones: list[Tone]) -> list[Segment]:
    """Delete each segment that only stood for floating tones, as in `◌́`, and let those float there."""
    kept: list[Segment] = []
    new_indexes = []
    segment: Segment
    for segment in segments:
        if segment.is_bearer and token_name(m, segment.token) == NO_BEARER:
            replace_range(m, m.base_stream, segment.left, segment.right, m.scratch, 0)
            new_indexes.append(UNLINKED)
        else:
            new_indexes.append(len(kept))
            kept.append(segment)
    tone: Tone
    for tone in tones:
        if tone.first != UNLINKED:
            segment = segments[tone.first]
            tone.first, tone.last = new_indexes[tone.first], new_indexes[tone.last]
            if tone.first == UNLINKED:
                tone.start, tone.end = segment.start, segment.end
    return kept


@cython.cfunc
def place_of(tone: Tone, segments: list[Segment]) -> Int:
    """The index of the segment before which a floating tone lies."""
    low: Int = 0
    high: Int = len(segments)
    while low < high:
        middle: Int = (low + high) // 2
        segment: Segment = segments[middle]
        if segment.start < tone.end:
            low = middle + 1
        else:
            high = middle
    return low


@cython.cfunc
def bearer_beyond(tone: Tone, segments: list[Segment], step: Int) -> Int:
    """The next bearer on one side of a tone, by a step of 1 or -1, or UNLINKED."""
    if tone.first != UNLINKED:
        return next_bearer(segments, tone.last + 1 if step > 0 else tone.first - 1, step)
    place: Int = place_of(tone, segments)
    return next_bearer(segments, place if step > 0 else place - 1, step)


@cython.cfunc
def stands_between(other: Tone, segments: list[Segment], bearer: Int, step: Int) -> Bool:
    """Whether a line to a bearer would have to cross the neighbouring tone on that side."""
    if other.first == UNLINKED:
        place: Int = place_of(other, segments)
        return place <= bearer if step > 0 else place > bearer
    return other.first < bearer if step > 0 else other.last > bearer


@cython.cfunc
def move_tone(
    m: State, tier: TierLayout, tones: list[Tone], index: Int, segments: list[Segment], step: Int
) -> Int:
    """Spread or dock a tone on one side, if a rule has asked for that and there is a bearer within reach.

    If it then meets its like on that bearer, the two become one.
    """
    tone: Tone = tones[index]
    side: float = choice_value(m, tier.stream, tier.spread, TO_RIGHT if step > 0 else TO_LEFT)
    docks: Bool = read_field(m, tone.token, tier.dock) == side
    if not docks and read_field(m, tone.token, tier.spread) != side:
        return 0
    bearer: Int = bearer_beyond(tone, segments, step)
    other: Tone | None = tones[index + step] if 0 <= index + step < len(tones) else None
    if bearer == UNLINKED or (other is not None and stands_between(other, segments, bearer, step)):
        return 0
    if docks or tone.first == UNLINKED:
        tone.first = tone.last = bearer
    tone.first, tone.last = min(tone.first, bearer), max(tone.last, bearer)
    if other is not None and other.name == tone.name and other.first <= bearer <= other.last:
        tone.first, tone.last = min(tone.first, other.first), max(tone.last, other.last)
        del tones[index + step]
    return 0


@cython.cfunc
def docking_to(m: State, tier: TierLayout, tones: list[Tone], side: Int) -> list[Tone]:
    docking = []
    tone: Tone
    for tone in tones:
        if read_field(m, tone.token, tier.dock) == choice_value(m, tier.stream, tier.dock, side):
            docking.append(tone)
    return docking


@cython.cfunc
def deal_out(tones: list[Tone], docking: list[Tone], segments: list[Segment], step: Int) -> Int:
    """Floating tones that have docked together go on to a bearer each, for as long as those have no tone.

    They go by a step of 1 or -1, and `tones` are in that order.
    """
    start: Int = 0
    while start < len(tones):
        tone: Tone = tones[start]
        other: Tone = tone
        end: Int = start
        while (
            end < len(tones) and tones[end] in docking and other.first == other.last == tone.first != UNLINKED
        ):
            end += 1
            other = tones[min(end, len(tones) - 1)]
        if end - start > 1:
            bearer: Int = next_bearer(segments, tone.first + step, step)
            if bearer != UNLINKED and (
                end == len(tones) or not stands_between(other, segments, bearer + step, step)
            ):
                for other in tones[start + 1 : end]:
                    other.first = other.last = bearer
        start += 1
    return 0


@cython.cfunc
def move_tones(m: State, tier: TierLayout, tones: list[Tone], segments: list[Segment]) -> Int:
    """The foremost moves first, so that it is out of the way of the next."""
    floating: list[Tone] = []
    tone: Tone
    for tone in tones:
        if tone.first == UNLINKED:
            floating.append(tone)
    index: Int
    for index in range(len(tones) - 1, -1, -1):
        move_tone(m, tier, tones, index, segments, 1)
    index = 0
    while index < len(tones):
        count: Int = len(tones)
        move_tone(m, tier, tones, index, segments, -1)
        if len(tones) == count:
            index += 1
    if len(floating) > 1:
        deal_out(tones, docking_to(m, tier, floating, TO_RIGHT), segments, 1)
        deal_out(tones[::-1], docking_to(m, tier, floating, TO_LEFT), segments, -1)
    return 0


@cython.cfunc
def add_to_cell(m: State, tier: TierLayout, cell: Cell, tone: Tone) -> Int:
    """What was asked of the tone has been done, or could not be."""
    token: Int = with_field(m, with_field(m, tone.token, tier.spread, NONE), tier.dock, NONE)
    cell.tokens.append(with_field(m, token, tier.floating, TRUE if tone.first == UNLINKED else FALSE))
    cell.origins.append(tone.origin)
    return 0


@cython.cfunc
def add_floating(
    m: State, tier: TierLayout, cells: list[Cell], tones: list[Tone], segments: list[Segment], limit: Int
) -> Int:
    """Add cells for floating tones: each where it lay, but after the last cell and not beyond `limit`."""
    tone: Tone
    for tone in tones:
        cell: Cell = cells[len(cells) - 1] if cells else new_cell(0, 0)
        place: Int = max(cell.end, min(place_of(tone, segments), limit))
        if not cells or cell.start != place:
            cell = new_cell(place, place)
            cells.append(cell)
        add_to_cell(m, tier, cell, tone)
    return 0


@cython.cfunc
def cells_of(m: State, tier: TierLayout, tones: list[Tone], segments: list[Segment]) -> list[Cell]:
    """Tones with a bearer in common lie in one cell."""
    cells: list[Cell] = []
    floating: list[Tone] = []
    cell: Cell = new_cell(0, 0)
    tone: Tone
    for tone in tones:
        if tone.first == UNLINKED:
            floating.append(tone)
            continue
        if tone.first >= cell.end:
            add_floating(m, tier, cells, floating, segments, tone.first)
            floating, cell = [], new_cell(tone.first, tone.first)
            cells.append(cell)
        cell.end = max(cell.end, tone.last + 1)
        add_to_cell(m, tier, cell, tone)
    add_floating(m, tier, cells, floating, segments, len(segments))
    return cells


@cython.cfunc
def write_melodies(m: State, tier: TierLayout, tones: list[Tone], segments: list[Segment]) -> Int:
    """Name in each bearer's own field the tones that are linked to it."""
    melodies: dict[int, str] = {}
    index: Int
    tone: Tone
    for tone in tones:
        if tone.first != UNLINKED:
            for index in range(tone.first, tone.last + 1):
                melodies[index] = f"{melodies[index]} {tone.name}" if index in melodies else tone.name
    for index in range(len(segments)):
        segment: Segment = segments[index]
        if segment.is_bearer:
            segment.token = with_field(m, segment.token, tier.melody, box(m, melodies.get(index)))
    return write_segments(m, segments)


@cython.cfunc
def make_room_to_float(m: State, cell: Cell, segments: list[Segment], first: Int, last: Int) -> Int:
    """Give the base an empty stretch, inside the word, under a cell of floating tones that lacks one."""
    left, right = marks_of(cell, segments, first, last)
    if left != right:
        return 0
    following: Segment = segments[min(cell.start, len(segments) - 1)]
    if cell.start == 0 or (cell.start < len(segments) and not following.parts_words):
        following.left = add_beside(m, m.base_stream, left, RIGHTWARD, True, m.scratch, 0)
    else:
        previous: Segment = segments[cell.start - 1]
        previous.right = add_beside(m, m.base_stream, left, LEFTWARD, True, m.scratch, 0)
    return 0


@cython.cfunc
def is_one_toneless_word(m: State, tier: TierLayout, first: Int, last: Int) -> Bool:
    """Whether a range has no tone in either stream, and no break between words. Most have neither."""
    if (
        neighbour(m, first, tier.stream, RIGHTWARD) != last
        or stretch_beside(m, first, tier.stream, RIGHTWARD) > GAP
    ):
        return False
    while first != last:
        stretch: Int = stretch_beside(m, first, m.base_stream, RIGHTWARD)
        if is_word_break(m, stretch) or (stretch > GAP and read_field(m, stretch, tier.melody) != NONE):
            return False
        first = neighbour(m, first, m.base_stream, RIGHTWARD)
        m.fuel -= 1
    return True


@cython.cfunc
def settle_tones(m: State, tier: TierLayout, first: Int, last: Int, edited: Int) -> Int:
    """`edited` has a bit for each stream that has changed."""
    if is_one_toneless_word(m, tier, first, last):
        return replace_range(m, tier.stream, first, last, m.scratch, 0)
    segments: list[Segment] = read_bearers(m, tier, first, last)
    old = tier_between(m, tier.stream, first, last)
    tones: list[Tone]
    if has_bit(edited, tier.stream):
        tones = tones_by_marks(m, tier, segments, old)
        move_tones(m, tier, tones, segments)
    else:
        tones = tones_by_fields(m, tier, segments, old)
        segments = without_stand_ins(m, segments, tones)
    write_melodies(m, tier, tones, segments)
    cells: list[Cell] = cells_of(m, tier, tones, segments)
    for cell in cells:
        make_room_to_float(m, cell, segments, first, last)
    return lay_tier(m, tier.stream, segments, cells, first, last)
