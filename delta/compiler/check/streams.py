"""What the words of a program mean in one stream: its token names, its fields and their values."""

import functools
from collections.abc import Container, Iterable
from typing import NamedTuple, NoReturn

from delta.base.errors import suggestion
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.strings import describe, graphemes
from vm.bytecode.streams import PACKED_KINDS, Field, Notation, Position, Settings, Stored, Stream, Tier
from vm.spelling.orthography import Orthography

TIME_FIELD = "ms"
NAME_FIELD = "name"  # A token's name is declared and read like a field.
GAP = "GAP"


class Valued(NamedTuple):
    """A field, with a value for it."""

    field: Field
    value: Stored

    def unset(self) -> "Valued":
        """What `~value` sets."""
        return Valued(self.field, False if self.field.kind == "binary" else None)


def without_tilde(part: t.Node) -> tuple[t.Node, bool]:
    """What follows a `~`, or else the part itself; and whether there was a `~`."""
    if isinstance(part, t.Unary) and part.operator == "~":
        return part.operand, True
    return part, False


def looks_like_run(name: str) -> bool:
    """Whether a token's name is like `a-z`, which its author may have meant as many names."""
    first, _, last = name.partition("-")
    return len(first) == len(last) == 1 and first.isalnum() and last.isalnum()


