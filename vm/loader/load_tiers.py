"""Lays out a module's tiers in a machine that has its streams."""

import cython

from vm.base.c_types import Int
from vm.bytecode.streams import (
    DOCK,
    DOTTED,
    FLOATING,
    INITIAL,
    LONG,
    MORAS,
    PACKED_KINDS,
    ROLE,
    SPREAD,
    WEIGHT,
    Stream,
)
from vm.loader.load import mask_token, settings_test
from vm.runtime.state import State
from vm.runtime.tier_layout import TierLayout


@cython.cfunc
def describe_grouping(m: State, tier: TierLayout, stream: Stream) -> Int:
    numbers = m.field_numbers
    tier.role, tier.initial, tier.dotted = numbers[ROLE.name], numbers[INITIAL.name], numbers[DOTTED.name]
    tier.weight, tier.moras = numbers[WEIGHT.name], numbers[MORAS.name]
    shared = [each.name for each in stream.fields if each.kind in PACKED_KINDS and each != DOTTED]
    tier.shared, tier.shared_mask = [numbers[name] for name in shared], mask_token(m, m.base_stream, shared)
    stresses = [settings for settings in stream.labels.values() if settings.keys() <= set(shared)]
    tier.strengths = [settings_test(m, m.base_stream, settings, "") for settings in stresses]
    tier.length = None
    for field in m.module.streams[m.base_stream].fields:
        if field.name == LONG and field.kind in ("feature", "binary"):
            tier.length = settings_test(
                m, m.base_stream, {LONG: "+" if field.kind == "feature" else True}, ""
            )
    return 0


@cython.cfunc
def describe_linking(m: State, tier: TierLayout, stream: Stream) -> Int:
    numbers = m.field_numbers
    tier.floating, tier.melody = numbers[FLOATING.name], numbers[stream.name]
    tier.spread, tier.dock = numbers[SPREAD.name], numbers[DOCK.name]
    tier.accented = set()
    notation = m.module.streams[m.base_stream].notation
    for accent in notation.accents if notation else []:
        if accent.tier == stream.name and not accent.follows_group:
            tier.accented.update(accent.names)
    return 0


@cython.cfunc
def load_tiers(m: State) -> Int:
    """The description has been verified, so the tiers have one base, and all the fields named here."""
    m.grouping_tier, m.linking_tiers = None, []
    for number, stream in enumerate(m.module.streams):
        if stream.tier is None:
            continue
        m.base_stream = m.module.stream_index(stream.tier.base) or 0
        m.tiered_streams |= (1 << number) | (1 << m.base_stream)
        tier: TierLayout = TierLayout()
        tier.stream, tier.bearer = number, settings_test(m, m.base_stream, stream.tier.bearer, "")
        if stream.tier.is_grouping:
            describe_grouping(m, tier, stream)
            m.grouping_tier = tier
        else:
            describe_linking(m, tier, stream)
            m.linking_tiers.append(tier)
    return 0
