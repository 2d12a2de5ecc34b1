"""Decides where the syllables of a word start, by setting `starts`, `is_stray` and `is_dotted`.

A program that declares its syllables has matched its pattern, and gives the lengths that it found. In any
other, the boundaries that a word was written with stay, and a further one is put before a single consonant.
"""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import NONE, TRUE
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout
from vm.runtime.token_fields import is_featureless, read_field
from vm.tiers.segments import Segment


@cython.cfunc
def cut_by_lengths(segments: list[Segment], lengths: list[float]) -> Int:
    """`lengths` run from the right. Each is that of a syllable, or else is 0 for one stray segment."""
    end: Int = len(segments)
    segment: Segment
    for number in lengths:
        length: Int = int(min(max(number, 0), end))
        if end > 0:
            end -= max(length, 1)
            segment = segments[end]
            segment.starts, segment.is_stray = True, length == 0
    return 0


@cython.cfunc
def dot_every_boundary(m: State, word: list[Segment]) -> Int:
    """Stray segments that come together are one run. A hyphen or the like is boundary enough by itself."""
    previous: Segment = word[0]
    previous.starts = True
    segment: Segment
    for segment in word[1:]:
        if segment.is_stray and previous.is_stray:
            segment.starts = False
        has_own_mark: Bool = is_featureless(m, segment.token) or is_featureless(m, previous.token)
        segment.is_dotted = segment.starts and not has_own_mark
        previous = segment
    return 0


@cython.cfunc
def is_new(m: State, tier: TierLayout, token: Int) -> Bool:
    """Whether a token of the base has not yet been in a word that was divided."""
    return read_field(m, token, tier.role) == NONE


@cython.cfunc
def keep_boundaries(m: State, tier: TierLayout, word: list[Segment]) -> Int:
    """Mark those that the word had or was written with. A new consonant before a vowel is its onset."""
    earlier: Segment = word[0]  # The last segment whose place is known.
    earlier.starts = True
    earlier.is_dotted = earlier.is_labelled and read_field(m, earlier.token, tier.dotted) == TRUE
    index: Int
    for index in range(1, len(word)):
        segment: Segment = word[index]
        previous: Segment = word[index - 1]
        was_placed: Bool = earlier.syllable is not None or not is_new(m, tier, earlier.token)
        if segment.is_labelled:
            segment.starts = True
            segment.is_dotted = read_field(m, segment.token, tier.dotted) == TRUE
        elif segment.syllable is not None and was_placed and segment.syllable is not earlier.syllable:
            first: Segment = segment
            if segment.is_bearer and previous is not earlier and not previous.is_bearer:
                first = previous
            first.starts = True
            first.is_dotted = read_field(m, segment.syllable.token, tier.dotted) == TRUE
        if segment.syllable is not None or not is_new(m, tier, segment.token):
            earlier = segment
    return 0


@cython.cfunc
def piece_end(word: list[Segment], start: Int) -> Int:
    """Where the next syllable or stray run starts, after the one at `start`."""
    end: Int = start + 1
    while end < len(word):
        segment: Segment = word[end]
        if segment.starts:
            break
        end += 1
    return end


@cython.cfunc
def first_bearer(word: list[Segment], start: Int, end: Int) -> Int:
    """Its index, or `end` if there is none before that."""
    while start < end:
        segment: Segment = word[start]
        if segment.is_bearer:
            break
        start += 1
    return start


@cython.cfunc
def join_the_vowelless(word: list[Segment]) -> Int:
    """A syllable that has lost its nucleus is the onset of a following vowel, or else a coda.

    What was written as a syllable without one stays apart, and is stray.
    """
    start: Int = 0
    while start < len(word):
        end: Int = piece_end(word, start)
        first: Segment = word[start]
        if first_bearer(word, start, end) < end:
            start = end
            continue
        following: Segment = word[min(end, len(word) - 1)]
        if first.syllable is not None and end < len(word) and (start == 0 or following.is_bearer):
            following.starts = following.is_dotted = False
            continue
        if first.syllable is not None and start > 0:
            first.starts = first.is_dotted = False
        else:
            first.is_stray = True
        start = end
    return 0


@cython.cfunc
def part_the_nuclei(m: State, word: list[Segment]) -> Int:
    """Start a syllable for each further nucleus in one. In a word with dots, two together are a diphthong."""
    has_dots: Bool = False
    is_as_written: Bool = False
    segment: Segment
    for segment in word:
        has_dots = has_dots or segment.is_dotted
        is_as_written = is_as_written or (segment.is_labelled and segment.is_dotted)
    has_nucleus: Bool = False
    previous: Segment = word[0]
    for segment in word:
        if segment.starts:
            has_nucleus = False
        if segment.is_bearer and has_nucleus and not (has_dots and previous.is_bearer):
            has_own_mark: Bool = is_featureless(m, previous.token)
            first: Segment = segment if previous.is_bearer or has_own_mark else previous
            first.starts = True
            first.is_dotted = has_dots and not is_as_written and not has_own_mark
        has_nucleus = has_nucleus or segment.is_bearer
        previous = segment
    return 0


@cython.cfunc
def divide_as_written(m: State, tier: TierLayout, word: list[Segment]) -> Int:
    keep_boundaries(m, tier, word)
    join_the_vowelless(word)
    return part_the_nuclei(m, word)
