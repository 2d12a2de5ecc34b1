"""Makes a module ready to have more code compiled against it, with no source at hand."""

import json

from delta.base.errors import DeltaError
from delta.compiler.build import describe_streams
from delta.compiler.check.declarations import declare
from delta.compiler.check.symbols import Signature, Symbols, Table
from delta.syntax import tree as t
from delta.syntax.includes import Reader
from delta.syntax.parser import parse
from delta.syntax.sources import Sources
from vm.bytecode.module import Module

Stored = list[tuple[int, t.Node]]  # Declarations, each with the number of its source.


def stored_declarations(module: Module, sources: Sources) -> Stored:
    return [
        (number, node)
        for number, text in module.declarations
        for node in parse(
            sources.add(f"<declarations of {module.sources[number].path}>", text, number, True), sources
        ).nodes
    ]


def symbols_for(module: Module, sources: Sources, declarations: list[t.Node]) -> Symbols:
    """`module` is added to from here on, so it should be a copy."""
    streams, tracks = module.streams, list(module.tracks)
    symbols = Symbols(module, sources)
    declare(symbols, declarations)
    if declarations:
        describe_streams(symbols, declarations, declarations[0].at)
    sources.stop_if_wrong()
    if (
        not declarations
        or json.dumps(module.streams) != json.dumps(streams)
        or module.tracks[: len(tracks)] != tracks
    ):
        raise DeltaError("the module's declarations do not agree with its tables; compile it again")
    for number, each in enumerate(module.procedures):
        if each.kind != "dictionary":
            symbols.procedures.setdefault(
                each.name, Signature(number, each.kind, each.variables[: each.parameter_count])
            )
    for number, table in enumerate(module.dictionaries):
        symbols.tables.setdefault(table.name, Table(number, table.procedure < 0))
    return symbols


def reopen(module: Module, encoding: str | None = None) -> tuple[Symbols, Reader]:
    """The symbols of a copy of the module, which is `symbols.module`, and a reader of more source for it."""
    reader = Reader(module.copy(), Sources(), encoding)
    declarations = [node for _, node in stored_declarations(module, reader.sources)]
    return symbols_for(reader.module, reader.sources, declarations), reader
