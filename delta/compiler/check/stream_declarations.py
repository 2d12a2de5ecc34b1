"""Checks the parts of stream declarations, and fills in each stream's names, fields and initial values."""

from delta.base.errors import suggestion
from delta.compiler.check.constants import PREDEFINED, Constants
from delta.compiler.check.stream_writing import (
    CAPITALS,
    add_affects,
    add_diacritic,
    add_variant,
    complete_composed_names,
    notation_of,
    set_manner,
)
from delta.compiler.check.streams import (
    GAP,
    NAME_FIELD,
    StreamInfo,
    Valued,
    fitted,
    looks_like_run,
    spelled_value,
    without_tilde,
)
from delta.compiler.check.tiers import add_accent, declare_tier, write_on_base
from delta.syntax import tree as t
from delta.syntax.sources import Sources, refuse
from vm.bytecode.streams import Field, Settings, Stored

# The kinds of field that are declared by one word, with the values of each.
PLAIN_KINDS: dict[str, list[str]] = {"number": [], "string": [], "feature": ["+", "-"]}
LISTING_KINDS = ("binary", "choice")  # Those that are declared by their values.
# Those that are declared as `WORD in %stream`, by that word.
REFERRING_KINDS = {"names": "name", "token": "link"}


class StreamBuilder:
    """Takes all the declarations at once, since a stream may have several and they refer to one another."""

    def __init__(self, streams: dict[str, StreamInfo], sources: Sources, constants: Constants) -> None:
        self.streams = streams
        self.sources = sources
        self.constants = constants

    def build(self, declarations: list[t.StreamDeclaration]) -> None:
        """Declare all names, then all fields, then give values, so that the parts may come in any order."""
        parts = [(self.streams[each.name], part) for each in declarations for part in each.parts]
        for stream, part in parts:
            if isinstance(part, t.FieldDeclaration) and part.name == NAME_FIELD:
                for value in part.values:
                    with self.sources.reporting(value.at):
                        self._declare_name(stream, value)
        for stream, part in parts:
            if isinstance(part, t.FieldDeclaration) and part.name != NAME_FIELD:
                with self.sources.reporting(part.at):
                    self._declare_field(stream, part)
        for declare in self._declare_structure, self._declare_notation, self._give_values, self._finish_tier:
            for stream, part in parts:
                with self.sources.reporting(part.at):
                    declare(stream, part)
        for stream in self.streams.values():
            complete_composed_names(stream)

    def _stream(self, node: t.StreamName) -> StreamInfo:
        if node.name not in self.streams:
            refuse(node.at, f"there is no stream %{node.name}{suggestion(node.name, self.streams)}")
        return self.streams[node.name]

    def _declare_structure(self, stream: StreamInfo, part: t.Node) -> None:
        """The parts that decide what others mean."""
        if isinstance(part, t.Tier):
            base = self._stream(part.base)
            declare_tier(self.streams, stream, base, part, self._settings(base, part.bearer))
        elif isinstance(part, t.ReadingManner):
            set_manner(stream, part)

    def _declare_notation(self, stream: StreamInfo, part: t.Node) -> None:
        """A diacritic gives its stream a notation, and that decides what `read` means there."""
        if isinstance(part, t.Diacritic):
            notation_of(self.streams[stream.tier.base] if stream.tier else stream)

    def _give_values(self, stream: StreamInfo, part: t.Node) -> None:
        match part:
            case t.FieldDeclaration() if part.name in stream.fields:
                _give_listed_values(stream, part)
            case t.Initial():
                self._give_initial_values(stream, part)
            case t.Label():
                stream.labels[part.text] = self._settings(stream, part.parts)
            case t.Diacritic() if stream.tier:
                add_accent(stream, self.streams[stream.tier.base], part)
            case t.Diacritic():
                add_diacritic(stream, part, self._settings)
            case t.Affects():
                add_affects(stream, part)
            case t.Reading() if stream.notation and part.character.name != CAPITALS:
                add_variant(stream, part)

    def _finish_tier(self, stream: StreamInfo, part: t.Node) -> None:
        if isinstance(part, t.Tier) and stream.tier:
            write_on_base(stream, self.streams[stream.tier.base], part.at)

    def _declare_name(self, stream: StreamInfo, value: t.FieldValue) -> None:
        """One item of `name: a, b, *;`."""
        word = value.name
        if isinstance(word, t.Range) and word.start is None:  # The tree has `*` as a run without ends.
            stream.is_open = True
            return
        if not isinstance(word, t.Name) or value.members or value.stream:
            refuse(value.at, "`name:` takes a list of single names, or `*`")
        if word.name == GAP:
            refuse(value.at, "GAP is the name of a stretch that is not filled in, so no token can have it")
        if word.name in stream.tokens:
            refuse(value.at, f"`{word.name}` is declared twice in {stream}")
        stream.tokens[word.name] = {}
        if isinstance(word, t.Word) and _is_like_run_of_letters(word.name):
            self.sources.warn(value.at, f"`{word.name}` is one name here; a run works only in a value's list")

    def _declare_field(self, stream: StreamInfo, declaration: t.FieldDeclaration) -> None:
        """Add a field. `$v.name` must be a token in all streams or none, so links are held to that."""
        field = self._field(declaration)
        if field.name in stream.fields:
            field = _joined(stream.fields[field.name], field, declaration.at)
        for other in self.streams.values():
            namesake = other.fields.get(field.name)
            if namesake and (namesake.kind == "link") != (field.kind == "link"):
                refuse(declaration.at, f"`{field.name}` cannot be a link in only one of {other} and {stream}")
        stream.add_field(field)

    def _field(self, declaration: t.FieldDeclaration) -> Field:
        """The field that is declared, whose kind follows from what stands after the colon."""
        words = _value_names(declaration)
        first, is_alone = declaration.values[0], len(words) == 1
        if any(value.stream for value in declaration.values):
            if not is_alone or words[0] not in REFERRING_KINDS or first.stream is None:
                refuse(first.at, "write `names in %stream` for a name, or `token in %stream` for a link")
            return Field(declaration.name, REFERRING_KINDS[words[0]], [], self._stream(first.stream).name)
        if is_alone and words[0] in PLAIN_KINDS and isinstance(first.name, t.Word) and not first.members:
            return Field(declaration.name, words[0], list(PLAIN_KINDS[words[0]]), "")
        return Field(declaration.name, "binary" if is_alone else "choice", words, "")

    def _give_initial_values(self, stream: StreamInfo, initial: t.Initial) -> None:
        """`p, b has ...;` or `b like p except ...;`."""
        settings = self._settings(stream, initial.parts)
        if initial.model:
            settings = _settings_like(stream, initial.model) | settings
        for name in _members(stream, initial.names):
            stream.tokens[name].update(settings)

    def _settings(self, stream: StreamInfo, parts: list[t.Node]) -> Settings:
        settings = [self._setting(stream, part) for part in parts]
        return {field.name: value for field, value in settings}

    def _setting(self, stream: StreamInfo, part: t.Node) -> Valued:
        """One of `field: value`, `+feature`, `value` and `~value`."""
        if isinstance(part, t.Setting) and part.operator == ":":
            field = stream.field(part.name, part.at)
            return Valued(field, self._value_for(field, part.value))
        if signed := stream.signed_value(part):
            return signed
        word, is_negated = without_tilde(part)
        if not isinstance(word, t.Name):
            refuse(part.at, "write a value, `~value` or `field: value` here")
        if found := stream.bare_value(word.name, word.at):
            return found.unset() if is_negated else found
        if word.name in stream.fields:
            stream.refuse_unknown(word)
        hint = suggestion(word.name, stream.owners) or f"; declare it first, as in `kind: {word.name};`"
        refuse(word.at, f"no field of {stream} has the value `{word.name}`{hint}")

    def _value_for(self, field: Field, node: t.Node) -> Stored:
        """What stands after the colon of `field: value`."""
        if field.kind == "name" and isinstance(node, t.Name) and node.name != "none":
            return _members(self.streams[field.stream], [node])[0]
        if field.values and isinstance(node, t.Word) and node.name not in (*field.values, *PREDEFINED):
            hint = suggestion(node.name, field.values)
            refuse(node.at, f"`{node.name}` is no value of {field.name}{hint}")
        value: Stored = spelled_value(field, node)
        if value is None:
            value = self.constants.evaluate(node)
        return fitted(field, value, node.at)


