"""Entries laid over a module's dictionaries, which are found before those beneath them."""

import re

from delta.base.errors import Diagnostic, suggestion
from delta.compiler.build import compiling, declare_tables
from delta.compiler.check.entries import Sets
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.dictionaries import HEADER, DictionaryBuilder
from delta.patching.reopen import reopen
from delta.syntax import tree as t
from delta.syntax.includes import Reader
from delta.syntax.parser import parse
from delta.syntax.sources import SourceFile, refuse
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import hash_table, table_keys
from vm.bytecode.module import Dictionary, Module


def _key_stream(symbols: Symbols, name: str) -> StreamInfo:
    """The stream in which the program first looks words up, so that a user need not name it."""
    number = symbols.tables[name].number
    for procedure in symbols.module.procedures:
        for each in procedure.instructions() if procedure.kind == "proc" else ():
            if each.opcode == op.FIND and each.operands[0] == number:
                return symbols.streams[symbols.module.streams[each.operands[1]].name]
    return symbols.streams[symbols.primary_name]


def _lay(symbols: Symbols, builder: DictionaryBuilder, name: str, at: int) -> None:
    module, number = symbols.module, symbols.tables[name].number
    procedure, words = builder.build(name, at)
    module.dictionaries.append(module.dictionaries[number])
    module.dictionaries[number] = Dictionary(
        name, len(module.procedures), len(module.dictionaries) - 1, words
    )
    module.procedures.append(procedure)


def _blocks(symbols: Symbols, file: SourceFile) -> list[t.Node]:
    """A file of whole dictionaries, or of bare entries for the unnamed one."""
    if re.search(r"^\s*end\s+[\w-]+\s*;", file.text, re.MULTILINE) or "end dictionary;" in file.text:
        return parse(file, symbols.sources).nodes
    header: list[t.Variable] = [t.Pointer(file.start, name) for name in HEADER]
    return [t.Dictionary(file.start, "", header, parse(file, symbols.sources, "ENTRIES").nodes)]


def _overlay(
    symbols: Symbols, reader: Reader, file: SourceFile, is_source: bool
) -> tuple[Module, list[Diagnostic]]:
    sources, sets = symbols.sources, Sets(symbols)
    blocks: list[t.Node] = _blocks(symbols, file) if is_source else [t.Dictionary(file.start, "", [], [])]
    sources.stop_if_wrong()
    known = [name for name, table in symbols.tables.items() if not table.is_set]
    declare_tables(symbols, blocks)
    builders: dict[str, DictionaryBuilder] = {}
    for block in blocks:
        with sources.reporting(block.at):
            if isinstance(block, t.Set):
                sets.declare(block)
                continue
            if not isinstance(block, t.Dictionary):
                refuse(block.at, "only dictionaries and sets can be added to a compiled program")
            if block.name not in known:
                refuse(
                    block.at, f"the program has no dictionary `{block.name}`{suggestion(block.name, known)}"
                )
            builder = builders.setdefault(block.name, DictionaryBuilder(symbols, sets, reader))
            if is_source:
                builder.add_block(block, _key_stream(symbols, block.name))
            else:
                builder.add_lexicon(file, _key_stream(symbols, block.name), None)
    for name, builder in builders.items():
        with sources.reporting(file.start):
            _lay(symbols, builder, name, file.start)
    sources.stop_if_wrong()
    for name, members in sets.members.items():
        old = symbols.module.dictionaries[symbols.tables[name].number]
        symbols.module.dictionaries[symbols.tables[name].number] = old._replace(
            data=hash_table(table_keys(old.data) | members)
        )
    return symbols.module, sources.sorted_warnings()


def lay_over(module: Module, path: str, encoding: str | None = None) -> tuple[Module, list[Diagnostic]]:
    """A copy of the module with the entries of a .dl file or a word list."""
    with compiling():
        symbols, reader = reopen(module, encoding)
        return _overlay(symbols, reader, reader.open_file(path), path.endswith(".dl"))


def add_entries(module: Module, text: str) -> tuple[Module, list[Diagnostic]]:
    """The same for entries given as text, whose last `;` is optional."""
    with compiling():
        symbols, reader = reopen(module)
        text = text if text.rstrip().endswith(";") else f"{text};"
        return _overlay(symbols, reader, reader.open_text(text, "<entry>"), True)
