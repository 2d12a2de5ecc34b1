"""Brings a grouping tier up to date. Stress and the like go with a syllable's nucleus."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import BLANK_TOKEN, FALSE, FIRST_DECLARED, GAP, NONE, TRUE
from vm.marks.storage import has_bit
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout
from vm.runtime.token_fields import (
    agree_under,
    choice_value,
    copy_token,
    copy_under,
    has_settings,
    read_field,
    shape,
    with_field,
    with_new_identity,
)
from vm.tiers.division import (
    cut_by_lengths,
    divide_as_written,
    dot_every_boundary,
    first_bearer,
    is_new,
    piece_end,
)
from vm.tiers.segments import (
    Cell,
    Segment,
    TierStretch,
    lay_tier,
    new_cell,
    segments_between,
    tier_between,
    write_segments,
)

# The values of the fields `role` and `weight`, in the order of their declaration.
ONSET = 0
NUCLEUS = 1
CODA = 2
STRAY = 3
LIGHT = 0
HEAVY = 1


@cython.cfunc
@cython.inline
def agree_on_shared(m: State, tier: TierLayout, first: Int, second: Int) -> Bool:
    return agree_under(m, first, second, tier.shared_mask)


@cython.cfunc
def with_shared(m: State, tier: TierLayout, token: Int, model: Int) -> Int:
    """A segment with the shared fields of another."""
    if not agree_on_shared(m, tier, token, model):
        token = copy_token(m, token, False)
        copy_under(m, model, token, tier.shared_mask)
    return token


@cython.cfunc
def with_shared_across(m: State, tier: TierLayout, token: Int, model: Int) -> Int:
    """The same for a segment and a syllable, either way round. Each stream packs its fields its own way."""
    field: Int
    for field in tier.shared:
        token = with_field(m, token, field, read_field(m, model, field))
    return token


@cython.cfunc
def strength_of(m: State, tier: TierLayout, token: Int) -> Int:
    """The higher, the more stress a segment has. It is 0 for none."""
    index: Int
    for index in range(len(tier.strengths)):
        if has_settings(m, token, tier.strengths[index]):
            return len(tier.strengths) - index
    return 0


@cython.cfunc
def without_place(m: State, tier: TierLayout, token: Int) -> Int:
    """A segment with nothing that its syllable gave it."""
    blank: Int = shape(m, m.base_stream, BLANK_TOKEN)
    token = with_field(m, with_shared(m, tier, token, blank), tier.role, NONE)
    return with_field(m, with_field(m, token, tier.initial, FALSE), tier.dotted, FALSE)


@cython.cfunc
def read_places(m: State, tier: TierLayout, segments: list[Segment], old: list[TierStretch]) -> Int:
    """Note what each segment is, and the syllable that it lay in."""
    index: Int = 0
    stretch: TierStretch
    for stretch in old:
        start: Int = index
        if stretch.token > GAP:
            stretch.model = with_shared_across(m, tier, shape(m, m.base_stream, BLANK_TOKEN), stretch.token)
        while index < len(segments):
            segment: Segment = segments[index]
            if segment.start >= stretch.end:
                break
            index += 1
            if not segment.parts_words:
                segment.syllable = stretch if stretch.token > GAP else None
                segment.is_bearer = has_settings(m, segment.token, tier.bearer)
                is_unplaced: Bool = segment.syllable is None or is_new(m, tier, segment.token)
                segment.is_labelled = is_unplaced and read_field(m, segment.token, tier.initial) == TRUE
        if stretch.token > GAP and segments and first_bearer(segments, start, index) == index:
            survivor(segments, start, index).lost_syllable = stretch.model
    return 0


@cython.cfunc
def survivor(segments: list[Segment], start: Int, end: Int) -> Segment:
    """The last of some segments or, if there are none, their neighbour in the word."""
    if start == end and end < len(segments):
        following: Segment = segments[end]
        if not following.parts_words:
            return following
    return segments[max(end - 1, 0)]


@cython.cfunc
def move_labels_to_nuclei(m: State, tier: TierLayout, word: list[Segment]) -> Int:
    """A mark of stress is read with the segment after it, which may yet turn out to be a coda."""
    blank: Int = shape(m, m.base_stream, BLANK_TOKEN)
    labelled: Segment | None = None
    segment: Segment
    for segment in word:
        if segment.is_labelled:
            labelled = segment
        if segment.is_bearer and labelled is not None:
            if labelled is not segment and not agree_on_shared(m, tier, labelled.token, blank):
                segment.token = with_shared(m, tier, segment.token, labelled.token)
                labelled.token = with_shared(m, tier, labelled.token, blank)
            labelled = None
    return 0


@cython.cfunc
def rescue_stress(m: State, tier: TierLayout, word: list[Segment], start: Int, lost: Int) -> Int:
    """Give the stress of a syllable that has lost its nucleus to the one at `start`, which took its place.

    Nothing is done if the word has as strong a stress elsewhere, since a rule has then moved it.
    """
    strength: Int = strength_of(m, tier, lost)
    segment: Segment
    for segment in word:
        if segment.is_bearer and strength_of(m, tier, segment.token) >= strength:
            return 0
    nucleus: Int = first_bearer(word, start, len(word))
    if nucleus < len(word):
        segment = word[nucleus]
        segment.token = with_shared(m, tier, segment.token, lost)
    return 0


@cython.cfunc
def head_of(m: State, tier: TierLayout, word: list[Segment], start: Int, end: Int) -> Segment:
    """The segment whose shared fields a syllable takes: one that a rule has set, or the strongest nucleus."""
    head: Segment = word[min(first_bearer(word, start, end), end - 1)]
    index: Int
    for index in range(start, end):
        segment: Segment = word[index]
        model: Int = shape(m, m.base_stream, BLANK_TOKEN)
        if segment.syllable is not None and not is_new(m, tier, segment.token):
            model = segment.syllable.model
        if not agree_on_shared(m, tier, segment.token, model):
            return segment
        if segment.is_bearer and strength_of(m, tier, segment.token) > strength_of(m, tier, head.token):
            head = segment
    return head


@cython.cfunc
def count_moras(m: State, tier: TierLayout, word: list[Segment], start: Int, end: Int) -> Int:
    """One for each segment from the nucleus on, and one more for each long nucleus."""
    moras: Int = 0
    index: Int
    for index in range(first_bearer(word, start, end), end):
        segment: Segment = word[index]
        is_long: Bool = (
            segment.is_bearer and tier.length is not None and has_settings(m, segment.token, tier.length)
        )
        moras += 2 if is_long else 1
    return moras


@cython.cfunc
def make_syllable(m: State, tier: TierLayout, word: list[Segment], start: Int, end: Int, cell: Cell) -> Int:
    """Put in a cell the token for some segments, and return a segment with its shared fields.

    It is the old one of its nucleus, unless another has taken that. So a weight that a rule has set
    lasts for as long as the count of moras does.
    """
    head: Segment = head_of(m, tier, word, start, end)
    first: Segment = word[start]
    nucleus: Segment = word[min(first_bearer(word, start, end), end - 1)]
    old: TierStretch | None = nucleus.syllable
    token: Int
    if old is None or old.is_taken:
        token = with_new_identity(m, shape(m, tier.stream, FIRST_DECLARED))
        cell.origins.append(m.address)
    else:
        token, old.is_taken = old.token, True
        cell.origins.append(old.origin)
    moras: Int = count_moras(m, tier, word, start, end)
    is_as_heavy: Bool = read_field(m, token, tier.moras) == moras
    weight: float = read_field(m, head.token, tier.weight)
    if weight == NONE or not is_as_heavy:
        weight = choice_value(m, tier.stream, tier.weight, HEAVY if moras > 1 else LIGHT)
    model: Int = with_field(m, head.token, tier.weight, weight)
    token = with_shared_across(m, tier, token, model)
    token = with_field(
        m, with_field(m, token, tier.moras, moras), tier.dotted, TRUE if first.is_dotted else FALSE
    )
    cell.tokens.append(token)
    return model


@cython.cfunc
def give_places(m: State, tier: TierLayout, word: list[Segment], start: Int, end: Int, model: Int) -> Int:
    """Set the fields of a syllable's segments, or of a stray run's. `model` has the shared ones."""
    first: Segment = word[start]
    role: Int = STRAY if first.is_stray else ONSET
    index: Int
    for index in range(start, end):
        segment: Segment = word[index]
        if role != STRAY and (segment.is_bearer or role != ONSET):
            role = NUCLEUS if segment.is_bearer else CODA
        token: Int = with_shared(m, tier, segment.token, model)
        token = with_field(m, token, tier.role, choice_value(m, m.base_stream, tier.role, role))
        token = with_field(m, token, tier.initial, TRUE if segment is first else FALSE)
        segment.token = with_field(m, token, tier.dotted, TRUE if segment.is_dotted else FALSE)
    return 0


@cython.cfunc
def group_word(m: State, tier: TierLayout, word: list[Segment], offset: Int, cells: list[Cell]) -> Int:
    """Add a cell for each syllable of a word that has been divided, and starts at an offset."""
    start: Int = 0
    while start < len(word):
        end: Int = piece_end(word, start)
        first: Segment = word[start]
        segment: Segment
        for segment in word[start:end]:
            if segment.lost_syllable:
                rescue_stress(m, tier, word, start, segment.lost_syllable)
        model: Int = first.token if first.is_labelled else shape(m, m.base_stream, BLANK_TOKEN)
        if not first.is_stray:
            cell: Cell = new_cell(offset + start, offset + end)
            model = make_syllable(m, tier, word, start, end, cell)
            cells.append(cell)
        give_places(m, tier, word, start, end, model)
        start = end
    return 0


@cython.cfunc
def word_end(segments: list[Segment], start: Int) -> Int:
    """The index of the next segment that parts words, or else the number of segments."""
    while start < len(segments):
        segment: Segment = segments[start]
        if segment.parts_words:
            break
        start += 1
    return start


@cython.cfunc
def settle_syllables(m: State, tier: TierLayout, first: Int, last: Int, edited: Int, lengths: Any) -> Int:
    """`edited` has a bit for each stream that has changed. `lengths` are for `cut_by_lengths`, or None."""
    segments: list[Segment] = segments_between(m, first, last)
    old: list[TierStretch] = tier_between(m, tier.stream, first, last)
    read_places(m, tier, segments, old)
    segment: Segment
    if has_bit(edited, tier.stream):
        for segment in segments:
            if segment.syllable is not None:
                segment.token = with_shared(m, tier, segment.token, segment.syllable.model)
    if lengths is not None:
        cut_by_lengths(segments, lengths)
    cells: list[Cell] = []
    start: Int = 0
    while start < len(segments):
        end: Int = word_end(segments, start)
        if start < end:
            word: list[Segment] = segments[start:end]
            move_labels_to_nuclei(m, tier, word)
            if lengths is None:
                divide_as_written(m, tier, word)
            else:
                dot_every_boundary(m, word)
            group_word(m, tier, word, start, cells)
        start = end + 1
    write_segments(m, segments)
    return lay_tier(m, tier.stream, segments, cells, first, last)
