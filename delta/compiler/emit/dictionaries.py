"""The dictionary builder: entries become one procedure and a hash table, and sets a table alone."""

import attrs

from delta.compiler.check.stream_declarations import StreamInfo, spelled
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.changes import emit_replacement
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.statements import Statements
from delta.compiler.emit.word_list_entries import LexiconReader
from delta.syntax import tree as t
from delta.syntax.includes import Reader
from delta.syntax.sources import Mistake, SourceFile, refuse
from vm.base.c_types import Ints
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import Key, hash_table
from vm.bytecode.module import ENTRY, STATEMENT, Procedure

HEADER = ["^beg", "^end", "^1", "^2"]


@attrs.define
class Spelling:
    """A checked key. Positions count its tokens."""

    stream: StreamInfo
    names: list[str] = attrs.Factory(list)
    pointers: list[tuple[t.Pointer, int]] = attrs.Factory(list)
    pieces: list[tuple[int, int, t.Bracket]] = attrs.Factory(list)
    clauses: list[t.Clause] = attrs.Factory(list)

    def add(self, node: t.Node | None, symbols: Symbols) -> None:
        if isinstance(node, t.Word | t.Quoted | t.Number | t.String):
            self.names += spelled(self.stream, node)
        elif isinstance(node, t.Sequence):
            for item in node.items:
                self.add(item, symbols)
        elif isinstance(node, t.Piece):
            start = len(self.names)
            self.add(node.key, symbols)
            self.pieces.append((start, len(self.names), node.change))
        elif isinstance(node, t.Out) and isinstance(node.variable, t.Pointer):
            self.pointers.append((node.variable, len(self.names)))
        elif isinstance(node, t.Bracket) and (node.is_curly or not self.names):
            self.stream = symbols.bracket_stream(node, self.stream)
            self.add(node.content, symbols)
        elif (
            isinstance(node, t.Attributes)
            and node.parts
            and all(isinstance(part, t.Clause) for part in node.parts)
        ):
            self.clauses += [part for part in node.parts if isinstance(part, t.Clause)]
        elif node is not None:
            refuse(node.at, "an entry is spelled with token names, and `!^1` to mark a place")

    def key(self, symbols: Symbols) -> Key:
        return (self.stream.index, *map(symbols.string, self.names))


def spelling_of(node: t.Node, stream: StreamInfo, symbols: Symbols) -> Spelling:
    spelling = Spelling(stream)
    spelling.add(node, symbols)
    if not spelling.names:
        refuse(node.at, "an entry needs at least one token")
    return spelling


@attrs.define
class CheckedEntry:
    source: t.Entry
    spelling: Spelling
    header: list[str]
    section: StreamInfo

    @property
    def conditions(self) -> list[t.Node]:
        return [clause.value for clause in self.spelling.clauses if clause.name == "when" and clause.value]


def set_names(declarations: list[t.Node]) -> list[t.Word]:
    """Every mention that creates a set."""
    names = []
    for node in declarations:
        for part in node.parts if isinstance(node, t.Dictionary) else [node]:
            if isinstance(part, t.Set):
                names.append(t.Word(part.at, part.name))
            elif isinstance(part, t.Entry) and isinstance(part.key.items[-1], t.Attributes):
                clauses = (
                    each for each in t.walk(part.key) if isinstance(each, t.Clause) and each.name == "in"
                )
                names += [clause.value for clause in clauses if isinstance(clause.value, t.Word)]
    return names


def _check_is_action(action: t.Node) -> None:
    if isinstance(action, t.Conditional) and isinstance(action.test, t.Bracket) and action.action is None:
        if not any(isinstance(node, t.Anchor | t.Nearest | t.PatternName) for node in t.walk(action)):
            refuse(
                action.at, "`->` runs a statement, and this pattern has no anchor; to insert it, write `=>`"
            )


class Sets:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self.members: dict[str, dict[Key, int]] = {}

    def add(self, name: str, key: Key) -> None:
        self.members.setdefault(name, {})[key] = 0

    def declare(self, node: t.Set, section: StreamInfo | None = None) -> None:
        symbols = self.symbols
        symbols.define("set", node.name, node.at)
        stream = (
            symbols.stream(node.stream) if node.stream else section or symbols.default_stream(True, node.at)
        )
        for member in node.members:
            with symbols.sources.reporting(member.at):
                self.add(node.name, spelling_of(member, stream, symbols).key(symbols))


