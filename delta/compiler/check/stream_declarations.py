"""Stream declarations, checked and gathered into the module's description of each stream."""

import functools
import re
from collections.abc import Callable, Iterator

from delta.base.errors import suggestion
from delta.syntax import tree as t
from delta.syntax.sources import Sources, refuse
from vm.base.strings import describe, graphemes
from vm.bytecode.module import PACKED_KINDS, Field, Position, Settings, Stored, Stream

TIME_FIELD = "ms"
Constant = Callable[[t.Node], Stored]


class StreamInfo:
    """A stream, and what the compiler asks about it. The cached answers are for after it is declared."""

    def __init__(self, index: int, name: str, program: "dict[str, StreamInfo]") -> None:
        self.index, self.name = index, name
        self._program = program  # All the streams, for hints.
        self.is_open = self.is_time = False
        self.tokens: dict[str, Settings] = {}
        self.fields: dict[str, Field] = {}
        self.owners: dict[str, list[Field]] = {}  # For each value's name, the fields that have it.
        self.reads: dict[str, list[int]] = {}
        self.capitals: Settings | None = None
        self.labels: dict[str, Settings] = {}

    def __str__(self) -> str:
        return f"%{self.name}"

    def described(self) -> Stream:
        fields = list(self.fields.values())
        return Stream(
            self.name, self.is_open, self.is_time, fields, self.tokens, self.reads, self.capitals, self.labels
        )

    @functools.cached_property
    def is_characters(self) -> bool:
        return self.described().is_characters

    @functools.cached_property
    def positions(self) -> dict[str, Position]:
        return self.described().positions()

    @functools.cached_property
    def defining(self) -> set[str]:
        return {name for name in self.described().given_fields() if self.fields[name].kind in PACKED_KINDS}

    def add_field(self, field: Field) -> None:
        self.fields[field.name] = field
        names = [*field.values, field.name] if field.kind == "binary" else field.values
        for name in dict.fromkeys(names if field.kind != "feature" else []):
            self.owners.setdefault(name, []).append(field)

    def field(self, name: str, at: int) -> Field:
        if name not in self.fields:
            refuse(at, f"{self} has no field `{name}`{suggestion(name, self.fields)}")
        return self.fields[name]

    def bare_value(self, name: str, at: int) -> tuple[Field, Stored] | None:
        """The field and value that a word stands for by itself, if any."""
        owners = self.owners.get(name, [])
        if len(owners) > 1:
            first, second = owners[0].name, owners[1].name
            refuse(at, f"both {first} and {second} have the value `{name}`; write `{first}: {name}`")
        return (owners[0], True if owners[0].kind == "binary" else name) if owners else None

    def signed_value(self, part: t.Node) -> tuple[Field, Stored] | None:
        """`+round` or `-round`, for a feature or a binary field."""
        if not (isinstance(part, t.Unary) and part.operator in "+-" and isinstance(part.operand, t.Word)):
            return None
        name = part.operand.name
        if name in self.fields and self.fields[name].kind == "feature":
            return self.fields[name], part.operator
        found = self.bare_value(name, part.at)
        if found is None or found[0].kind != "binary":
            known = [*self.owners, *self.fields]
            refuse(part.at, f"`{name}` is no feature or binary field of {self}{suggestion(name, known)}")
        return found[0], part.operator == "+"

    def literal(self, field: Field, node: t.Node) -> tuple[Stored] | None:
        """The value of a packed field that a node spells out, if it does."""
        if field.kind == "binary" and isinstance(node, t.Unary) and node.operator == "~":
            return (False,) if self.literal(field, node.operand) == (True,) else None
        if field.kind in PACKED_KINDS and isinstance(node, t.Name) and node.name in field.values:
            return (True,) if field.kind == "binary" else (node.name,)
        return None

    def fitted(self, field: Field, value: Stored, at: int) -> Stored:
        """A constant as the field stores it, or an error if it cannot."""
        if field.kind == "binary" and value in (None, field.values[0]):
            return value is not None
        fits = {
            "binary": isinstance(value, bool),
            "number": isinstance(value, float),
            "link": False,
        }.get(
            field.kind, isinstance(value, str) and (field.kind not in PACKED_KINDS or value in field.values)
        )
        if value is not None and not fits:
            holds = f"one of {', '.join(field.values)}" if field.values else f"a {field.kind}"
            refuse(at, f"the field {field.name} holds {holds}, not {describe(value)}")
        return value

    def unknown_word(self, name: str, at: int, also: tuple[str, ...] = ()) -> None:
        if name in self.fields:
            sample = {"feature": f"+{name}", "number": f"{name} > 0"}.get(
                self.fields[name].kind, f"{name}: VALUE"
            )
            refuse(at, f"`{name}` is a field, so it needs a value, as in `{sample}`")
        hint = suggestion(name, [*self.owners, *self.tokens, *also])
        refuse(at, f"`{name}` is no value or token name of {self}{hint}{self.elsewhere(name)}")

    def elsewhere(self, name: str) -> str:
        """The end of a message about a word that belongs to another stream."""
        for other in self._program.values():
            if other is not self and (name in other.owners or name in other.tokens):
                return f" (it belongs to {other}, whose bracket is `[{other} ...]`)"
        return f"; did you mean `%{name}`?" if name in self._program else ""


