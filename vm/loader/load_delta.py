"""Lays out a whole delta that another program made, in place of a text."""

from typing import Any

import cython

from vm.base.c_types import Int
from vm.base.errors import Fault
from vm.base.limits import CHARACTERS_PER_STEP_LIMIT
from vm.base.memory_layout import (
    BLANK_TOKEN,
    EMPTY,
    FROM_INPUT,
    GAP,
    IDENTITY,
    LEFT,
    NOTHING,
    RANK_SPACING,
    RIGHT,
    RIGHT_RANK,
    RIGHTWARD,
)
from vm.marks.edits import enrol, join_marks, new_mark
from vm.marks.partial_order import is_in, stretch_beside
from vm.runtime.boxing import intern_string
from vm.runtime.state import State
from vm.runtime.token_fields import (
    boxed_settings,
    shape,
    token_named,
    token_with,
    with_new_identity,
    write_field,
)


@cython.cfunc
def rebuilt_stretch(m: State, stream: Int, content: Any, fields: Any) -> Int:
    """EMPTY, GAP, or for a name, a token with all its fields but links, which are given as dicts."""
    if not isinstance(content, str):
        return GAP if content == GAP else EMPTY
    token: Int = shape(m, stream, BLANK_TOKEN)
    if stream != m.time_stream:
        token = token_named(m, stream, intern_string(m, content))
    plain = {field: value for field, value in fields.items() if not isinstance(value, dict)}
    return with_new_identity(m, token_with(m, token, boxed_settings(m, plain)))


@cython.cfunc
def rebuild_link(m: State, token: Int, field: Any, stream: Int, mark: Int) -> Int:
    """Link a field of a token to the one after a mark, once all the tokens stand in their streams."""
    target: Int = stretch_beside(m, mark, stream, RIGHTWARD) if is_in(m, mark, stream) else NOTHING
    if target <= GAP:
        raise Fault(f"the input's link {field} points to no token")
    return write_field(m, token, m.module.field_names.index(field), m.cells[target + IDENTITY], True)


@cython.cfunc
def rebuild_delta(m: State, delta: Any) -> Int:
    """`delta` is a count of marks, and for some streams a chain of (content, left, right, fields).

    The content is a token's name, EMPTY or GAP. Marks are numbered in order from 0, and every chain
    leads from the first to the last.
    """
    count, streams = delta
    m.reals[RIGHT_RANK] = (count - 1) * RANK_SPACING
    marks = [LEFT]
    for number in range(1, count - 1):
        marks.append(new_mark(m, number * RANK_SPACING))
    marks.append(RIGHT)
    m.step_limit += count * (m.step_limit // CHARACTERS_PER_STEP_LIMIT)
    stream: Int
    for stream in range(m.stream_count):
        join_marks(m, LEFT, RIGHT, stream, GAP, FROM_INPUT)
    links = []
    for stream, chain in streams.items():
        for content, left, right, fields in chain:
            stretch: Int = rebuilt_stretch(m, stream, content, fields)
            enrol(m, marks[right], stream)
            join_marks(m, marks[left], marks[right], stream, stretch, FROM_INPUT)
            for field, value in fields.items():
                if isinstance(value, dict) and stretch > GAP:
                    links.append((stretch, field, value["stream"], marks[value["from"]]))
    for token, field, stream, mark in links:
        rebuild_link(m, token, field, stream, mark)
    return 0