def _joined(old: Field, new: Field, at: int) -> Field:
    """A field that is declared again gains the new values."""
    if old.kind in LISTING_KINDS and new.kind in LISTING_KINDS:
        values = list(dict.fromkeys([*old.values, *new.values]))
        return Field(old.name, "binary" if len(values) == 1 else "choice", values, "")
    if old != new:
        holds = "a list of values" if old.kind in LISTING_KINDS else f"a {old.kind}"
        refuse(at, f"the field `{old.name}` is declared twice, and the first time it is {holds}")
    return old


def _settings_like(stream: StreamInfo, model: t.Name) -> Settings:
    """The values given so far to a name, which may be made with diacritics."""
    if stream.notation and model.name not in stream.tokens:
        if settings := stream.orthography_without(()).settings_of(model.name):
            return settings
    return stream.tokens[_names_meant(stream, model)[0]]


def _is_like_run_of_letters(name: str) -> bool:
    """`a-z` and `A-Z` are, but `a-Z`, `a-1` and `ɑ-ɪ` may well be meant as names."""
    letters = name.replace("-", "")
    is_in_one_case = letters.islower() or letters.isupper()
    return looks_like_run(name) and letters.isascii() and letters.isalpha() and is_in_one_case


def _value_names(declaration: t.FieldDeclaration) -> list[str]:
    """The words after a field's colon, which must all differ."""
    names: list[str] = []
    for value in declaration.values:
        if not isinstance(value.name, t.Name):
            refuse(value.at, "a field's values are single names")
        if value.name.name in names:
            refuse(value.at, f"the value `{value.name.name}` is declared twice")
        names.append(value.name.name)
    return names


