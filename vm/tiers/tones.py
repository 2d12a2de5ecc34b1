"""Brings a linking tier up to date, and writes what it then holds in both streams."""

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
from vm.runtime.token_fields import has_settings, read_field, token_name, with_field
from vm.tiers.association import UNLINKED, Tone, tones_by_fields, tones_by_marks
from vm.tiers.movement import move_tones, place_of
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
            tone.last = UNLINKED if tone.first == UNLINKED else max(tone.first, tone.last)
            if tone.first == UNLINKED:
                tone.start, tone.end = segment.start, segment.end
    return kept


@cython.cfunc
def without_twins(tier: TierLayout, tones: list[Tone]) -> list[Tone]:
    """Make one tone of like ones that have a bearer in common.

    Those with no accent may be doubled on purpose, as in `˥˥`, so they merge only if one has just moved.
    """
    kept: list[Tone] = []
    tone: Tone
    for tone in tones:
        if kept and tone.first != UNLINKED:
            previous: Tone = kept[len(kept) - 1]
            may_merge: Bool = tone.name in tier.accented or tone.has_moved or previous.has_moved
            if may_merge and previous.name == tone.name and previous.last >= tone.first:
                previous.last = max(previous.last, tone.last)
                continue
        kept.append(tone)
    return kept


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
        tones = without_twins(tier, tones)
    else:
        tones = tones_by_fields(m, tier, segments, old)
        segments = without_stand_ins(m, segments, tones)
    write_melodies(m, tier, tones, segments)
    cells: list[Cell] = cells_of(m, tier, tones, segments)
    for cell in cells:
        make_room_to_float(m, cell, segments, first, last)
    return lay_tier(m, tier.stream, segments, cells, first, last)