class StreamBuilder:
    """Takes the parts of all stream declarations: names first, so that their order does not matter."""

    def __init__(self, streams: dict[str, StreamInfo], sources: Sources, constant: Constant) -> None:
        self.streams, self.sources, self.constant = streams, sources, constant

    def build(self, declarations: list[t.StreamDeclaration]) -> None:
        parts = [(self.streams[each.name], part) for each in declarations for part in each.parts]
        for stream, part in parts:
            if isinstance(part, t.FieldDeclaration) and part.name == "name":
                self.declare_names(stream, part)
        for stream, part in parts:
            if isinstance(part, t.FieldDeclaration) and part.name != "name":
                with self.sources.reporting(part.at):
                    self.declare_field(stream, part)
        for stream, part in parts:
            with self.sources.reporting(part.at):
                if isinstance(part, t.FieldDeclaration) and part.name in stream.fields:
                    self.give_listed_values(stream, part)
                elif isinstance(part, t.Initial):
                    self.give_initial_values(stream, part)
                elif isinstance(part, t.Label):
                    stream.labels[part.text] = self.settings(stream, part.parts)

    def declare_names(self, stream: StreamInfo, declaration: t.FieldDeclaration) -> None:
        for value in declaration.values:
            with self.sources.reporting(value.at):
                if isinstance(value.name, t.Range) and value.name.start is None:
                    stream.is_open = True
                elif not isinstance(value.name, t.Name) or value.members or value.stream:
                    refuse(value.at, "`name:` takes a list of single names, or `*`")
                elif value.name.name == "GAP":
                    refuse(
                        value.at,
                        "GAP is the name of a stretch that is not filled in, so no token can have it",
                    )
                elif value.name.name in stream.tokens:
                    refuse(value.at, f"`{value.name.name}` is declared twice in {stream}")
                else:
                    stream.tokens[value.name.name] = {}
                    if re.fullmatch("[a-z]-[a-z]|[A-Z]-[A-Z]", value.name.name) and isinstance(
                        value.name, t.Word
                    ):
                        self.sources.warn(
                            value.at,
                            f"`{value.name.name}` is one name here; a run works only in a value's list",
                        )

    def declare_field(self, stream: StreamInfo, declaration: t.FieldDeclaration) -> None:
        if declaration.name in stream.fields:
            refuse(declaration.at, f"the field `{declaration.name}` is declared twice in {stream}")
        names: list[str] = []
        for value in declaration.values:
            if not isinstance(value.name, t.Name):
                refuse(value.at, "a field's values are single names")
            if value.name.name in names:
                refuse(value.at, f"the value `{value.name.name}` is declared twice")
            names.append(value.name.name)
        first = declaration.values[0]
        if any(value.stream for value in declaration.values):
            if names not in (["names"], ["token"]) or first.stream is None:
                refuse(first.at, "write `names in %stream` for a name, or `token in %stream` for a link")
            if first.stream.name not in self.streams:
                refuse(
                    first.stream.at,
                    f"there is no stream %{first.stream.name}{suggestion(first.stream.name, self.streams)}",
                )
            field = Field(declaration.name, "name" if names == ["names"] else "link", [], first.stream.name)
        elif (
            names in (["number"], ["string"], ["feature"])
            and isinstance(first.name, t.Word)
            and not first.members
        ):
            field = Field(declaration.name, names[0], ["+", "-"] if names == ["feature"] else [], "")
        else:
            field = Field(declaration.name, "binary" if len(names) == 1 else "choice", names, "")
        for other in self.streams.values():
            if field.name in other.fields and (other.fields[field.name].kind == "link") != (
                field.kind == "link"
            ):
                refuse(declaration.at, f"`{field.name}` cannot be a link in only one of {other} and {stream}")
        stream.add_field(field)

    def members(self, stream: StreamInfo, listed: list[t.Node], may_add: bool = True) -> Iterator[str]:
        order = list(stream.tokens)
        for member in listed:
            if isinstance(member, t.Range):
                assert isinstance(member.start, t.Name) and isinstance(member.end, t.Name)
                runs = [list(self.members(stream, [member.start, member.end], False))]
            else:
                assert isinstance(member, t.Name)
                name = member.name
                halves = ([name[:at], name[at + 1 :]] for at, each in enumerate(name) if each == "-")
                runs = (
                    [[name, name]]
                    if name in stream.tokens
                    else [h for h in halves if set(h) <= stream.tokens.keys()]
                )
                if not runs and stream.is_open and may_add and name != "GAP":
                    stream.tokens[name], runs = {}, [[name, name]]
                    order.append(name)
                if not runs:
                    refuse(
                        member.at, f"{stream} has no token named `{name}`{suggestion(name, stream.tokens)}"
                    )
            first, last = runs[0]
            if first == last:
                yield first
            elif order.index(first) > order.index(last):
                refuse(member.at, f"`{last}` is declared before `{first}`, so this run is backwards")
            else:
                yield from order[order.index(first) : order.index(last) + 1]

    def give_listed_values(self, stream: StreamInfo, declaration: t.FieldDeclaration) -> None:
        field = stream.fields[declaration.name]
        for value in declaration.values:
            for name in self.members(stream, value.members or []):
                assert isinstance(value.name, t.Name)
                stream.tokens[name][field.name] = True if field.kind == "binary" else value.name.name

    def give_initial_values(self, stream: StreamInfo, initial: t.Initial) -> None:
        settings = self.settings(stream, initial.parts)
        model = next(self.members(stream, [initial.model], False)) if initial.model else None
        for name in list(self.members(stream, initial.names)):
            stream.tokens[name].update({**(stream.tokens[model] if model else {}), **settings})

    def settings(self, stream: StreamInfo, parts: list[t.Node]) -> Settings:
        return {field.name: value for field, value in (self.setting(stream, part) for part in parts)}

    def setting(self, stream: StreamInfo, part: t.Node) -> tuple[Field, Stored]:
        if isinstance(part, t.Setting) and part.operator == ":":
            field = stream.field(part.name, part.at)
            if field.kind == "name" and isinstance(part.value, t.Name) and part.value.name != "none":
                return field, next(self.members(self.streams[field.stream], [part.value]))
            if (
                field.values
                and isinstance(part.value, t.Word)
                and part.value.name not in (*field.values, "none", "true", "false")
            ):
                hint = suggestion(part.value.name, field.values)
                refuse(part.value.at, f"`{part.value.name}` is no value of {field.name}{hint}")
            value = (stream.literal(field, part.value) or (self.constant(part.value),))[0]
            return field, stream.fitted(field, value, part.value.at)
        if signed := stream.signed_value(part):
            return signed
        word = part.operand if isinstance(part, t.Unary) and part.operator == "~" else part
        if not isinstance(word, t.Name):
            refuse(part.at, "write a value, `~value` or `field: value` here")
        found = stream.bare_value(word.name, word.at)
        if found is None and word.name not in stream.fields:
            hint = suggestion(word.name, stream.owners) or f"; declare it first, as in `kind: {word.name};`"
            refuse(word.at, f"no field of {stream} has the value `{word.name}`{hint}")
        if found is None:
            stream.unknown_word(word.name, word.at)
        assert found is not None
        return found if word is part else (found[0], False if found[0].kind == "binary" else None)


