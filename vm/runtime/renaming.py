"""Gives a token whose fields have been set the name that fits them, or warns that there is none."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import (
    ALTERED,
    DECLARED_COUNT,
    DEFINING_MASKS,
    FIRST_DECLARED,
    NAME,
    STREAM,
    UNLIKE_NAME,
    WORDS,
)
from vm.base.strings import listed
from vm.bytecode.streams import setting_text
from vm.runtime.boxing import intern_string, unbox
from vm.runtime.state import State
from vm.runtime.token_fields import agree_on_defining, read_field, shape, token_name, token_named, token_size

MOST_NAMES_LISTED = 4


@cython.cfunc
@cython.exceptval(check=False)
def declared_like(m: State, token: Int, after: Int) -> Int:
    """The first declared token beyond `after` that agrees with this one on all defining fields, or 0."""
    stream: Int = m.cells[token + STREAM]
    size: Int = token_size(m, stream)
    mask: Int = m.cells[shape(m, stream, DEFINING_MASKS) + WORDS]
    bits: Int = m.cells[token + WORDS] & mask
    declared: Int = after + size if after else shape(m, stream, FIRST_DECLARED)
    end: Int = shape(m, stream, FIRST_DECLARED) + size * shape(m, stream, DECLARED_COUNT)
    while declared < end:
        if m.cells[declared + WORDS] & mask == bits and agree_on_defining(m, token, declared):
            return declared
        declared += size
    return 0


@cython.cfunc
def departures(m: State, token: Int) -> dict[str, Any]:
    """The defining fields in which a token is unlike its name, with its values for them."""
    orthography = m.orthographies[m.cells[token + STREAM]]
    own = orthography.settings_of(token_name(m, token))
    found = {}
    for name in orthography.defining:
        value = unbox(m, read_field(m, token, m.field_numbers[name]))
        if (value or None) != (own.get(name) or None):
            found[name] = value
    return found


@cython.cfunc
def warn_of_name(m: State, token: Int, fitting: Int) -> Int:
    """Say that a token keeps its name, since none fits it, or since `fitting` is the first of several."""
    stream: Int = m.cells[token + STREAM]
    defining, unlike = m.orthographies[stream].defining, departures(m, token)
    if not unlike:  # It is back as it was declared, so its own name fits.
        return 0
    name = token_name(m, token)
    changed = f"({', '.join([name, *[setting_text(defining[field], unlike[field]) for field in unlike]])})"
    names = []
    while fitting:
        names.append(f"`{token_name(m, fitting)}`")
        fitting = declared_like(m, token, fitting)
    where = f"%{m.module.streams[stream].name}"
    if names:
        problem = f"`{changed}` could be any of {listed(names, MOST_NAMES_LISTED)} in {where}"
    else:
        problem = f"nothing in {where} spells `{changed}`"
    m.context.warn(f"{problem}, so it is still written `{name}`")
    return 0


@cython.cfunc
def nearest_token(m: State, old: Int, new: Int, fields: list[int]) -> Int:
    """The nearest spelling of `new`, which is `old` with some fields set; or 0, with a warning.

    Fields that were set before, in vain, count as set now.
    """
    stream: Int = m.cells[new + STREAM]
    orthography = m.orthographies[stream]
    changes = departures(m, old) if m.cells[old + ALTERED] == UNLIKE_NAME else {}
    for field in fields:
        changes[m.module.field_names[field]] = unbox(m, read_field(m, new, field))
    name = orthography.renamed(token_name(m, new), tuple(changes.items()))
    return warn_of_name(m, new, 0) if name is None else token_named(m, stream, intern_string(m, name))


@cython.cfunc
def token_fitting(m: State, new: Int, warns: Bool) -> Int:
    """The one declared token that agrees with a changed one on all defining fields, or else 0.

    A name that is not declared, as most words are not, says nothing of its fields, so it gets no warning.
    """
    first: Int = declared_like(m, new, 0)
    if first and not declared_like(m, new, first):
        return first
    if warns and m.cells[new + NAME] in m.declared[m.cells[new + STREAM]]:
        warn_of_name(m, new, first)
    return 0