class StreamInfo:
    """A stream, and what the compiler asks about it. The cached answers are for after it is declared."""

    def __init__(self, index: int, name: str, program: "dict[str, StreamInfo]") -> None:
        self.index = index
        self.name = name
        self._program = program  # All the streams, for hints.
        self.is_open = False  # Its tokens may have names that it does not declare.
        self.is_time = False
        self.tokens: dict[str, Settings] = {}  # The declared names, with their initial values.
        self.fields: dict[str, Field] = {}
        self.owners: dict[str, list[Field]] = {}  # For each value's name, the fields that have it.
        self.reads: dict[str, list[int]] = {}
        self.capitals: Settings | None = None
        self.labels: dict[str, Settings] = {}
        self.affects: dict[str, list[str]] = {}
        self.notation: Notation | None = None
        self.tier: Tier | None = None
        # Where each name or symbol that it does not declare is first used without quotes.
        self.unknown_symbols: dict[str, int] = {}

    def __str__(self) -> str:
        return f"%{self.name}"

    def described(self) -> Stream:
        """The stream as a module holds it."""
        fields = list(self.fields.values())
        written = self.reads, self.capitals, self.labels, self.affects, self.notation
        return Stream(self.name, self.is_open, self.is_time, fields, self.tokens, *written, self.tier)

    @property
    def tiers(self) -> "list[StreamInfo]":
        """Those of which this is the base."""
        return [other for other in self._program.values() if other.tier and other.tier.base == self.name]

    @property
    def grouping_tier(self) -> "StreamInfo | None":
        return next((other for other in self.tiers if other.tier and other.tier.is_grouping), None)

    def orthography_without(self, names: Container[str]) -> Orthography:
        """How the stream, as it is declared so far, would be spelled if it lacked some names."""
        tokens = {name: settings for name, settings in self.tokens.items() if name not in names}
        streams = [other.described() for other in self._program.values()]
        return Orthography(self.described()._replace(tokens=tokens), streams)

    @functools.cached_property
    def orthography(self) -> Orthography:
        return self.orthography_without(())

    def settings_of(self, name: str) -> Settings:
        """The fields that a token has by its name alone."""
        return self.orthography.settings_of(name)

    @functools.cached_property
    def is_characters(self) -> bool:
        return self.described().is_characters

    @functools.cached_property
    def spells_nearest(self) -> bool:
        return self.described().spells_nearest

    @functools.cached_property
    def positions(self) -> dict[str, Position]:
        return self.described().positions()

    @functools.cached_property
    def defining(self) -> set[str]:
        """The packed fields whose values follow from a token's name, as its declaration gives them."""
        return {field.name for field in self.described().defining_fields()}

    # Fields and values

    def add_field(self, field: Field) -> None:
        """Add a field, or replace one, with the words that stand for its values by themselves."""
        if old := self.fields.get(field.name):
            others = {word: [each for each in fields if each != old] for word, fields in self.owners.items()}
            self.owners = {word: fields for word, fields in others.items() if fields}
        self.fields[field.name] = field
        if field.kind == "feature":
            return
        words = list(field.values)
        if field.kind == "binary":
            words.append(field.name)
        for word in dict.fromkeys(words):
            self.owners.setdefault(word, []).append(field)

    def field(self, name: str, at: int) -> Field:
        if name not in self.fields:
            refuse(at, f"{self} has no field `{name}`{suggestion(name, self.fields)}")
        return self.fields[name]

    def bare_value(self, name: str, at: int) -> Valued | None:
        """The field and value that a word stands for by itself, if any."""
        if name not in self.owners:
            return None
        field, *others = self.owners[name]
        if others:
            both = f"both {field.name} and {others[0].name}"
            refuse(at, f"{both} have the value `{name}`; write `{field.name}: {name}`")
        return Valued(field, True if field.kind == "binary" else name)

    def value_named(self, word: t.Name) -> Valued | None:
        """The same in round brackets, where quotes pick the token's name if there is one as well."""
        if isinstance(word, t.Quoted) and (word.name in self.tokens or self._is_one_segment(word.name)):
            return None
        return self.bare_value(word.name, word.at)

    def signed_value(self, part: t.Node) -> Valued | None:
        """What `+round` or `-round` means, for a feature or a binary field. None for any other form."""
        if not (isinstance(part, t.Unary) and part.operator in ("+", "-")):
            return None
        if not isinstance(part.operand, t.Word):
            return None
        name = part.operand.name
        if name in self.fields and self.fields[name].kind == "feature":
            return Valued(self.fields[name], part.operator)
        found = self.bare_value(name, part.at)
        if found is None or found.field.kind != "binary":
            known = [*self.owners, *self.fields]
            longer = [each for each in self.fields if each.startswith(name)]  # Books abbreviate: `+son`.
            hint = (
                f"; did you mean `{longer[0]}`?" if longer and longer[0] != name else suggestion(name, known)
            )
            refuse(part.at, f"`{name}` is no feature or binary field of {self}{hint}")
        return Valued(found.field, part.operator == "+")

    def may_be_named(self, name: str) -> bool:
        """Whether a word in round brackets, which is no value, can be a token's name."""
        if self.notation and name not in self.tokens:
            return name not in self.fields and self._is_one_segment(name)
        return name in self.tokens or (self.is_open and name not in self.fields)

    def _is_one_segment(self, word: str) -> bool:
        """Whether the stream has a notation, in which a word is one token that it can hold."""
        pieces = self.orthography.reader.read(word) if self.notation else []
        return len(pieces) == 1 and (self.is_open or pieces[0].parts.symbol in self.tokens)

    def refuse_unknown(self, word: t.Name, aliases: Iterable[str] = ()) -> NoReturn:
        """Refuse a word in round brackets that is neither a value nor a name."""
        name = word.name
        if name in self.fields:
            samples = {"feature": f"+{name}", "number": f"{name} > 0"}
            sample = samples.get(self.fields[name].kind, f"{name}: VALUE")
            refuse(word.at, f"`{name}` is a field, so it needs a value, as in `{sample}`")
        hint = suggestion(name, [*self.owners, *self.tokens, *aliases])
        refuse(word.at, f"`{name}` is no value or token name of {self}{hint}{self._elsewhere(name)}")

    # Token names

    def spelled(self, node: t.Name | t.String, aliases: Iterable[str] = ()) -> list[str]:
        """The token names that a word or a string stands for. `aliases` are only for hints."""
        word = node.text if isinstance(node, t.String) else node.name
        if word in self.tokens:
            return [word]
        if self.notation:
            return self._read(node, word, aliases)
        if self.tier and (names := self._run_together(word)):
            return names
        if self.is_characters and not isinstance(node, t.Quoted):
            names = graphemes(word)
        elif isinstance(node, t.String):
            names = word.split()
        else:
            names = [word]
        for name in names:
            if self.is_open and isinstance(node, t.Word):
                self.unknown_symbols.setdefault(name, node.at)
            if name not in self.tokens and not self.is_open:
                if word in self.owners and self.tokens:
                    refuse(node.at, f"`{word}` is a value, not a token name of {self}; write `({word})`")
                within = f" (in `{word}`)" if name != word else ""
                hint = self._spelling_hint(word, name, aliases)
                refuse(node.at, f"{self} has no token named `{name}`{within}{hint}")
        return names

    def _read(self, node: t.Name | t.String, word: str, aliases: Iterable[str]) -> list[str]:
        """The names in a word, read as input would be."""
        pieces = self.orthography.reader.read(word)
        for piece in pieces:
            if piece.extras:
                refuse(node.at, f"only names can stand here, so write `{piece.name}` without its other marks")
            if piece.parts.symbol not in self.tokens and not self.is_open:
                within = f" (in `{word}`)" if piece.name != word else ""
                hint = suggestion(word, [*self.tokens, *aliases])
                refuse(node.at, f"{self} has no token named `{piece.parts.symbol}`{within}{hint}")
            if piece.parts.symbol not in self.tokens and isinstance(node, t.Word | t.Number):
                self.unknown_symbols.setdefault(piece.parts.symbol, node.at)
        return [piece.name for piece in pieces]

    def _spelling_hint(self, word: str, unknown: str, aliases: Iterable[str]) -> str:
        """The end of a message about a word in which one name is unknown."""
        if word == " " and not self.is_characters:
            return "; `' '` is always the space token, so a negation of it is written `[' {' '} ']`"
        if word == "when":
            return "; a comma comes before a rule's `when`"
        if len(unknown) == 1 and any(map(looks_like_run, self.tokens)):
            return "; `name:` lists every name, and a run such as `a-z` works only in a value's list"
        if not self.tokens:
            declaring = "; it declares none, which `name: a, b;` or `name: *;` would do"
            return declaring + ('. For the IPA, start with `include "ipa";`' if self.index == 0 else "")
        hint = suggestion(unknown, [*self.tokens, *aliases])
        if names := self._run_together(word):
            opening = " Or" if hint else "; did you mean"
            hint += f"{opening} `{' '.join(names)}`, with spaces?"
        return hint + self._elsewhere(word)

    def _run_together(self, word: str) -> list[str] | None:
        """The declared names that make up a word, taking the longest at each step, if they do."""
        names, start = [], 0
        while start < len(word):
            name = max((each for each in self.tokens if word.startswith(each, start)), key=len, default="")
            if not name:
                return None
            names.append(name)
            start += len(name)
        return names

    def _elsewhere(self, name: str) -> str:
        """The end of a message about a word that belongs to another stream."""
        for other in self._program.values():
            if other is not self and (name in other.owners or name in other.tokens):
                return f" (it belongs to {other}, whose bracket is `[{other} ...]`)"
        return f"; did you mean `%{name}`?" if name in self._program else ""


