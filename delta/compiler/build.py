"""A full build: source, tree, checks, instructions, module."""

import os
from collections.abc import Collection

from delta.base.errors import Diagnostic, suggestion
from delta.base.source_paths import digest
from delta.compiler.check.declarations import declare
from delta.compiler.check.entries import Sets, set_names
from delta.compiler.check.items import ItemChecker, templates_for
from delta.compiler.check.symbols import Signature, Symbols, Table, kind_of_name
from delta.compiler.emit.dictionaries import DictionaryBuilder
from delta.compiler.emit.emitter import Emitter
from delta.compiler.emit.rewrites import PARAMETERS
from delta.compiler.emit.rules import compile_rules
from delta.compiler.emit.statements import Statements
from delta.syntax import tree as t
from delta.syntax.includes import Reader
from delta.syntax.sources import SourceFile, Sources, refuse
from vm.base.limits import MOST_REGISTERS
from vm.base.strings import is_one_character
from vm.bytecode.lookup_tables import hash_table
from vm.bytecode.module import STATEMENT, Dictionary, Module, Procedure


def signature_of(symbols: Symbols, node: t.Procedure | t.Rules, number: int) -> Signature:
    if isinstance(node, t.Rules):
        return Signature(number, "rules", PARAMETERS)
    return Signature(number, "proc", symbols.parameter_names(node.parameters))


def text_digest(sources: Sources, node: t.Procedure | t.Rules) -> str:
    file, _, column = sources.locate(node.at)
    return digest(file.text[node.at - file.start - column + 1 : node.end - file.start])


def compile_procedure(symbols: Symbols, node: t.Procedure | t.Rules) -> Procedure:
    if isinstance(node, t.Rules):
        procedure = compile_rules(symbols, node)
    else:
        out = Emitter(symbols)
        names = symbols.parameter_names(node.parameters)
        out.start_scope({name: out.register(kind_of_name(name), name) for name in names}, node.body)
        out.mark(node.at)
        statements, errors = Statements(out), len(symbols.sources.errors)
        statements.all(node.body)
        out.mark(node.end, STATEMENT)
        statements.succeed()
        out.scope.report(f"`{node.name}`", is_whole=len(symbols.sources.errors) == errors)
        procedure = out.finish(node.name, "proc", len(names))
    if len(procedure.registers) > MOST_REGISTERS:
        refuse(node.at, f"`{node.name}` is too large; split it")
    return procedure._replace(digest=text_digest(symbols.sources, node))


def declare_tables(symbols: Symbols, declarations: list[t.Node]) -> None:
    """Give each dictionary and set that the module lacks an empty table."""
    dictionaries = [t.Word(node.at, node.name) for node in declarations if isinstance(node, t.Dictionary)]
    for names, is_set in ([t.Word(0, ""), *dictionaries], False), (set_names(declarations), True):
        for name in names:
            if name.name not in symbols.tables:
                symbols.tables[name.name] = Table(len(symbols.module.dictionaries), is_set)
                symbols.module.dictionaries.append(Dictionary(name.name, -1, -1, hash_table({})))
            elif symbols.tables[name.name].is_set != is_set:
                symbols.sources.error(name.at, f"`{name.name}` cannot name both a dictionary and a set")


def build_tables(
    symbols: Symbols, reader: Reader, declarations: list[t.Node], at: int, names: Collection[str]
) -> None:
    """Fill the named dictionaries and sets afresh."""
    module, sets = symbols.module, Sets(symbols)
    tables = {name: table for name, table in symbols.tables.items() if name in names}
    builders = {
        name: DictionaryBuilder(symbols, sets, reader) for name, table in tables.items() if not table.is_set
    }
    for node in declarations:
        with symbols.sources.reporting(node.at):
            if isinstance(node, t.Set):
                sets.declare(node)
            elif isinstance(node, t.Dictionary) and node.name in builders:
                builders[node.name].add_block(node)
    for name, table in tables.items():
        number, words = module.dictionaries[table.number].procedure, hash_table(sets.members.get(name, {}))
        if not table.is_set:
            with symbols.sources.reporting(at):
                procedure, words = builders[name].build(name, at)
                number = len(module.procedures) if number < 0 else number
                module.procedures[number : number + 1] = [procedure]
        module.dictionaries[table.number] = Dictionary(name, number, -1, words)