def spelled(stream: StreamInfo, node: t.Name | t.String, also: tuple[str, ...] = ()) -> list[str]:
    """The token names that a word or a string stands for."""
    name = node.text if isinstance(node, t.String) else node.name
    if name in stream.tokens:
        return [name]
    if isinstance(node, t.String) and not stream.is_characters:
        names = name.split()
    else:
        names = graphemes(name) if stream.is_characters and not isinstance(node, t.Quoted) else [name]
    for each in names:
        if each not in stream.tokens and not stream.is_open:
            if name in stream.owners and stream.tokens:
                refuse(node.at, f"`{name}` is a value, not a token name of {stream}; write `({name})`")
            within = f" (in `{name}`)" if each != name else ""
            refuse(node.at, f"{stream} has no token named `{each}`{within}{_hint(stream, name, each, also)}")
    return names


def _hint(stream: StreamInfo, word: str, unknown: str, also: tuple[str, ...]) -> str:
    if word == " " and not stream.is_characters:
        return "; `' '` is always the space token, so a negation of it is written `[' {' '} ']`"
    if word == "when":
        return "; a comma comes before a rule's `when`"
    if any(re.fullmatch(r"\w-\w", each) for each in stream.tokens) and len(unknown) == 1:
        return "; `name:` lists every name, and a run such as `a-z` works only in a value's list"
    if not stream.tokens:
        return "; it declares none, which `name: a, b;` or `name: *;` would do"
    hint = suggestion(unknown, [*stream.tokens, *also])
    pieces = re.findall("|".join(map(re.escape, sorted(stream.tokens, key=len, reverse=True))), word)
    if "".join(pieces) == word:
        hint += f"{' Or' if hint else '; did you mean'} `{' '.join(pieces)}`, with spaces?"
    return hint + stream.elsewhere(word)