def _give_listed_values(stream: StreamInfo, declaration: t.FieldDeclaration) -> None:
    """In `class: vowel(a, e);`, give `a` and `e` that value."""
    field = stream.fields[declaration.name]
    for value in declaration.values:
        for name in _members(stream, value.members or []):
            assert isinstance(value.name, t.Name)
            stream.tokens[name][field.name] = True if field.kind == "binary" else value.name.name


def _members(stream: StreamInfo, listed: list[t.Node]) -> list[str]:
    """The names in a list of names and runs. An open stream gains those that it does not know."""
    names: list[str] = []
    for member in listed:
        if isinstance(member, t.Range):
            assert isinstance(member.start, t.Name) and isinstance(member.end, t.Name)
            first = _names_meant(stream, member.start)[0]
            last = _names_meant(stream, member.end)[-1]
            names += _run(stream, first, last, member.at)
        else:
            assert isinstance(member, t.Name)
            if stream.notation and member.name in stream.notation.variants:
                member = t.Quoted(member.at, stream.notation.variants[member.name])
            if stream.is_open and member.name != GAP and not _run_ends(stream, member.name):
                stream.tokens.setdefault(member.name, {})
            names += _names_meant(stream, member)
    return names


def _names_meant(stream: StreamInfo, word: t.Name) -> list[str]:
    """A declared name, or else the names of a run such as `a-z`, which is written as one word."""
    if word.name in stream.tokens:
        return [word.name]
    ends = _run_ends(stream, word.name)
    if ends is None:
        refuse(word.at, f"{stream} has no token named `{word.name}`{suggestion(word.name, stream.tokens)}")
    return _run(stream, *ends, word.at)


def _run_ends(stream: StreamInfo, word: str) -> tuple[str, str] | None:
    """The two declared names that a hyphen of a word joins, if any does."""
    for index, character in enumerate(word):
        if character == "-":
            first, last = word[:index], word[index + 1 :]
            if first in stream.tokens and last in stream.tokens:
                return first, last
    return None


def _run(stream: StreamInfo, first: str, last: str, at: int) -> list[str]:
    """The names from one to another, in the order of their declaration."""
    order = list(stream.tokens)
    if order.index(first) > order.index(last):
        refuse(at, f"`{last}` is declared before `{first}`, so this run is backwards")
    return order[order.index(first) : order.index(last) + 1]
