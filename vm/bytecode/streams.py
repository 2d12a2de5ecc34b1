"""A stream as a load module describes it: its names and fields, how it is written, and its place in tiers."""

from typing import Any, NamedTuple

from vm.base.memory_layout import WORD_BITS
from vm.base.strings import is_one_character, show

# A value as it is stored: a number, string, truth value or None; a list of values;
# or {"table": [[key, value], ...]}.
Stored = Any
Settings = dict[str, Stored]

PACKED_KINDS = ("binary", "choice", "feature")
FIELD_KINDS = (*PACKED_KINDS, "number", "string", "name", "link")


class Field(NamedTuple):
    """A field that a stream's tokens have."""

    name: str
    kind: str  # One of FIELD_KINDS.
    values: list[str]  # The choices of a packed field.
    stream: str  # Where the names or linked tokens come from.


def setting_text(field: Field, value: Stored) -> str:
    """As a rule would write it: a binary field goes by its value, and a feature by its sign."""
    if field.kind == "binary":
        return field.values[0] if value else f"~{field.values[0]}"
    if field.kind == "feature" and value:
        return f"{value}{field.name}"
    return f"{field.name}: {show(value)}"


class Position(NamedTuple):
    """A packed field's word, shift and mask; any other's index among the token's values."""

    offset: int
    shift: int = 0
    mask: int = 0


class Diacritic(NamedTuple):
    """A mark that joins a declared name, and sets some of its fields."""

    mark: str
    is_before: bool
    settings: Settings
    suits: Settings  # What a token must have, for the mark to mean this.


class Accent(NamedTuple):
    """A mark that stands for some tokens of a linking tier, such as the tones of a vowel."""

    mark: str
    tier: str
    names: list[str]
    follows_group: bool  # It is written after the whole syllable, and not on the vowel.


class Notation(NamedTuple):
    """How a stream that is read longest first is written."""

    by_code_point: bool  # A combining mark that is no diacritic is a token by itself.
    diacritics: list[Diacritic]  # In the order in which they are written.
    accents: list[Accent]
    variants: dict[str, str]  # Other ways of typing something, each with the way that it is written.


class Tier(NamedTuple):
    """What makes a stream a tier, which the machine keeps in step with the stream under it, its *base*."""

    is_grouping: bool  # Its tokens are runs of the base, as syllables are. If not, they are linked to it.
    base: str
    bearer: Settings  # What a token of the base has, if it is a nucleus or can bear a link.


# The fields that the machine keeps true, which every tier of a kind has. A grouping tier gives its base
# ROLE, INITIAL and all its own packed fields. A linking tier gives it a field with the tier's own name.
ROLE = Field("role", "choice", ["onset", "nucleus", "coda", "stray"], "")
INITIAL = Field("opening", "binary", ["syllable-initial"], "")
DOTTED = Field("dot", "binary", ["dotted"], "")
WEIGHT = Field("weight", "choice", ["light", "heavy"], "")
MORAS = Field("moras", "number", [], "")
BARE_BOUNDARY: Settings = {DOTTED.name: True}  # What a label means that only parts two groups, as `.` does.
FLOATING = Field("association", "binary", ["floating"], "")
SPREAD = Field("spread", "choice", ["left", "right"], "")
DOCK = Field("dock", "choice", ["left", "right"], "")
GROUPING_FIELDS = (DOTTED, WEIGHT, MORAS)
LINKING_FIELDS = (FLOATING, SPREAD, DOCK)
LONG = "long"  # If the base has a feature or binary field of this name, a nucleus with it counts twice.
NO_BEARER = "◌"  # What the accent of a floating token is written on.


class Stream(NamedTuple):
    """A stream's declaration. A module of format 1 lacks the parts that have defaults."""

    name: str
    is_open: bool  # It takes names that it does not declare.
    is_time: bool
    fields: list[Field]
    tokens: dict[str, Settings]  # The declared names, with their initial values.
    reads: dict[str, list[int]]  # Input characters, and the templates that they are read as.
    capitals: Settings | None  # If capitals are read as small letters, what is set on them.
    labels: dict[str, Settings]  # Characters that stand for settings of the next token.
    affects: dict[str, list[str]] = {}  # The fields that may give way when each field is changed.
    notation: Notation | None = None
    tier: Tier | None = None

    @property
    def is_characters(self) -> bool:
        """Whether every name is one character, so that a word is spelled a character at a time."""
        if self.is_open or self.is_time or self.notation:
            return False
        return all(map(is_one_character, self.tokens))

    @property
    def is_run_together(self) -> bool:
        """Whether its text is written with no spaces between the tokens."""
        return self.notation is not None or self.is_characters

    @property
    def separator(self) -> str:
        """What is written between its tokens."""
        return "" if self.is_run_together else " "

    @property
    def spells_nearest(self) -> bool:
        """Whether a changed token takes the nearest spelling, and not only a name that fits it exactly."""
        return self.notation is not None or bool(self.affects)

    def positions(self) -> dict[str, Position]:
        """Where a token keeps each field. A packed field never straddles two words."""
        found, word, used, values = {}, 0, 0, 0
        for field in self.fields:
            if field.kind in PACKED_KINDS:
                width = max(1, len(field.values).bit_length())
                if used + width > WORD_BITS:
                    word, used = word + 1, 0
                found[field.name] = Position(word, used, (1 << width) - 1)
                used += width
            else:
                found[field.name] = Position(values)
                values += 1
        return found

    def given_fields(self) -> set[str]:
        """The fields to which the declaration gives some token or diacritic a value."""
        diacritics = self.notation.diacritics if self.notation else []
        return {
            name
            for settings in (*self.tokens.values(), *(each.settings for each in diacritics))
            for name, value in settings.items()
            if value is not None and value is not False
        }

    def defining_fields(self) -> list[Field]:
        """The packed fields whose values follow from a token's name."""
        given = self.given_fields()
        return [field for field in self.fields if field.name in given and field.kind in PACKED_KINDS]

    def fields_for_base(self) -> list[Field]:
        """The fields that the base of this tier has for its sake."""
        assert self.tier is not None
        if not self.tier.is_grouping:
            return [Field(self.name, "name", [], self.name)]
        return [ROLE, INITIAL, *(field for field in self.fields if field.kind in PACKED_KINDS)]


def stream_from(row: list[Any]) -> Stream:
    """A stream from its row of a description, in which JSON has made a list of every tuple."""
    stream = Stream(*row)
    notation = None if stream.notation is None else Notation(*stream.notation)
    if notation:
        notation = notation._replace(
            diacritics=[Diacritic(*each) for each in notation.diacritics],
            accents=[Accent(*each) for each in notation.accents],
        )
    tier = None if stream.tier is None else Tier(*stream.tier)
    return stream._replace(fields=[Field(*each) for each in stream.fields], notation=notation, tier=tier)
