"""Making tokens, and reading and setting their fields."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int
from vm.base.errors import Fault
from vm.base.memory_layout import (
    ABSENT_FIELD,
    ALTERED,
    BINARY_FIELD,
    BLANK_TOKEN,
    CARRIED_MASKS,
    CHOICE_FIELD,
    COMPOSED,
    DEFINING_MASKS,
    EMPTY,
    FALSE,
    FIELD_CHOICE_COUNT,
    FIELD_CHOICES,
    FIELD_INDEX,
    FIELD_KIND,
    FIELD_MASK,
    FIELD_ROW,
    FIELD_SHIFT,
    GAP,
    IDENTITY,
    LEFTWARD,
    LINK_FIELD,
    NAME,
    NAME_FIELD,
    NONE,
    NUMBER_FIELD,
    RIGHTWARD,
    SHAPE_ROW,
    STREAM,
    TRUE,
    UNLIKE_NAME,
    UNSET,
    VALUE_COUNT,
    VALUES,
    WORD_COUNT,
    WORDS,
)
from vm.base.strings import describe, show
from vm.bytecode.streams import Settings
from vm.marks.partial_order import is_beyond, nearest, neighbour, stretch_beside
from vm.marks.storage import allocate_cells, allocate_reals, has_bit
from vm.runtime.boxing import box, intern_string, is_number, object_index, object_value, unbox
from vm.runtime.state import State, put_scratch
from vm.runtime.tier_layout import BoxedSettings, SettingsTest


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def shape(m: State, stream: Int, part: Int) -> Int:
    return m.shapes[stream * SHAPE_ROW + part]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def token_size(m: State, stream: Int) -> Int:
    return WORDS + shape(m, stream, WORD_COUNT)


@cython.cfunc
def copy_token(m: State, token: Int, with_values: Bool) -> Int:
    """A token that may still be changed. Without `with_values`, only its packed fields may."""
    stream: Int = m.cells[token + STREAM]
    size: Int = token_size(m, stream)
    copy: Int = allocate_cells(m, size)
    index: Int
    for index in range(size):
        m.cells[copy + index] = m.cells[token + index]
    if with_values:
        size = shape(m, stream, VALUE_COUNT)
        old: Int = m.cells[token + VALUES]
        new: Int = allocate_reals(m, size)
        for index in range(size):
            m.reals[new + index] = m.reals[old + index]
        m.cells[copy + VALUES] = new
    return copy


@cython.cfunc
def token_named(m: State, stream: Int, name: Int) -> Int:
    """The declared token of that name; or one that a symbol and diacritics make; or one with no fields."""
    token: Int = m.declared[stream].get(name, 0)
    if token == 0:
        if has_bit(m.notated_streams, stream):
            token = composed_token(m, stream, m.orthographies[stream].parts_of(m.objects[name]))
        else:
            token = copy_token(m, shape(m, stream, BLANK_TOKEN), False)
        m.cells[token + NAME] = name
    return token


@cython.cfunc
def composed_token(m: State, stream: Int, parts: Any) -> Int:
    """A fresh token with the fields of some vm.spelling.names.Parts, which is still to be named."""
    symbol: Int = m.declared[stream].get(m.string_ids.get(parts.symbol, -1), 0)
    token: Int = copy_token(m, symbol or shape(m, stream, BLANK_TOKEN), True)
    for number in parts.diacritics:
        for field, value in m.diacritics[stream][number]:
            write_field(m, token, field, value, False)
    m.cells[token + ALTERED] = COMPOSED if symbol or parts.diacritics else 0
    return token


@cython.cfunc
def with_new_identity(m: State, token: Int) -> Int:
    """The token as it is to be put in its stream: where links point, each must be told apart."""
    if has_bit(m.linked_streams, m.cells[token + STREAM]):
        token = copy_token(m, token, False)
        identity: Int = allocate_cells(m, 1)
        m.cells[identity] = 0
        m.cells[token + IDENTITY] = identity
    return token


@cython.cfunc
def refuse_field(m: State, stream: Int, field: Int) -> Int:
    raise Fault(f"%{m.module.streams[stream].name} has no field {m.module.field_names[field]}")


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def row_in_fields(m: State, stream: Int, field: Int) -> Int:
    return (field * m.stream_count + stream) * FIELD_ROW


@cython.cfunc
@cython.inline
def field_row(m: State, stream: Int, field: Int) -> Int:
    """Where `fields` describes a field of a stream. It is an error if the stream has no such field."""
    row: Int = row_in_fields(m, stream, field)
    if m.fields[row + FIELD_KIND] == ABSENT_FIELD:
        refuse_field(m, stream, field)
    return row


@cython.cfunc
@cython.inline
@cython.exceptval(UNSET)
def read_field(m: State, token: Int, field: Int) -> float:
    """A field's boxed value. A link's is the identity of its token."""
    stream: Int = m.cells[token + STREAM]
    row: Int = field_row(m, stream, field)
    kind: Int = m.fields[row + FIELD_KIND]
    index: Int = m.fields[row + FIELD_INDEX]
    if kind == NAME_FIELD:
        return object_value(m.cells[token + NAME])
    if kind > CHOICE_FIELD:
        return m.reals[m.cells[token + VALUES] + index]
    bits: Int = (m.cells[token + WORDS + index] >> m.fields[row + FIELD_SHIFT]) & m.fields[row + FIELD_MASK]
    if kind == BINARY_FIELD:
        return TRUE if bits else FALSE
    return object_value(m.value_names[m.fields[row + FIELD_CHOICES] + bits - 1]) if bits else NONE


@cython.cfunc
def refuse_value(m: State, field: Int, value: float) -> Int:
    raise Fault(f"the field {m.module.field_names[field]} cannot hold {describe(unbox(m, value))}")


@cython.cfunc
def packed_bits(m: State, row: Int, field: Int, value: float) -> Int:
    """How a packed field stores a value: 0 if it is unset, or its place among the choices, from 1."""
    if value == NONE or value == FALSE:
        return 0
    if value == TRUE and m.fields[row + FIELD_KIND] == BINARY_FIELD:
        return 1
    name: Int = intern_string(m, show(value)) if is_number(value) else object_index(value)
    index: Int
    for index in range(m.fields[row + FIELD_CHOICE_COUNT]):
        if m.value_names[m.fields[row + FIELD_CHOICES] + index] == name:
            return index + 1
    return refuse_value(m, field, value)


@cython.cfunc
@cython.inline
def write_packed_field(m: State, token: Int, field: Int, row: Int, value: float) -> Int:
    """Set a binary or multi-valued field, noting if the token is then unlike its name."""
    word: Int = WORDS + m.fields[row + FIELD_INDEX]
    shift: Int = m.fields[row + FIELD_SHIFT]
    old: Int = m.cells[token + word]
    others: Int = old & ~(m.fields[row + FIELD_MASK] << shift)
    new: Int = others | (packed_bits(m, row, field, value) << shift)
    m.cells[token + word] = new
    if (old ^ new) & m.cells[shape(m, m.cells[token + STREAM], DEFINING_MASKS) + word]:
        m.cells[token + ALTERED] = UNLIKE_NAME
    return 0


@cython.cfunc
@cython.inline
def can_hold(m: State, kind: Int, value: float, is_link: Bool) -> Bool:
    """Whether a value suits a field that is not packed. Only the machine can make a link's number."""
    if kind == NAME_FIELD:
        return False
    if value == NONE:
        return True
    if is_link or kind == LINK_FIELD:
        return is_link and kind == LINK_FIELD and is_number(value)
    if kind == NUMBER_FIELD:
        return is_number(value)
    return isinstance(unbox(m, value), str)