def describe_streams(symbols: Symbols, declarations: list[t.Node], at: int) -> None:
    """Finish the streams with their input mappings, which need everything else that is declared."""
    for node in declarations:
        for part in node.parts if isinstance(node, t.StreamDeclaration) else ():
            if isinstance(node, t.StreamDeclaration) and isinstance(part, t.Reading):
                with symbols.sources.reporting(part.at):
                    _add_reading(symbols, node.name, part)
    with symbols.sources.reporting(at):
        if symbols.primary_stream(at).is_time:
            refuse(at, "the time stream cannot be the primary stream")
        symbols.module.primary = symbols.primary_stream(at).index
    symbols.module.streams = [stream.described() for stream in symbols.streams.values()]


def _add_reading(symbols: Symbols, name: str, reading: t.Reading) -> None:
    stream, character = symbols.streams[name], reading.character.name
    if name != symbols.primary_name:
        refuse(reading.at, f"input goes to %{symbols.primary_name}, so `read` belongs there")
    symbols.define("reading", character, reading.at)
    is_nothing = reading.items.items == [t.Number(0, "0")]
    items = [] if is_nothing else ItemChecker(symbols, stream).items(reading.items)
    if character == "capitals" and len(items) == 1 and items[0].name is None:
        items[0].name = ""
        stream.capitals = items[0].constant_settings()
        if stream.capitals is not None:
            return
    templates = templates_for(symbols, stream, items)
    if templates is None or not is_one_character(character):
        refuse(reading.at, "write `read 'x' as NAMES;` for one character, or `read capitals as (VALUES);`")
    stream.reads[character] = templates


def _warn_of_unused(symbols: Symbols, routines: list[t.Procedure | t.Rules], file: SourceFile) -> None:
    """An included file is a library, which may well offer more than one program uses."""
    for node in routines:
        if node.name not in (*symbols.called, "main") and symbols.sources.file_at(node.at) is file:
            symbols.sources.warn(node.at, f"`{node.name}` is never called")


def _warn_of_unused_definitions(symbols: Symbols, declarations: list[t.Node], file: SourceFile) -> None:
    unused = {
        (node.keyword == "pattern", node.name): node.at
        for node in declarations
        if isinstance(node, t.Definition)
        and node.keyword in ("const", "global", "pattern")
        and symbols.sources.file_at(node.at) is file
    }
    for node in t.walk(declarations if unused and not file.is_library else []):
        if isinstance(node, t.Variable | t.PatternName):
            unused.pop((isinstance(node, t.PatternName), node.name), None)
            if not unused:
                break
    for (_, name), at in unused.items():
        symbols.sources.warn(at, f"`{name}` is never used")


def _build(reader: Reader, file: SourceFile) -> tuple[Module, list[Diagnostic]]:
    module, sources = reader.module, reader.sources
    declarations = reader.declarations(file)
    module.declarations = reader.kept
    sources.stop_if_wrong()
    symbols = Symbols(module, sources)
    declare(symbols, declarations)
    describe_streams(symbols, declarations, file.start)
    if symbols.primary_name not in symbols.streams:
        sources.stop_if_wrong()
    routines: list[t.Procedure | t.Rules] = []
    for node in declarations:
        if isinstance(node, t.Procedure | t.Rules):
            with sources.reporting(node.at):
                symbols.define("procedure", node.name, node.at)
                symbols.procedures[node.name] = signature_of(symbols, node, len(routines))
                routines.append(node)
    declare_tables(symbols, declarations)
    main = next((node for node in routines if node.name == "main"), None)
    if main is None:
        sources.error(file.start, f"there is no `proc main;` to run{suggestion('main', symbols.procedures)}")
    elif not isinstance(main, t.Procedure) or main.parameters:
        sources.error(main.at, "`main` must be a `proc` with no parameters")
    for node in routines:
        with sources.reporting(node.at):
            module.procedures.append(compile_procedure(symbols, node))
    build_tables(symbols, reader, declarations, file.start, symbols.tables)
    sources.stop_if_wrong()
    _warn_of_unused(symbols, routines, file)
    _warn_of_unused_definitions(symbols, declarations, file)
    return module, sources.sorted_warnings()


def compile_file(
    path: str, folder: str | None = None, encoding: str | None = None
) -> tuple[Module, list[Diagnostic]]:
    """A module and its warnings, or CompileError. Sources are recorded relative to `folder`."""
    reader = Reader(Module(), Sources(), encoding)
    reader.module.folder = os.path.realpath(os.path.dirname(path) if folder is None else folder)
    return _build(reader, reader.open_file(path))


def compile_text(text: str, folder: str = ".") -> tuple[Module, list[Diagnostic]]:
    """The same for source in memory, whose includes are looked for in `folder`."""
    reader = Reader(Module(), Sources())
    reader.folder, reader.module.folder = folder, os.path.realpath(folder)
    return _build(reader, reader.open_text(text, "<source>"))
