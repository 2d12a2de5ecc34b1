"""Works out which bearers each tone is linked to, from whichever of the two streams was edited."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import GAP, NONE, TRUE
from vm.bytecode.streams import NO_BEARER
from vm.runtime.boxing import intern_string, unbox
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout
from vm.runtime.token_fields import read_field, token_name, token_named, with_new_identity
from vm.tiers.segments import Segment, TierStretch

UNLINKED = -1


@cython.final
@cython.cclass
class Tone:
    """A token of a linking tier. Lines never cross, so it is linked to all the bearers of a range."""

    token: Int  # Or EMPTY, where a rule has deleted one.
    name: str
    origin: Int
    first: Int  # The indexes of its first and last bearers among the segments, or UNLINKED.
    last: Int
    has_moved: Bool  # It has just spread or docked.
    docked_by: Int  # If it was floating and has just docked, the step of 1 or -1 that it took; or else 0.
    start: float  # The ranks between which it lay, with the other tones of its contour; 0 if it is new.
    end: float


@cython.cfunc
def new_tone(m: State, token: Int, origin: Int) -> Tone:
    tone: Tone = Tone()
    tone.token, tone.origin = token, origin
    tone.name = token_name(m, token) if token > GAP else ""
    tone.first = tone.last = UNLINKED
    tone.start, tone.end, tone.docked_by, tone.has_moved = 0, 0, 0, False
    return tone


@cython.cfunc
def link_to(tone: Tone, bearer: Int) -> Int:
    tone.first = bearer if tone.first == UNLINKED else min(tone.first, bearer)
    tone.last = max(tone.last, bearer)
    return 0


@cython.cfunc
def melody_of(m: State, tier: TierLayout, token: Int) -> list[str]:
    """The names of the tones that a segment's own field says it has."""
    melody: float = read_field(m, token, tier.melody)
    names: list[str] = [] if melody == NONE else unbox(m, melody).split()
    return names


@cython.cfunc
@cython.inline
def overlaps(tone: Tone, segment: Segment) -> Bool:
    return tone.start < segment.end and segment.start < tone.end


@cython.cfunc
def next_bearer(segments: list[Segment], index: Int, step: Int) -> Int:
    """The first bearer from an index on, going by a step of 1 or -1. UNLINKED if the word has none."""
    while 0 <= index < len(segments):
        segment: Segment = segments[index]
        if segment.parts_words:
            break
        if segment.is_bearer:
            return index
        index += step
    return UNLINKED


@cython.cfunc
def contours(m: State, old: list[TierStretch], with_empty: Bool) -> list[list[Tone]]:
    """The tier in runs that no mark of the base divides. Empty stretches are in them only if asked for."""
    runs: list[list[Tone]] = []
    run: list[Tone] = []
    start: float = 0
    index: Int
    tone: Tone
    for index in range(len(old)):
        stretch: TierStretch = old[index]
        if stretch.token <= GAP and not with_empty:
            continue
        if not run:
            start = stretch.start
        run.append(new_tone(m, stretch.token, stretch.origin))
        following: TierStretch = old[min(index + 1, len(old) - 1)]
        if stretch.ends_in_base or (following.token <= GAP and not with_empty):
            for tone in run:
                tone.start, tone.end = start, stretch.end
            runs.append(run)
            run = []
    return runs


# After an edit of the tier


@cython.cfunc
def associate(
    m: State, tier: TierLayout, tones: list[Tone], segments: list[Segment], bearers: list[int]
) -> Int:
    """Link the tones of one run to the bearers under it, from left to right.

    Each bearer takes as many as it had, and at least one. If there are too few, neighbours that had a
    tone in common share one again, and then the last tone spreads. Any left over go to the last bearer.
    """
    melodies = []
    segment: Segment
    for bearer in bearers:
        segment = segments[bearer]
        melodies.append(melody_of(m, tier, segment.token))
    lacking: Int = sum([max(len(melody), 1) for melody in melodies]) - len(tones)
    taken: Int = 0
    previous: list[str] = []
    for bearer, melody in zip(bearers, melodies, strict=True):
        if lacking > 0 and previous and melody and previous[len(previous) - 1] == melody[0]:
            taken, lacking = taken - 1, lacking - 1
        for _ in range(max(len(melody), 1)):
            link_to(tones[min(taken, len(tones) - 1)], bearer)
            taken += 1
        previous = melody
    for tone in tones[taken:]:
        link_to(tone, bearers[len(bearers) - 1])
    return 0


@cython.cfunc
def tones_by_marks(m: State, tier: TierLayout, segments: list[Segment], old: list[TierStretch]) -> list[Tone]:
    """Each tone is linked to the bearers that it lies over, unless a rule has said that it floats."""
    tones = []
    index: Int = 0
    tone: Tone
    for run in contours(m, old, True):
        tone = run[0]
        bearers = []
        while index < len(segments):
            segment: Segment = segments[index]
            if segment.start >= tone.end:
                break
            if segment.is_bearer:
                bearers.append(index)
            index += 1
        if bearers:
            associate(m, tier, run, segments, bearers)
        for tone in run:
            if tone.token > GAP:
                if read_field(m, tone.token, tier.floating) == TRUE:
                    tone.first = tone.last = UNLINKED
                tones.append(tone)
    return tones