@cython.cfunc
def write_field(m: State, token: Int, field: Int, value: float, is_link: Bool) -> Int:
    """Set a field of a fresh copy. With `is_link`, the value is another token's identity."""
    stream: Int = m.cells[token + STREAM]
    row: Int = field_row(m, stream, field)
    kind: Int = m.fields[row + FIELD_KIND]
    if kind <= CHOICE_FIELD:
        return write_packed_field(m, token, field, row, value)
    if stream == m.time_stream and field == m.time_field and not value >= 0:
        raise Fault(f"a duration is a number of milliseconds, 0 or more, not {describe(unbox(m, value))}")
    if not can_hold(m, kind, value, is_link):
        refuse_value(m, field, value)
    m.reals[m.cells[token + VALUES] + m.fields[row + FIELD_INDEX]] = value
    return 0


@cython.cfunc
def boxed_settings(m: State, settings: Settings) -> BoxedSettings:
    return [(m.field_numbers[name], box(m, value)) for name, value in settings.items()]


@cython.cfunc
def token_with(m: State, token: Int, settings: BoxedSettings) -> Int:
    """A copy of a token, with some fields set."""
    token = copy_token(m, token, True)
    for field, value in settings:
        write_field(m, token, field, value, False)
    return token


@cython.cfunc
def token_for_piece(m: State, stream: Int, piece: Any) -> Int:
    """The token for a vm.spelling.reading.Piece."""
    name, _, extras = piece
    token: Int = token_named(m, stream, intern_string(m, name))
    return token_with(m, token, boxed_settings(m, extras)) if extras else token


