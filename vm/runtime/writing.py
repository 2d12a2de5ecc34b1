"""Tokens and ranges as they are written: with their labels, and the accents of any tiers over them."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import LEFTWARD, NONE, RIGHTWARD, STALE_STREAMS, STREAM, TRUE
from vm.bytecode.streams import NO_BEARER
from vm.marks.partial_order import nearest, rank_of, stretch_beside
from vm.marks.storage import has_bit
from vm.runtime.boxing import unbox
from vm.runtime.state import State
from vm.runtime.tier_layout import SettingsTest, TierLayout
from vm.runtime.token_fields import gather_marks, has_settings, is_featureless, read_field, token_name


@cython.cfunc
def labels_of(m: State, token: Int) -> str:
    """Each label whose settings a token has."""
    prefix: str = ""
    test: SettingsTest
    for test in m.labels[m.cells[token + STREAM]]:
        if has_settings(m, token, test):
            prefix += test.label
    return prefix


@cython.cfunc
def has_accents(m: State, stream: Int) -> Bool:
    return stream == m.base_stream and has_bit(m.notated_streams, stream)


@cython.cfunc
def accented_name(m: State, token: Int) -> tuple[str, str]:
    """A name in the base of the tiers with its accents, and those that are to follow its group."""
    name, suffix = token_name(m, token), ""
    tier: TierLayout
    for tier in m.linking_tiers:
        melody: float = read_field(m, token, tier.melody)
        if melody != NONE:
            orthography = m.orthographies[m.base_stream]
            name, more = orthography.accented(name, m.module.streams[tier.stream].name, unbox(m, melody))
            suffix += more
    return name, suffix


@cython.cfunc
def written_token(m: State, token: Int) -> str:
    name, suffix = (
        accented_name(m, token) if has_accents(m, m.cells[token + STREAM]) else (token_name(m, token), "")
    )
    written: str = labels_of(m, token) + name + suffix
    return written


@cython.cfunc
def floating_between(m: State, first: Int, second: Int) -> list[tuple[float, str]]:
    """The rank and written form of each token of a tier that floats in a range, the last first."""
    found = []
    tier: TierLayout
    index: Int
    for tier in m.linking_tiers:
        for index in range(gather_marks(m, tier.stream, first, second)):
            token: Int = stretch_beside(m, m.scratch[index], tier.stream, RIGHTWARD)
            if read_field(m, token, tier.floating) == TRUE:
                tier_name = m.module.streams[tier.stream].name
                text, _ = m.orthographies[m.base_stream].accented(NO_BEARER, tier_name, token_name(m, token))
                found.append((rank_of(m, m.scratch[index]), text))
    return sorted(found, reverse=True)


@cython.cfunc
def ends_group(m: State, token: Int) -> Bool:
    """Whether the group before a token has ended. Where nothing groups, each token stands alone."""
    grouping: TierLayout | None = m.grouping_tier
    return grouping is None or read_field(m, token, grouping.initial) == TRUE or is_featureless(m, token)


@cython.cfunc
def accented_texts(m: State, first: Int, second: Int) -> list[str]:
    """The base's tokens in a range as they are written, with any that float among them."""
    floating = floating_between(m, first, second)
    texts: list[str] = []
    suffix: str = ""
    index: Int
    for index in range(gather_marks(m, m.base_stream, first, second)):
        mark: Int = m.scratch[index]
        token: Int = stretch_beside(m, mark, m.base_stream, RIGHTWARD)
        if suffix and ends_group(m, token):
            texts.append(texts.pop() + suffix)
            suffix = ""
        while floating and floating[len(floating) - 1][0] < rank_of(m, mark):
            texts.append(floating.pop()[1])
        name, more = accented_name(m, token)
        texts.append(labels_of(m, token) + name)
        suffix += more
    if suffix:
        texts.append(texts.pop() + suffix)
    return texts + [text for _, text in reversed(floating)]


@cython.cfunc
def has_linked_tokens(m: State, first: Int, second: Int) -> Bool:
    """Whether any linking tier may have a token over a range. One that is out of date may."""
    tier: TierLayout
    for tier in m.linking_tiers:
        left: Int = nearest(m, first, tier.stream, LEFTWARD)
        if m.cells[STALE_STREAMS] or gather_marks(
            m, tier.stream, left, nearest(m, second, tier.stream, RIGHTWARD)
        ):
            return True
    return False


@cython.cfunc
def range_text(m: State, stream: Int, first: Int, second: Int, separator: str) -> str:
    """The tokens between two marks as they are written, joined."""
    if has_accents(m, stream) and has_linked_tokens(m, first, second):
        return separator.join(accented_texts(m, first, second))
    has_labels: Bool = len(m.labels[stream]) > 0
    names = []
    index: Int
    for index in range(gather_marks(m, stream, first, second)):
        token: Int = stretch_beside(m, m.scratch[index], stream, RIGHTWARD)
        names.append(labels_of(m, token) + token_name(m, token) if has_labels else token_name(m, token))
    return separator.join(names)
