"""Finds the words that edits have left stale, and brings all the tiers up to date there."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import (
    LEFT,
    LEFTWARD,
    MEMBERS,
    NOTHING,
    RIGHT,
    RIGHTWARD,
    STALE_LEFT,
    STALE_RIGHT,
    STALE_STREAMS,
)
from vm.marks.partial_order import is_beyond, nearest, neighbour, stretch_beside
from vm.marks.storage import write_cell
from vm.runtime.state import State, heir_of
from vm.runtime.tier_layout import TierLayout
from vm.tiers.segments import is_word_break
from vm.tiers.syllables import settle_syllables
from vm.tiers.tones import settle_tones


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_stale(m: State) -> Bool:
    return m.cells[STALE_STREAMS] != 0


@cython.cfunc
def stale_end(m: State, direction: Int) -> Int:
    """The first mark beyond the edits that ends a word, and that the base shares with all its tiers."""
    edge: Int = heir_of(m, m.cells[STALE_RIGHT if direction == RIGHTWARD else STALE_LEFT])
    mark: Int = nearest(m, edge, m.base_stream, direction)
    while True:
        beyond: Int = stretch_beside(m, mark, m.base_stream, direction)
        is_shared: Bool = m.cells[mark + MEMBERS] & m.tiered_streams == m.tiered_streams
        if beyond == NOTHING or (is_shared and is_word_break(m, beyond)):
            return mark
        mark = neighbour(m, mark, m.base_stream, direction)
        m.fuel -= 1


@cython.cfunc
def stale_range(m: State) -> tuple[int, int]:
    """The words to bring up to date. If their marks have since been merged or withdrawn, that is all."""
    first: Int = stale_end(m, LEFTWARD)
    last: Int = stale_end(m, RIGHTWARD)
    if not is_beyond(m, last, first, RIGHTWARD):
        first, last = LEFT, RIGHT
    return first, last


@cython.cfunc
def settle_links(m: State) -> Int:
    """Bring the linking tiers up to date. That may delete segments, so it comes before they are counted."""
    first, last = stale_range(m)
    edited: Int = m.cells[STALE_STREAMS]
    tier: TierLayout
    for tier in m.linking_tiers:
        settle_tones(m, tier, first, last, edited)
    return write_cell(m, STALE_STREAMS, edited)


@cython.cfunc
def settle_groups(m: State, lengths: Any) -> Int:
    """Bring any grouping tier up to date, after which nothing is stale."""
    if m.grouping_tier is not None:
        first, last = stale_range(m)
        settle_syllables(m, m.grouping_tier, first, last, m.cells[STALE_STREAMS], lengths)
    return write_cell(m, STALE_STREAMS, 0)
