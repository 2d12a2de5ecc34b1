"""Spreads and docks the tones of which rules have asked that. No line is ever made to cross another."""

import cython

from vm.base.c_types import Bool, Int
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout
from vm.runtime.token_fields import choice_value, read_field
from vm.tiers.association import UNLINKED, Tone, next_bearer
from vm.tiers.segments import Segment

# The values of the fields `spread` and `dock`, in the order of their declaration.
TO_LEFT = 0
TO_RIGHT = 1


@cython.cfunc
def place_of(tone: Tone, segments: list[Segment]) -> Int:
    """The index of the segment before which a floating tone lies."""
    low: Int = 0
    high: Int = len(segments)
    while low < high:
        middle: Int = (low + high) // 2
        segment: Segment = segments[middle]
        if segment.start < tone.end:
            low = middle + 1
        else:
            high = middle
    return low


@cython.cfunc
def bearer_beyond(tone: Tone, segments: list[Segment], step: Int) -> Int:
    """The next bearer on one side of a tone, by a step of 1 or -1, or UNLINKED."""
    if tone.first != UNLINKED:
        return next_bearer(segments, tone.last + 1 if step > 0 else tone.first - 1, step)
    place: Int = place_of(tone, segments)
    return next_bearer(segments, place if step > 0 else place - 1, step)


@cython.cfunc
def stands_between(other: Tone, segments: list[Segment], bearer: Int, step: Int) -> Bool:
    """Whether a line to a bearer would have to cross the neighbouring tone on that side."""
    if other.first == UNLINKED:
        place: Int = place_of(other, segments)
        return place <= bearer if step > 0 else place > bearer
    return other.first < bearer if step > 0 else other.last > bearer


@cython.cfunc
def move_tone(
    m: State, tier: TierLayout, tones: list[Tone], index: Int, segments: list[Segment], step: Int
) -> Int:
    """Spread or dock a tone on one side, if a rule has asked for that and there is a bearer within reach."""
    tone: Tone = tones[index]
    side: float = choice_value(m, tier.stream, tier.spread, TO_RIGHT if step > 0 else TO_LEFT)
    docks: Bool = read_field(m, tone.token, tier.dock) == side
    if not docks and read_field(m, tone.token, tier.spread) != side:
        return 0
    bearer: Int = bearer_beyond(tone, segments, step)
    other: Tone | None = tones[index + step] if 0 <= index + step < len(tones) else None
    if bearer == UNLINKED or (other is not None and stands_between(other, segments, bearer, step)):
        return 0
    if docks and tone.first == UNLINKED:
        tone.docked_by = step
    if docks or tone.first == UNLINKED:
        tone.first = tone.last = bearer
    tone.first, tone.last = min(tone.first, bearer), max(tone.last, bearer)
    tone.has_moved = True
    return 0


@cython.cfunc
def docked_run_end(tones: list[Tone], start: Int, step: Int) -> Int:
    """The index after the tones from `start` on that have just docked, by a step, on the same bearer."""
    first: Tone = tones[start]
    while start < len(tones):
        tone: Tone = tones[start]
        if tone.docked_by != step or not tone.first == tone.last == first.first:
            break
        start += 1
    return start


@cython.cfunc
def deal_out(tones: list[Tone], segments: list[Segment], step: Int) -> Int:
    """Floating tones that have docked together go on to a bearer each, for as long as those have no tone.

    They go by a step of 1 or -1, and `tones` are in that order.
    """
    start: Int = 0
    while start < len(tones):
        end: Int = max(docked_run_end(tones, start, step), start + 1)
        other: Tone | None = tones[end] if end < len(tones) else None
        tone: Tone = tones[start]
        bearer: Int = tone.first
        for tone in tones[start + 1 : end]:
            onward: Int = next_bearer(segments, bearer + step, step)
            is_taken: Bool = other is not None and (
                other.first <= onward <= other.last or stands_between(other, segments, onward, step)
            )
            if onward != UNLINKED and not is_taken:
                bearer = onward
            tone.first = tone.last = bearer
        start = end
    return 0


@cython.cfunc
def move_tones(m: State, tier: TierLayout, tones: list[Tone], segments: list[Segment]) -> Int:
    """The foremost moves first, so that it is out of the way of the next."""
    index: Int
    for index in range(len(tones) - 1, -1, -1):
        move_tone(m, tier, tones, index, segments, 1)
    for index in range(len(tones)):
        move_tone(m, tier, tones, index, segments, -1)
    deal_out(tones, segments, 1)
    return deal_out(tones[::-1], segments, -1)