# After an edit of the base


@cython.final
@cython.cclass
class Relinker:
    """Finds a tone for each name in the bearers' own fields, from left to right, and an old one if it can."""

    machine: State
    tier: TierLayout
    segments: list[Segment]
    waiting: list[Tone]  # The old tones that have not been passed, the next last.
    tones: list[Tone]  # The tier so far.

    def __init__(self, m: State, tier: TierLayout, segments: list[Segment], old: list[TierStretch]) -> None:
        self.machine, self.tier, self.segments = m, tier, segments
        self.waiting = [tone for run in contours(m, old, False) for tone in run][::-1]
        self.tones = []

    @cython.cfunc
    def all_tones(self) -> list[Tone]:
        index: Int
        for index in range(len(self.segments)):
            segment: Segment = self.segments[index]
            if not segment.parts_words:
                for name in melody_of(self.machine, self.tier, segment.token):
                    link_to(self.tone_for(name, index), index)
        return self.tones + self.waiting[::-1]

    @cython.cfunc
    def tone_for(self, name: str, index: Int) -> Tone:
        """The segment's own; one that a rule has moved, or has copied from a neighbour; or else a new one."""
        segment: Segment = self.segments[index]
        passed: Int = 0  # How many of the waiting tones lie before the segment.
        while passed < len(self.waiting) and self.upcoming(passed).end <= segment.start:
            passed += 1
        if self.is_called(passed, name) and overlaps(self.upcoming(passed), segment):
            return self.take(passed + 1)
        shared: Tone | None = self.shareable(name, index)
        if shared is not None and overlaps(shared, segment):
            return shared
        if self.is_called(0, name) and self.is_near(self.upcoming(0), index):
            return self.take(1)
        if shared is not None and passed == 0:
            return shared
        m: State = self.machine
        if passed:
            self.take(passed)
        token: Int = with_new_identity(m, token_named(m, self.tier.stream, intern_string(m, name)))
        tone: Tone = new_tone(m, token, m.address)
        self.tones.append(tone)
        return tone

    @cython.cfunc
    def upcoming(self, number: Int) -> Tone:
        return self.waiting[len(self.waiting) - 1 - number]

    @cython.cfunc
    def is_called(self, number: Int, name: str) -> Bool:
        """Whether there is such a waiting tone, with this name, that is not floating."""
        if number >= len(self.waiting):
            return False
        tone: Tone = self.upcoming(number)
        return tone.name == name and read_field(self.machine, tone.token, self.tier.floating) != TRUE

    @cython.cfunc
    def is_near(self, tone: Tone, index: Int) -> Bool:
        """Whether a tone lies no further on than the next bearer or, if there is none, the word's end."""
        limit: Segment = self.segments[index]
        while index + 1 < len(self.segments):
            index += 1
            segment: Segment = self.segments[index]
            if segment.parts_words:
                break
            limit = segment
            if segment.is_bearer:
                break
        return tone.start < limit.end

    @cython.cfunc
    def take(self, count: Int) -> Tone:
        """Pass so many waiting tones, and give the last of them."""
        for _ in range(count):
            self.tones.append(self.waiting.pop())
        return self.tones[len(self.tones) - 1]

    @cython.cfunc
    def shareable(self, name: str, index: Int) -> Tone | None:
        """The last tone so far, if it is an old one with this name on the bearer before."""
        if not self.tones:
            return None
        tone: Tone = self.tones[len(self.tones) - 1]
        is_old: Bool = tone.start < tone.end
        segment: Segment = self.segments[index]
        if not (is_old and tone.name == name and 0 <= tone.last < index):
            return None
        if token_name(self.machine, segment.token) == NO_BEARER:
            return None
        for segment in self.segments[tone.last + 1 : index]:
            if segment.is_bearer or (segment.parts_words and not overlaps(tone, segment)):
                return None
        return tone


@cython.cfunc
def tones_by_fields(
    m: State, tier: TierLayout, segments: list[Segment], old: list[TierStretch]
) -> list[Tone]:
    """A tone that no bearer names floats if its bearer has gone, and is lost if a rule has changed that."""
    relinker: Relinker = Relinker(m, tier, segments, old)
    tones = []
    index: Int = 0
    tone: Tone
    for tone in relinker.all_tones():
        is_replaced: Bool = False
        while tone.first == UNLINKED and index < len(segments) and not is_replaced:
            segment: Segment = segments[index]
            if segment.start >= tone.end:
                break
            is_replaced = segment.is_bearer and overlaps(tone, segment)
            if not is_replaced:
                index += 1
        if not is_replaced:
            tones.append(tone)
    return tones
