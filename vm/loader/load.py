"""Lays out a module's streams, tokens and code in a machine."""

from typing import Any

import cython

from vm.base.c_types import Int, Ints, ints
from vm.base.memory_layout import (
    ALTERED,
    BINARY_FIELD,
    BLANK_TOKEN,
    CARRIED_MASKS,
    CHOICE_FIELD,
    DECLARED_COUNT,
    DEFINING_MASKS,
    FIELD_ROW,
    FIRST_DECLARED,
    LANE,
    LINK_FIELD,
    NAME,
    NAME_FIELD,
    NONE,
    NUMBER_FIELD,
    SHAPE_ROW,
    STREAM,
    STRING_FIELD,
    VALUE_COUNT,
    VALUES,
    WORD_COUNT,
    WORDS,
)
from vm.bytecode.module import PACKED_KINDS
from vm.loader.verify_code import Linker
from vm.marks.storage import allocate_cells, allocate_reals
from vm.runtime.boxing import box, intern_string
from vm.runtime.state import BODY_ROW, DICTIONARY_ROW, State
from vm.runtime.token_fields import copy_token, shape, token_named, write_field


@cython.cfunc
def packed_ints(values: Any) -> Ints:
    packed: Ints = ints(len(values) + 1)
    index: Int
    for index in range(len(values)):
        packed[index] = values[index]
    return packed


@cython.cfunc
def lengthened(old: Ints, used: Int, extra: Int) -> Ints:
    new: Ints = ints(used + extra + 1)
    new[:used] = old[:used]
    return new


@cython.cfunc
def blank_token(m: State, stream: Int) -> Int:
    size: Int = WORDS + shape(m, stream, WORD_COUNT)
    token: Int = allocate_cells(m, size)
    index: Int
    for index in range(size):
        m.cells[token + index] = 0
    m.cells[token + STREAM] = stream
    m.cells[token + VALUES] = allocate_reals(m, shape(m, stream, VALUE_COUNT))
    for index in range(shape(m, stream, VALUE_COUNT)):
        m.reals[m.cells[token + VALUES] + index] = NONE
    return token


@cython.cfunc
def boxed_settings(m: State, settings: Any) -> Any:
    names = m.module.field_names
    return [(names.index(name), box(m, value)) for name, value in settings.items()]


@cython.cfunc
def token_with(m: State, token: Int, settings: Any) -> Int:
    token = copy_token(m, token, True)
    for field, value in settings:
        write_field(m, token, field, value, False)
    return token


@cython.cfunc
def describe_fields(m: State, number: Int, stream: Any, value_names: Any) -> Int:
    """Fill in a stream's rows of `fields` and `shapes`."""
    kinds = {"binary": BINARY_FIELD, "number": NUMBER_FIELD, "link": LINK_FIELD}
    positions = stream.positions()
    m.fields[number * FIELD_ROW] = NAME_FIELD
    for field in stream.fields:
        position = positions[field.name]
        is_packed = field.kind in PACKED_KINDS
        kind = kinds.get(field.kind, CHOICE_FIELD if is_packed else STRING_FIELD)
        choices = m.module.stream_index(field.stream) if kind == LINK_FIELD else len(value_names)
        if kind == LINK_FIELD:
            m.linked_streams |= 1 << choices
        value_names.extend([intern_string(m, value) for value in field.values])
        row: Int = (m.module.field_names.index(field.name) * m.stream_count + number) * FIELD_ROW
        for index, value in enumerate((kind, *position, choices, len(field.values))):
            m.fields[row + index] = value
        m.shapes[number * SHAPE_ROW + (WORD_COUNT if is_packed else VALUE_COUNT)] = position.offset + 1
    return 0