@cython.cfunc
@cython.inline
def with_field(m: State, token: Int, field: Int, value: float) -> Int:
    """The token itself if a field of it has a value, and otherwise a copy in which it does."""
    if read_field(m, token, field) != value:
        kind: Int = m.fields[row_in_fields(m, m.cells[token + STREAM], field) + FIELD_KIND]
        token = copy_token(m, token, kind > CHOICE_FIELD)
        write_field(m, token, field, value, False)
    return token


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def agree_under(m: State, first: Int, second: Int, mask: Int) -> Bool:
    """Whether two tokens of a stream are alike in the packed fields of which a third's words are masks."""
    index: Int
    for index in range(WORDS, token_size(m, m.cells[first + STREAM])):
        if (m.cells[first + index] ^ m.cells[second + index]) & m.cells[mask + index]:
            return False
    return True


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def copy_under(m: State, source: Int, target: Int, mask: Int) -> Int:
    """Give a fresh copy those packed fields of another token of its stream."""
    index: Int
    for index in range(WORDS, token_size(m, m.cells[source + STREAM])):
        bits: Int = m.cells[mask + index]
        m.cells[target + index] = (m.cells[target + index] & ~bits) | (m.cells[source + index] & bits)
    return 0


@cython.cfunc
@cython.inline
def has_settings(m: State, token: Int, test: SettingsTest) -> Bool:
    if not agree_under(m, token, test.model, test.mask):
        return False
    for field, value in test.others:
        if read_field(m, token, field) != value:
            return False
    return True


@cython.cfunc
def choice_value(m: State, stream: Int, field: Int, number: Int) -> float:
    """One of a multi-valued field's values, by its place in the declaration, from 0."""
    return object_value(m.value_names[m.fields[field_row(m, stream, field) + FIELD_CHOICES] + number])


@cython.cfunc
@cython.exceptval(check=False)
def carry_fields(m: State, old: Int, new: Int) -> Int:
    """Give a fresh copy the identity of the token it replaces, and the fields that no name decides."""
    stream: Int = m.cells[old + STREAM]
    masks: Int = shape(m, stream, CARRIED_MASKS)
    copy_under(m, old, new, masks)
    index: Int
    for index in range(shape(m, stream, VALUE_COUNT)):
        if m.reals[m.cells[masks + VALUES] + index] == 1:
            m.reals[m.cells[new + VALUES] + index] = m.reals[m.cells[old + VALUES] + index]
    m.cells[new + IDENTITY] = m.cells[old + IDENTITY]
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def agree_on_defining(m: State, first: Int, second: Int) -> Bool:
    """Whether two tokens of a stream are alike in all the packed fields that names decide."""
    return agree_under(m, first, second, shape(m, m.cells[first + STREAM], DEFINING_MASKS))


@cython.cfunc
@cython.exceptval(check=False)
def is_featureless(m: State, token: Int) -> Bool:
    """Whether a token has no defining field, as a hyphen that the stream does not declare has none."""
    return agree_on_defining(m, token, shape(m, m.cells[token + STREAM], BLANK_TOKEN))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def duration_of(m: State, stretch: Int) -> float:
    """The milliseconds of a stretch of the time stream. They are its tokens' first value."""
    return max(0.0, m.reals[m.cells[stretch + VALUES]]) if stretch > GAP else 0.0


@cython.cfunc
def token_name(m: State, token: Int) -> Any:
    """A token of the time stream goes by its duration.

    The result is a string, but Cython's `str` would refuse one of a subclass, as a host's option may be.
    """
    if m.cells[token + STREAM] == m.time_stream:
        return show(duration_of(m, token))
    return m.objects[m.cells[token + NAME]]


@cython.cfunc
def name_value(m: State, token: Int) -> float:
    """`token_name`, boxed."""
    if m.cells[token + STREAM] == m.time_stream:
        return object_value(intern_string(m, token_name(m, token)))
    return object_value(m.cells[token + NAME])


@cython.cfunc
@cython.inline
def gather_marks(m: State, stream: Int, first: Int, second: Int) -> Int:
    """Put in `scratch` the left mark of each token that lies between two marks, and count them."""
    return gather_above(m, stream, first, second, GAP)


@cython.cfunc
@cython.inline
def gather_focus(m: State, stream: Int, first: Int, second: Int) -> Int:
    """The same for a rule's focus, where a GAP counts as a token does."""
    return gather_above(m, stream, first, second, EMPTY)


@cython.cfunc
def gather_above(m: State, stream: Int, first: Int, second: Int, ignored: Int) -> Int:
    """Gather the stretches that are more than `ignored`, in the order EMPTY, GAP, token."""
    mark: Int = nearest(m, first, stream, RIGHTWARD)
    last: Int = nearest(m, second, stream, LEFTWARD)
    count: Int = 0
    if is_beyond(m, mark, last, RIGHTWARD):
        return 0
    while mark != last:
        if stretch_beside(m, mark, stream, RIGHTWARD) > ignored:
            count = put_scratch(m, count, mark)
        mark = neighbour(m, mark, stream, RIGHTWARD)
        m.fuel -= 1
    return count
