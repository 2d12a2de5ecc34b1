"""What the tokens that a rule makes take over, from those that they replace, of what the tiers gave those.

Stress and tone stay where they are, and go to the new bearers in order. One bearer that is broken into
several gives its stress to the first, and its tone to all. Several that are merged give all that they have.
"""

import cython

from vm.base.c_types import Bool, Int
from vm.base.memory_layout import GAP, NONE
from vm.runtime.boxing import box
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout
from vm.runtime.token_fields import has_settings, read_field, with_field
from vm.tiers.association import melody_of
from vm.tiers.syllables import strength_of, without_place


@cython.final
@cython.cclass
class Heir:
    """A token that a rule has made."""

    token: Int  # Or EMPTY, where the rule deletes one.
    is_copy: Bool
    own_fields: list[int]  # Those that the rule has set, which it does not inherit.


@cython.cfunc
def as_copy(m: State, token: Int) -> Int:
    """A copy of a segment keeps its tone, but not its stress or its place in a syllable."""
    grouping: TierLayout | None = m.grouping_tier
    return token if grouping is None else without_place(m, grouping, token)


@cython.cfunc
def bearers_among(m: State, tier: TierLayout, tokens: list[int]) -> list[int]:
    return [token for token in tokens if token > GAP and has_settings(m, token, tier.bearer)]


@cython.cfunc
def bearing_heirs(m: State, tier: TierLayout, heirs: list[Heir]) -> list[Heir]:
    bearing = []
    heir: Heir
    for heir in heirs:
        if heir.token > GAP and has_settings(m, heir.token, tier.bearer):
            bearing.append(heir)
    return bearing


@cython.cfunc
def bequeath(m: State, heir: Heir, field: Int, value: float) -> Int:
    if field not in heir.own_fields:
        heir.token = with_field(m, heir.token, field, value)
    return 0


@cython.cfunc
def pass_on_stress(m: State, tier: TierLayout, olds: list[int], heirs: list[Heir]) -> Int:
    """The last new nucleus stands for all the old ones that are left, and takes after the strongest."""
    nuclei = bearers_among(m, tier, olds)
    bearing = bearing_heirs(m, tier, heirs)
    index: Int
    for index in range(min(len(nuclei), len(bearing))):
        model: Int = nuclei[index]
        if index == len(bearing) - 1:
            for other in nuclei[index + 1 :]:
                if strength_of(m, tier, other) > strength_of(m, tier, model):
                    model = other
        for field in [*tier.shared, tier.role]:
            bequeath(m, bearing[index], field, read_field(m, model, field))
    return 0


@cython.cfunc
def shared_out(melodies: list[list[str]], count: Int) -> list[list[str]]:
    """The melodies of some bearers, as those of so many others. A contour that is broken is dealt out."""
    last: Int = min(len(melodies), count) - 1
    shares = melodies[:last]
    names: list[str] = list(melodies[last])
    for melody in melodies[last + 1 :]:
        is_twin = len(names) > 0 and len(melody) > 0 and names[len(names) - 1] == melody[0]
        names += melody[1:] if is_twin else melody
    while len(shares) < count - 1:
        shares.append(names[:1])
        names = names[1:] or names
    return [*shares, names]


@cython.cfunc
def pass_on_tones(m: State, tier: TierLayout, olds: list[int], heirs: list[Heir]) -> Int:
    """A tone whose bearer has no heir is taken off the segments, and so floats.

    Where a rule makes more bearers by copying, as reduplication does, the copies keep their own.
    """
    melodies = [melody_of(m, tier, token) for token in bearers_among(m, tier, olds)]
    bearing = bearing_heirs(m, tier, heirs)
    if not any(melodies):
        return 0
    heir: Heir
    for heir in heirs:
        if heir.token > GAP and heir not in bearing:
            bequeath(m, heir, tier.melody, NONE)
    if bearing:
        for heir, names in zip(bearing, shared_out(melodies, len(bearing)), strict=True):
            if not (heir.is_copy and len(bearing) > len(melodies) > 1):
                bequeath(m, heir, tier.melody, box(m, " ".join(names) or None))
    return 0


@cython.cfunc
def inherit(m: State, olds: list[int], heirs: list[Heir]) -> Int:
    """Change the heirs' tokens. `olds` are the stretches that they replace."""
    tier: TierLayout
    for tier in m.linking_tiers:
        pass_on_tones(m, tier, olds, heirs)
    if m.grouping_tier is not None:
        pass_on_stress(m, m.grouping_tier, olds, heirs)
    return 0
