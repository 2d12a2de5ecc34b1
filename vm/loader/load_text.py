"""Reads an utterance's text as tokens of the primary stream."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int, ints
from vm.base.strings import ASCII_CODES, graphemes, nfc
from vm.marks.storage import has_bit
from vm.runtime.boxing import intern_string
from vm.runtime.state import State, put_scratch
from vm.runtime.tier_layout import BoxedSettings
from vm.runtime.token_fields import (
    boxed_settings,
    token_for_piece,
    token_named,
    token_with,
    with_new_identity,
)

LONGEST_PART = 16  # Of a text. A longer one is unlikely to come again, so its reading is not remembered.


@cython.cfunc
def tokens_for(m: State, character: str) -> list[int]:
    """The tokens that a character is read as: what the stream declares, or else one of that name."""
    stream = m.module.streams[m.primary]
    if character in stream.reads:
        return [m.templates[template] for template in stream.reads[character]]
    if stream.capitals is not None and character.lower() != character:
        settings = boxed_settings(m, stream.capitals)
        return [token_with(m, token, settings) for token in tokens_for(m, nfc(character.lower()))]
    return [token_named(m, m.primary, intern_string(m, character))]


@cython.cfunc
def load_ascii_tokens(m: State) -> Int:
    """Look up each ASCII character once, so that most text needs no Python objects."""
    m.ascii_tokens = ints(ASCII_CODES)
    if has_bit(m.notated_streams, m.primary):  # A character may be only a part of a token.
        plain = sorted(m.orthographies[m.primary].reader.plain)
        m.plain_tokens = {each: token_named(m, m.primary, intern_string(m, each)) for each in plain}
        return 0
    labels = m.module.streams[m.primary].labels
    for code in range(ASCII_CODES):
        tokens = tokens_for(m, chr(code))
        if len(tokens) == 1 and chr(code) not in labels:
            m.ascii_tokens[code] = tokens[0]
    return 0


@cython.cfunc
def read_text(m: State, text: str) -> Int:
    """Put the tokens of a text in NFC in `scratch`, and count them."""
    count: Int = 0
    for character in text:
        code: Int = ord(character)
        if code >= ASCII_CODES or m.ascii_tokens[code] == 0:
            is_notated: Bool = has_bit(m.notated_streams, m.primary)
            return read_longest(m, text, 0) if is_notated else read_any_text(m, text, [])
        count = put_scratch(m, count, with_new_identity(m, m.ascii_tokens[code]))
    return count


@cython.cfunc
def add_pieces(m: State, pieces: list[Any], count: Int) -> Int:
    for piece in pieces:
        count = put_scratch(m, count, with_new_identity(m, token_for_piece(m, m.primary, piece)))
    return count


@cython.cfunc
def read_longest(m: State, text: str, count: Int) -> Int:
    """Add to so many tokens in `scratch` those of a text that is read longest first, and count them all.

    The text is cut wherever a token is sure to start. Most parts are then one plain character.
    """
    reader = m.orthographies[m.primary].reader
    if reader.has_suffix(text):
        return add_pieces(m, reader.read(text), count)
    joining: set[str] = reader.joining
    start: Int = 0
    end: Int
    for end in range(1, len(text) + 1):
        if end == len(text) or (text[end] in m.plain_tokens and text[end - 1] not in joining):
            part = text[start:end]
            token: Int = m.plain_tokens.get(part, 0)
            if token:
                count = put_scratch(m, count, with_new_identity(m, token))
            else:
                count = add_pieces(
                    m, reader.read_part(part) if end - start < LONGEST_PART else reader.read(part), count
                )
            start = end
    return count


@cython.cfunc
def read_longest_by_word(m: State, text: str, ends: list[int]) -> Int:
    """The same, giving `ends` the offset after each token's word, as normalising blurs those within it."""
    import re

    for word in re.finditer(r"\S+|\s", text):
        ends += [word.end()] * (read_longest(m, word[0], len(ends)) - len(ends))
    return len(ends)


@cython.cfunc
def read_any_text(m: State, text: str, ends: list[int]) -> Int:
    """The general way of `read_text`. A label is no token, but sets fields of the next, if there is one.

    For each token, `ends` is given the offset in the text after the character that it came from.
    """
    if has_bit(m.notated_streams, m.primary):
        return read_longest_by_word(m, text, ends)
    labels = m.module.streams[m.primary].labels
    characters = graphemes(text)
    known: dict[str, list[int]] = {}
    settings: BoxedSettings = []
    count: Int = 0
    offset: Int = 0
    for index, character in enumerate(characters):
        offset += len(character)
        if character in labels and index + 1 < len(characters):
            settings += boxed_settings(m, labels[character])
            continue
        if character not in known:
            known[character] = tokens_for(m, character)
        for token in known[character]:
            if settings:
                token = token_with(m, token, settings)
                settings = []
            count = put_scratch(m, count, with_new_identity(m, token))
            ends.append(offset)
    return count
