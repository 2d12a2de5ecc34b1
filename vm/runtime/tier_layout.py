"""A tier as the machine has loaded it, with its fields by their numbers."""

import cython

from vm.base.c_types import Int

BoxedSettings = list[tuple[int, float]]  # The number of each field to set, and its value.


@cython.final
@cython.cclass
class TierLayout:
    """vm/bytecode/streams.py says what each field is for. Only those of the tier's own kind are filled in."""

    stream: Int
    bearer: BoxedSettings

    # Of a grouping tier, and of its base.
    role: Int
    initial: Int
    dotted: Int
    weight: Int
    moras: Int
    shared: list[int]  # Those that every token of a group has as the group does, such as stress.
    strengths: list[BoxedSettings]  # What each label of stress sets, the strongest first.
    length: BoxedSettings  # What a long nucleus has; empty if none can be.

    # Of a linking tier.
    floating: Int
    spread: Int
    dock: Int
    melody: Int  # The base's field, which holds the names of the tokens linked to a bearer.