def spelled_value(field: Field, node: t.Node) -> str | bool | None:
    """The value of a packed field that a node names, as `high` or `~voiced` does. None if it names none."""
    word, is_negated = without_tilde(node)
    if field.kind not in PACKED_KINDS or not isinstance(word, t.Name) or word.name not in field.values:
        return None
    if field.kind == "binary":
        return not is_negated
    return None if is_negated else word.name


def fitted(field: Field, value: Stored, at: int) -> Stored:
    """A constant as a field stores it, or an error if it cannot."""
    if field.kind == "binary" and (value is None or value in field.values):
        return value is not None
    if value is not None and not can_hold(field, value):
        refuse(at, what_it_holds(field, value))
    return value


def what_it_holds(field: Field, value: Stored) -> str:
    """The message for a constant that a field cannot hold."""
    if field.kind == "binary":
        hint = f"; it is true of a token that is `({value})`" if value in field.values else ""
        return f"the field {field.name} holds true or false, not {describe(value)}{hint}"
    holds = f"one of {', '.join(field.values)}" if field.values else f"a {field.kind}"
    hint = suggestion(value, field.values) if isinstance(value, str) else ""
    return f"the field {field.name} holds {holds}, not {describe(value)}{hint}"


def can_hold(field: Field, value: Stored) -> bool:
    """Whether a constant other than `none` is of a field's kind."""
    match field.kind:
        case "binary":
            return isinstance(value, bool)
        case "number":
            return isinstance(value, float)
        case "choice" | "feature":
            return value in field.values
        case "string" | "name":
            return isinstance(value, str)
    return False  # No constant is a token to link to.
