"""Labels and tiers as the machine has loaded them, with their fields by number or as masks."""

import cython

from vm.base.c_types import Int

BoxedSettings = list[tuple[int, float]]  # The number of each field to set, and its value.


@cython.final
@cython.cclass
class SettingsTest:
    """A quick test that a token of one stream has some settings."""

    mask: Int  # A token whose words are masks of the packed fields among them,
    model: Int  # and one that has their values.
    others: BoxedSettings
    label: str  # What is written for them, if they are a label's.


@cython.final
@cython.cclass
class TierLayout:
    """vm/bytecode/streams.py says what each field is for. Only those of the tier's own kind are filled in."""

    stream: Int
    bearer: SettingsTest

    # Of a grouping tier, and of its base.
    role: Int
    initial: Int
    dotted: Int
    weight: Int
    moras: Int
    shared: list[int]  # Those that every token of a group has as the group does, such as stress.
    shared_mask: Int  # A token of the base whose words are masks of those.
    strengths: list[SettingsTest]  # For each label of stress, the strongest first. They test the base.
    length: SettingsTest | None  # For a long nucleus.

    # Of a linking tier.
    floating: Int
    spread: Int
    dock: Int
    melody: Int  # The base's field, which holds the names of the tokens linked to a bearer.
    accented: set[str]  # The names of those that are written on their bearer.