@cython.cfunc
def declare_tokens(m: State, number: Int, stream: Any) -> Int:
    row: Int = number * SHAPE_ROW
    blank: Int = blank_token(m, number)
    defining: Int = blank_token(m, number)
    carried: Int = blank_token(m, number)
    m.shapes[row + BLANK_TOKEN] = blank
    m.shapes[row + DEFINING_MASKS] = defining
    m.shapes[row + CARRIED_MASKS] = carried
    given, positions = stream.given_fields(), stream.positions()
    for field in stream.fields:
        offset, shift, mask = positions[field.name]
        if field.kind in PACKED_KINDS:
            m.cells[(defining if field.name in given else carried) + WORDS + offset] |= mask << shift
        elif field.name not in given:
            m.reals[m.cells[carried + VALUES] + offset] = 1
    m.shapes[row + FIRST_DECLARED] = m.cell_top
    m.shapes[row + DECLARED_COUNT] = len(stream.tokens)
    declared = {}
    for name, settings in stream.tokens.items():
        token: Int = token_with(m, blank, boxed_settings(m, settings))
        m.cells[token + NAME] = intern_string(m, name)
        m.cells[token + ALTERED] = 0
        declared[m.cells[token + NAME]] = token
    m.declared.append(declared)
    m.separators.append("" if stream.is_characters else " ")
    m.labels.append([(label, boxed_settings(m, settings)) for label, settings in stream.labels.items()])
    return 0


@cython.cfunc
def load_streams(m: State) -> Int:
    streams = m.module.streams
    m.stream_count = len(streams)
    m.mark_size = LANE * (m.stream_count + 1)
    m.shapes = ints(SHAPE_ROW * m.stream_count)
    m.fields = ints(FIELD_ROW * m.stream_count * len(m.module.field_names))
    m.declared, m.separators, m.labels = [], [], []
    m.linked_streams = m.open_streams = 0
    m.time_stream = m.time_field = -1
    value_names: Any = []
    for number, stream in enumerate(streams):
        describe_fields(m, number, stream, value_names)
        m.open_streams |= bool(stream.is_open) << number
        if stream.is_time:
            m.time_stream = number
            m.time_field = m.module.field_names.index(stream.fields[0].name)
    m.value_names = packed_ints(value_names)
    for number, stream in enumerate(streams):
        declare_tokens(m, number, stream)
    return 0


@cython.cfunc
def load_templates(m: State, first: Int) -> Int:
    templates = m.module.templates
    m.templates = lengthened(m.templates, first, len(templates) - first)
    index: Int
    for index in range(first, len(templates)):
        stream, name, settings = templates[index]
        token: Int = token_named(m, stream, intern_string(m, name))
        m.templates[index] = token_with(m, token, boxed_settings(m, settings)) if settings else token
    return 0


@cython.cfunc
def load_code(m: State, placed: Any, code_top: Int, data_top: Int) -> Any:
    """Place each procedure that is not in `placed` yet, and all dictionaries. Returns the new tops."""
    module = m.module
    known = {id(procedure): body for body, (_, procedure) in enumerate(placed)}
    fresh = [procedure for procedure in module.procedures if id(procedure) not in known]
    tables = fresh + [each for each in module.dictionaries if id(each.data) not in m.placed_tables]
    m.code = lengthened(m.code, code_top, sum([len(procedure.code) for procedure in fresh]))
    m.data = lengthened(m.data, data_top, sum([len(table.data) for table in tables]))
    m.bodies = lengthened(m.bodies, BODY_ROW * len(placed), BODY_ROW * len(fresh))
    m.procedure_bodies = ints(len(module.procedures) + 1)
    linker: Linker = Linker(m, module)
    linker.check_sets()
    for index, procedure in enumerate(module.procedures):
        if id(procedure) in known:
            m.procedure_bodies[index] = known[id(procedure)]
        else:
            linker.place(index, len(placed), code_top, data_top)
            placed.append((code_top, procedure))
            code_top += len(procedure.code)
            data_top += len(procedure.data)
    rows: Any = []
    for dictionary in module.dictionaries:
        if id(dictionary.data) not in m.placed_tables:
            words: Ints = dictionary.data
            m.data[data_top : data_top + len(words)] = words
            m.placed_tables[id(dictionary.data)] = (data_top, dictionary.data)
            data_top += len(words)
        rows += [m.placed_tables[id(dictionary.data)][0], dictionary.procedure, dictionary.fallback]
    assert len(rows) == DICTIONARY_ROW * len(module.dictionaries)
    m.dictionaries = packed_ints(rows)
    return code_top, data_top