class DictionaryBuilder:
    """Takes every block of one dictionary. Their headers name the same registers, each in its own words."""

    def __init__(self, symbols: Symbols, sets: Sets, reader: Reader) -> None:
        self.symbols, self.sets, self.reader = symbols, sets, reader
        self.out = Emitter(symbols)
        self.statements = Statements(self.out)
        self.entries: dict[Key, list[CheckedEntry]] = {}
        self.lexicons: list[LexiconReader] = []
        self.actions: dict[Key, int] = {}
        self.header: list[str] = []

    def add_block(self, block: t.Dictionary, section: StreamInfo | None = None) -> None:
        symbols = self.symbols
        header = symbols.parameter_names(block.parameters)
        if len(header) < 2 or not all(isinstance(each, t.Pointer) for each in block.parameters):
            refuse(block.at, "a dictionary's header names pointers, as in `dictionary(^beg, ^end, ^1, ^2);`")
        self.header += header[len(self.header) :]
        section = section or symbols.default_stream(True, block.at)
        for part in block.parts:
            try:
                if isinstance(part, t.Entry):
                    self.add_entry(
                        CheckedEntry(part, spelling_of(part.key, section, symbols), header, section)
                    )
                elif isinstance(part, t.StreamName):
                    section = symbols.stream(part)
                elif isinstance(part, t.Set):
                    self.sets.declare(part, section)
                elif isinstance(part, t.Lexicon):
                    file = self.reader.open_named(self.reader.locate(part.path, part.at, ("",)), part.at)
                    self.add_lexicon(file, section, symbols.stream(part.target) if part.target else None)
            except Mistake as mistake:
                symbols.sources.error(mistake.at, mistake.message)

    def add_lexicon(self, file: SourceFile, key: StreamInfo, target: StreamInfo | None) -> None:
        target = target or self.symbols.default_stream(False, file.start)
        self.lexicons.append(LexiconReader(self.symbols, file, key, target))

    def add_entry(self, entry: CheckedEntry) -> None:
        key = entry.spelling.key(self.symbols)
        for clause in entry.spelling.clauses:
            if clause.name == "in" and isinstance(clause.value, t.Word):
                if clause.value.name not in self.symbols.tables:
                    refuse(clause.at, "`(in ...)` comes after the word")
                self.sets.add(clause.value.name, key)
        alike = self.entries.setdefault(key, [])
        if not entry.conditions and any(not each.conditions for each in alike):
            first = next(each for each in alike if not each.conditions).source.at
            word = ("" if entry.spelling.stream.is_characters else " ").join(entry.spelling.names)
            place = self.symbols.sources.where(first, entry.source.at)
            refuse(entry.source.at, f"`{word}` is defined twice; the first is at {place}")
        alike.append(entry)

    def build(self, name: str, at: int) -> tuple[Procedure, Ints]:
        out = self.out
        for each in self.header or HEADER:
            out.register("p", each)
        self.spare = out.register("p"), out.register("p")
        out.mark(at)
        out.emit(op.FAIL)
        for key, entries in self.entries.items():
            self.actions[key] = len(out.code)
            # Restricted entries come first, wherever they stand.
            for entry in (
                sorted(entries, key=lambda each: not each.conditions) if len(entries) > 1 else entries
            ):
                try:
                    self.entry(entry)
                except Mistake as mistake:
                    self.symbols.sources.error(mistake.at, mistake.message)
            if all(entry.conditions for entry in entries):
                out.emit(op.FAIL)
        for lexicon in self.lexicons:
            for at, names, templates in lexicon.entries():
                key = (lexicon.key.index, *map(self.symbols.string, names))
                if key not in self.actions:
                    self.actions[key] = len(out.code)
                    out.mark(at, ENTRY)
                    out.emit_counted(op.PUT, [lexicon.target.index, 0, 1], templates)
                    self.statements.succeed()
        return out.finish(name, "dictionary", 2), hash_table(self.actions)

    def model_of(self, entry: CheckedEntry) -> CheckedEntry:
        """The entry whose action this one uses."""
        seen = [entry]
        while model := entry.source.model:
            found = self.entries.get(spelling_of(model, entry.section, self.symbols).key(self.symbols))
            if not found:
                refuse(model.at, "the dictionary has no such entry for this one to be like")
            entry = found[-1]
            if any(entry is each for each in seen):
                refuse(model.at, "these entries are each like the other, so none has an action")
            seen.append(entry)
        return entry

    def entry(self, entry: CheckedEntry) -> None:
        out, values, spelling = self.out, self.statements.values, entry.spelling
        model = self.model_of(entry) if entry.source.model else entry
        out.mark(entry.source.at, ENTRY)
        places = {}
        for pointer, position in spelling.pointers:
            if pointer.name not in entry.header[2:]:
                refuse(
                    pointer.at,
                    f"`{pointer.name}` is no auxiliary pointer; add it to the header, after the first two",
                )
            places[entry.header.index(pointer.name)] = position
        given = {
            name: register for register, name in enumerate(model.header) if register < 2 or register in places
        }
        out.start_scope(given, model.source)
        self.set_pointers(places, spelling)
        otherwise = Label()
        for condition in entry.conditions:
            with out.scratch():
                values.branch(condition, otherwise)
        pieces = spelling.pieces
        changes_key = pieces and any(
            self.symbols.bracket_stream(piece[2]) is spelling.stream for piece in pieces
        )
        for start, end, change in pieces[::-1] if changes_key else pieces:
            out.emit(op.SPAN, *self.spare, 0, spelling.stream.index, start, end - start)
            emit_replacement(values, self.symbols.bracket_stream(change), change.content, *self.spare)
        if change_of_whole := model.source.insertion:
            ends = (2, 3) if 2 in places and 3 in places else (0, 1)
            emit_replacement(
                values, self.symbols.bracket_stream(change_of_whole), change_of_whole.content, *ends
            )
        elif model.source.action:
            _check_is_action(model.source.action)
            self.statements.one(model.source.action)
            out.mark(entry.source.at, STATEMENT)
        self.statements.succeed()
        out.place(otherwise)
        out.release(0)
        out.end_scope("this entry")

    def set_pointers(self, places: dict[int, int], spelling: Spelling) -> None:
        """As in any pattern, each takes the mark right after the token before it."""
        stream = spelling.stream.index
        for register, position in places.items():
            self.out.emit(op.SPAN, self.spare[0], register, 0, stream, position, 0)
