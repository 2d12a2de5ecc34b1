"""Checks the declarations that make a stream a tier, and gives it and its base the fields for that."""

from collections.abc import Iterable, Mapping

from delta.compiler.check.stream_writing import mark_of, notation_of
from delta.compiler.check.streams import StreamInfo
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode.streams import (
    DOTTED,
    GROUPING_FIELDS,
    INITIAL,
    LINKING_FIELDS,
    Accent,
    Field,
    Settings,
    Tier,
)
from vm.spelling.names import decomposed

SYLLABLE_STREAM = "syllable"  # What `syllables` declares, in a program that has no grouping tier.
GROUP_NAME = "σ"  # Of the tokens of a grouping tier that declares no name.


def declare_tier(
    streams: Mapping[str, StreamInfo], stream: StreamInfo, base: StreamInfo, part: t.Tier, bearer: Settings
) -> None:
    """`groups %phoneme around +syllabic;` or `links to %phoneme at +syllabic;`."""
    _check_fits_in(streams.values(), stream, base, part)
    stream.tier = Tier(part.is_grouping, base.name, bearer)
    if part.is_grouping and not stream.tokens:
        stream.tokens[GROUP_NAME] = {}
    for field in GROUPING_FIELDS if part.is_grouping else LINKING_FIELDS:
        _add_kept_field(stream, field, stream, part.at)
    for field in stream.described().fields_for_base():
        _add_kept_field(base, field, stream, part.at)
    if not part.is_grouping:  # So that `(vowel, H)` tests a tone, and `(H)` sets one.
        for name in stream.tokens:
            base.owners.setdefault(name, []).append(base.fields[stream.name])


def _check_fits_in(streams: Iterable[StreamInfo], stream: StreamInfo, base: StreamInfo, part: t.Tier) -> None:
    if stream.tier:
        refuse(part.at, f"{stream} is a tier of %{stream.tier.base} already")
    if base is stream or base.tier or base.is_time or stream.is_time:
        refuse(part.base.at, "a tier lies over a stream of tokens that is no tier itself")
    for other in streams:
        if other.tier and other.tier.base != base.name:
            refuse(part.base.at, f"all tiers lie over one stream, and {other} is over %{other.tier.base}")
        if other.tier and other.tier.is_grouping and part.is_grouping:
            refuse(part.at, f"only one tier may group {base}, and {other} does")


def _add_kept_field(stream: StreamInfo, field: Field, tier: StreamInfo, at: int) -> None:
    if field.name not in stream.fields:
        stream.add_field(field)
    elif stream.fields[field.name] != field:
        refuse(
            at, f"the tier {tier} needs the field `{field.name}` of {stream}; call the declared one otherwise"
        )


def add_accent(stream: StreamInfo, base: StreamInfo, part: t.Diacritic) -> None:
    """`diacritic '◌̌' for L, H;` in a linking tier."""
    assert stream.tier is not None
    mark, is_before = mark_of(part)
    if stream.tier.is_grouping:
        refuse(part.at, f"{stream} groups {base}, so its marks are labels, as in `label 'ˈ' for stressed;`")
    names = [name for each in part.parts if isinstance(each, t.Name) for name in stream.spelled(each)]
    if is_before or part.suits or len(names) < len(part.parts):
        refuse(part.at, "a tier's diacritic follows its bearer and stands for names, as in `'◌̌' for L, H`")
    notation_of(base).accents.append(Accent(mark, stream.name, names, follows_group=False))


def write_on_base(stream: StreamInfo, base: StreamInfo, at: int) -> None:
    """Have the base read and write what a tier holds, once both are wholly declared."""
    assert stream.tier is not None
    given = base.described().given_fields() | stream.described().given_fields()
    for field in (*stream.described().fields_for_base(), *GROUPING_FIELDS, *LINKING_FIELDS):
        if field.name in given and field in (base.fields.get(field.name), stream.fields.get(field.name)):
            refuse(
                at,
                f"`{field.name}` belongs to the tier {stream}, so no declared name can have a value for it",
            )
    if stream.tier.is_grouping:
        for label, settings in stream.labels.items():
            if not settings.keys() <= base.fields.keys():
                refuse(at, f"the label `{label}` of {stream} may only stand for features and listed values")
            base.labels[label] = {INITIAL.name: True, **settings}
    elif base.notation:
        accented = {name for accent in base.notation.accents for name in accent.names}
        for name in stream.tokens:
            if name not in accented:
                base.notation.accents.append(
                    Accent(decomposed(name), stream.name, [name], follows_group=True)
                )


def implied_tier(
    syllables: t.Syllables, streams: list[t.StreamDeclaration], aliases: Mapping[str, t.Node], primary: str
) -> list[t.StreamDeclaration]:
    """What `syllables` has to declare for itself, if no stream groups another.

    The nucleus is then the first item of its pattern that is one token and cannot be left out.
    """
    if any(isinstance(part, t.Tier) and part.is_grouping for node in streams for part in node.parts):
        return []
    at = syllables.at
    if all(node.name != primary for node in streams):
        refuse(at, f'there are no segments to divide; start with `include "ipa";`, or declare %{primary}')
    items = syllables.pattern.items if isinstance(syllables.pattern, t.Sequence) else []
    for item in items:
        if isinstance(item, t.Repeat) and item.fewest > 0:
            item = item.item
        if isinstance(item, t.Word):
            item = aliases.get(item.name, item)
        if isinstance(item, t.Attributes) and item.parts:
            tier = t.Tier(at, True, t.StreamName(at, primary), item.parts)
            dot = t.Label(at, ".", [t.Word(at, DOTTED.values[0])])
            return [t.StreamDeclaration(at, SYLLABLE_STREAM, [tier, dot])]
    example = f"stream %{SYLLABLE_STREAM}; groups %{primary} around vowel; end %{SYLLABLE_STREAM};"
    refuse(at, f"this pattern has no plain nucleus such as `(vowel)`; name one, as in `{example}`")
