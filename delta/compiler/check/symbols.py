"""What a program declares, and the module's tables of strings, constants and templates."""

from typing import NamedTuple

from delta.base.errors import suggestion
from delta.compiler.check.constants import PREDEFINED, Constants
from delta.compiler.check.stream_declarations import TIME_FIELD, StreamBuilder, StreamInfo
from delta.syntax import tree as t
from delta.syntax.sources import Sources, refuse
from vm.base.limits import MOST_FIELDS, MOST_PARAMETERS, MOST_STREAMS
from vm.base.strings import describe
from vm.bytecode.module import Field, Module, Settings, Static, Stored, Template, Track

KIND_NAMES = {"p": "a pointer", "t": "a token", "v": "a value"}


def kind_of_name(name: str) -> str:
    return {"^": "p", "$": "t"}.get(name[:1], "v")


class Signature(NamedTuple):
    number: int  # Among the module's procedures; -1 for an extern.
    kind: str  # "proc", "rules" or "extern"
    parameters: list[str]


class Table(NamedTuple):
    number: int  # Among the module's dictionaries.
    is_set: bool


class Symbols:
    """Adds to the module's tables only what they lack, so it serves a patch as well as a full build."""

    def __init__(self, module: Module, sources: Sources) -> None:
        self.sources = sources
        self.streams: dict[str, StreamInfo] = {}
        self.default_names = ("text", "phoneme")
        self.constants = Constants()
        self.statics: dict[str, int] = {"^left": ~0, "^right": ~1}  # The registers of options and globals.
        self.tracks: dict[str, int] = {}
        self.aliases: dict[str, t.Node] = {}
        self.patterns: dict[str, t.Node] = {}
        self.procedures: dict[str, Signature] = {}
        self.tables: dict[str, Table] = {}
        self.called: set[str] = set()
        self._defined: dict[tuple[str, str], int] = {}
        self.add_to(module)

    def add_to(self, module: Module) -> None:
        """Go on with a module that has the same declarations, though its tables may have grown."""
        self.module = module
        self._strings = {text: index for index, text in enumerate(module.strings)}
        self._templates = {self._key(each): index for index, each in enumerate(module.templates)}
        self._statics = {self._key(each): index for index, each in enumerate(module.statics)}

    @staticmethod
    def _key(row: Template | Static) -> tuple[object, ...]:
        return (*row[:2], repr(row[2]))  # As text, since true and 1 are equal in Python.

    def string(self, text: str) -> int:
        if text not in self._strings:
            self._strings[text] = len(self.module.strings)
            self.module.strings.append(text)
        return self._strings[text]

    def template(self, stream: StreamInfo, name: str, settings: Settings) -> int:
        template = Template(stream.index, name, settings)
        index = self._templates.setdefault(self._key(template), len(self.module.templates))
        if index == len(self.module.templates):
            self.string(name)
            self.module.templates.append(template)
        return index

    def static(self, static: Static) -> int:
        index = self._statics.setdefault(self._key(static), len(self.module.statics))
        if index == len(self.module.statics):
            self.module.statics.append(static)
        return ~index

    def constant(self, value: Stored) -> int:
        """The register that holds a constant."""
        return self.static(Static("constant", "", float(value) if type(value) is int else value))

    def field_number(self, name: str) -> int:
        return self.module.field_names.index(name)

    def fields_named(self, name: str) -> list[Field]:
        return [stream.fields[name] for stream in self.streams.values() if name in stream.fields]

    def stream(self, node: t.StreamName) -> StreamInfo:
        if node.name not in self.streams:
            hint = suggestion(f"%{node.name}", [f"%{name}" for name in self.streams])
            refuse(
                node.at,
                f"there is no stream %{node.name}{hint or f'; declare it with `stream %{node.name};`'}",
            )
        return self.streams[node.name]

    def default_stream(self, is_primary: bool, at: int) -> StreamInfo:
        name = self.default_names[0 if is_primary else 1]
        if name not in self.streams:
            use = "input and `{ }` use" if is_primary else "`[ ]` uses"
            refuse(
                at,
                f"there is no stream %{name}, which {use}; declare it, or name others in `defaults %a, %b;`",
            )
        return self.streams[name]

    def bracket_stream(self, bracket: t.Bracket, outer: StreamInfo | None = None) -> StreamInfo:
        if bracket.stream:
            return self.stream(bracket.stream)
        return outer if bracket.is_curly and outer else self.default_stream(bracket.is_curly, bracket.at)

    def time_stream(self, at: int) -> StreamInfo:
        for stream in self.streams.values():
            if stream.is_time:
                return stream
        refuse(at, 'this needs a time stream; write `include "klatt";` or `time stream %duration;`')

    def track(self, name: str, at: int) -> int:
        if name not in self.tracks:
            hint = suggestion(name, self.tracks) or f'; write `include "klatt";` or `track {name} = 0;`'
            refuse(at, f"there is no track `{name}`{hint}")
        self.time_stream(at)
        return self.tracks[name]

    def define(self, space: str, name: str, at: int) -> None:
        """Claim a name among others of its sort."""
        if (space, name) in self._defined:
            first = self.sources.where(self._defined[space, name], at)
            refuse(at, f"`{name}` is defined twice; the first is at {first}")
        self._defined[space, name] = at

    def parameter_names(self, parameters: list[t.Variable]) -> list[str]:
        names = [each.name for each in parameters]
        for index, each in enumerate(parameters):
            if each.name in names[:index]:
                refuse(each.at, f"the parameter `{each.name}` is defined twice")
            if each.name in ("^left", "^right", *PREDEFINED):
                refuse(each.at, f"`{each.name}` is built in, so it cannot be a parameter")
            if index >= MOST_PARAMETERS:
                refuse(each.at, f"a procedure has at most {MOST_PARAMETERS} parameters")
        return names

    def declare(self, declarations: list[t.Node]) -> None:
        """Take in everything but procedures and dictionaries."""
        definitions = [each for each in declarations if isinstance(each, t.Definition)]
        for definition in definitions:
            with self.sources.reporting(definition.at):
                self._name_definition(definition)
        streams = [each for each in declarations if isinstance(each, t.StreamDeclaration)]
        if all(each.is_time for each in streams):  # A stimulus or a script has no alphabet to declare.
            streams.append(t.StreamDeclaration(0, self.default_names[0], []))
        self._declare_streams(streams)
        for node in declarations:
            with self.sources.reporting(node.at):
                if isinstance(node, t.Definition):
                    self._value_definition(node)
                elif isinstance(node, t.Defaults):
                    self.define("keyword", "defaults", node.at)
                    self.default_names = (self.stream(node.primary).name, self.stream(node.secondary).name)
                elif isinstance(node, t.Extern):
                    self.define("procedure", node.name, node.at)
                    self.module.externs += [node.name] * (node.name not in self.module.externs)
                    if any(not isinstance(each, t.Word) for each in node.parameters):
                        refuse(node.at, "an extern takes values, not pointers or tokens")
                    self.procedures[node.name] = Signature(
                        -1, "extern", self.parameter_names(node.parameters)
                    )

    def _name_definition(self, node: t.Definition) -> None:
        space = {"alias": "alias", "pattern": "pattern", "track": "procedure"}.get(node.keyword, "variable")
        if space == "variable" and node.name in ("^left", "^right", *PREDEFINED):
            refuse(node.at, f"`{node.name}` is built in")
        self.define(space, node.name, node.at)
        named = {"alias": self.aliases, "pattern": self.patterns, "const": self.constants.definitions}
        if node.keyword in named and node.value:
            named[node.keyword][node.name] = node.value

    def _value_definition(self, node: t.Definition) -> None:
        if node.keyword in ("alias", "pattern"):
            return
        kind = kind_of_name(node.name)
        if kind != "v" and node.value:
            refuse(node.at, f"{KIND_NAMES[kind]} has no first value; set it in a procedure")
        value = self.constants.evaluate(node.value) if node.value else None
        if node.keyword == "track":
            if not isinstance(value, float):
                refuse(node.at, f"a track's value is a number, not {describe(value)}")
            self.tracks[node.name] = len(self.tracks)
            self.module.tracks[len(self.tracks) - 1 : len(self.tracks)] = [Track(node.name, value)]
        elif node.keyword != "const":
            if node.keyword == "option" and not isinstance(value, float | str | bool):
                refuse(node.at, "an option is a number, a string, true or false")
            sort = {"p": "pointer", "t": "token"}.get(kind, node.keyword)
            self.statics[node.name] = self.static(Static(sort, node.name, value))

    def _declare_streams(self, declarations: list[t.StreamDeclaration]) -> None:
        for node in declarations:
            stream = self.streams.setdefault(
                node.name, StreamInfo(len(self.streams), node.name, self.streams)
            )
            if len(self.streams) > MOST_STREAMS:
                self.sources.error(node.at, f"a program has at most {MOST_STREAMS} streams")
            if node.is_time:
                with self.sources.reporting(node.at):
                    self.define("keyword", "time stream", node.at)
                    stream.is_time = True
                    stream.add_field(Field(TIME_FIELD, "number", [], ""))
        StreamBuilder(self.streams, self.sources, self.constants.evaluate).build(declarations)
        for stream in self.streams.values():
            for name in stream.tokens:
                self.string(name)
            self.module.field_names += [name for name in stream.fields if name not in self.module.field_names]
        if len(self.module.field_names) > MOST_FIELDS:
            self.sources.error(declarations[-1].at, f"a program has at most {MOST_FIELDS} fields")
