"""Recompiles one procedure, or the dictionaries, of a module. The module given is never changed."""

import os
from array import array
from collections.abc import Iterator
from typing import NamedTuple

from delta.base import source_paths
from delta.base.errors import DeltaError, Diagnostic, suggestion
from delta.compiler.build import (
    build_tables,
    compile_procedure,
    compiling,
    declare_tables,
    signature_of,
    text_digest,
)
from delta.compiler.check.entries import set_names
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.calls import DELTA_FUNCTIONS
from delta.patching.reopen import stored_declarations, symbols_for
from delta.syntax import tree as t
from delta.syntax.includes import CODE, Reader
from delta.syntax.parser import parse
from delta.syntax.sources import SourceFile, Sources
from vm.bytecode import opcodes as op
from vm.bytecode.builtin_numbers import NUMBER_OF
from vm.bytecode.lookup_tables import hash_table
from vm.bytecode.module import LINE_ROW, Dictionary, Module

Routine = t.Procedure | t.Rules
REBUILD = "so compile the whole program with deltac"


class Patched(NamedTuple):
    module: Module
    warnings: list[Diagnostic]


def _title(node: t.Node) -> str:
    if isinstance(node, t.StreamDeclaration):
        return f"the declaration of %{node.name}"
    if isinstance(node, t.Definition | t.Extern):
        return f"the declaration of `{node.name}`"
    return f'the `include "{node.path}"`' if isinstance(node, t.Include) else "the `defaults`"


class _Patch:
    """Reads as little source as it can, so that its time does not depend on the size of a lexicon."""

    def __init__(self, module: Module, given: str | None, encoding: str | None) -> None:
        self.old, self.encoding = module, encoding
        self.sources = Sources()
        self.reader = Reader(module.copy(), self.sources)
        self.module = self.reader.module
        self.stored = stored_declarations(module, self.sources)
        self.added: list[t.Node] = []
        self.parsed: dict[str, tuple[SourceFile, list[t.Node]]] = {}
        # The files of Delta source, each with its newest record.
        recorded = dict.fromkeys(module.sources[number].path for number, _ in module.declarations)
        newest = {source.path: number for number, source in enumerate(module.sources)}
        self.files = {source_paths.source_path(module, newest[path]): newest[path] for path in recorded}
        self.given = self.read(given) if given else None
        for path, number in self.files.items():
            declares = any(
                not isinstance(node, t.Include) for node in self.stored_for(module.sources[number].path)
            )
            if declares and os.path.isfile(path) and source_paths.source_text(module, number) is None:
                self.read(path)

    def stored_for(self, recorded: str) -> list[t.Node]:
        return [node for number, node in self.stored if self.module.sources[number].path == recorded]

    def read(self, path: str) -> tuple[SourceFile, list[t.Node]]:
        """Parse a file, refusing it if it declares things otherwise than the module does."""
        key = os.path.realpath(path)
        if key not in self.parsed:
            self.reader.encoding = self.encoding or (
                self.old.sources[self.files[path]].encoding if path in self.files else None
            )
            file = self.reader.open_file(path)
            parsed = parse(file, self.sources).nodes
            self.sources.stop_if_wrong()
            self.compare(file, [(node, node.ends) for node in parsed if not isinstance(node, CODE)])
            self.sources.stop_if_wrong()
            self.parsed[key] = file, parsed
        return self.parsed[key]

    def compare(self, file: SourceFile, declared: list[tuple[t.Node, int]]) -> None:
        """A new constant, pattern or the like is harmless. Any other change would leave old code wrong."""
        known = [node for _, node in self.stored]
        names = {(type(node), node.name) for node in known if isinstance(node, t.Definition | t.Extern)}
        variables = {
            name
            for procedure in self.old.procedures
            for name in procedure.variables[procedure.parameter_count :]
        }
        for node, end in declared:
            if node in known or node in self.added:
                continue
            if (
                isinstance(node, t.Definition | t.Extern)
                and (type(node), node.name) not in names
                and node.name not in variables
            ):
                self.added.append(node)
                self.module.declarations.append(
                    (file.index, file.text[node.at - file.start : end - file.start])
                )
            else:
                self.sources.error(node.at, f"{_title(node)} has changed, {REBUILD}")
        before, now = self.stored_for(self.module.sources[file.index].path), [node for node, _ in declared]
        for node in before if not self.sources.errors else ():
            if node not in now:
                self.sources.error(file.start, f"{_title(node)} is gone, {REBUILD}")
        fixed = [
            [node for node in nodes if isinstance(node, t.StreamDeclaration | t.Include)]
            for nodes in (before, now)
        ]
        if before and fixed[0] != fixed[1] and not self.sources.errors:
            self.sources.error(file.start, f"the streams and includes are in another order, {REBUILD}")

    def nodes(self, likeliest: str | None = None) -> Iterator[t.Node]:
        """All the source's declarations, read as they are asked for: the small files before the large."""
        yield from self.given[1] if self.given else ()
        present = sorted(
            filter(os.path.isfile, self.files), key=lambda path: (path != likeliest, os.path.getsize(path))
        )
        for path in present:
            yield from self.read(path)[1]

    def helpers(self, code: list[t.Node]) -> list[Routine]:
        """The procedures that some code calls and the module lacks."""
        settled = {each.name for each in self.old.procedures} | {
            each.name for each in code if isinstance(each, Routine)
        }
        settled |= {node.name for _, node in self.stored if isinstance(node, t.Extern | t.Definition)}
        found: list[Routine] = []
        pending = list(code)
        while pending:
            for call in t.walk(pending.pop()):
                if isinstance(call, t.Call) and call.name not in settled:
                    settled.add(call.name)
                    is_built_in = call.name in NUMBER_OF or call.name in DELTA_FUNCTIONS
                    nodes = (
                        (node for _, nodes in list(self.parsed.values()) for node in nodes)
                        if is_built_in
                        else self.nodes()
                    )
                    helper = next(
                        (node for node in nodes if isinstance(node, Routine) and node.name == call.name), None
                    )
                    found += [helper] if helper else []
                    pending += [helper] if helper else []
        return found

    def compile(self, routines: list[Routine], tables: list[t.Node]) -> Symbols:
        symbols = symbols_for(self.module, self.sources, [*(node for _, node in self.stored), *self.added])
        declare_tables(symbols, tables)
        count = len(self.module.procedures)
        for node in routines:
            with self.sources.reporting(node.at):
                symbols.define("procedure", node.name, node.at)
                old = symbols.procedures.get(node.name)
                new = symbols.procedures[node.name] = signature_of(
                    symbols, node, old.number if old else count
                )
                count += old is None
                shapes = [
                    (each.kind, [name[0] * (name[0] in "^$") for name in each.parameters])
                    for each in (old or new, new)
                ]
                if old and shapes[0] != shapes[1]:
                    was = f"{old.kind} {node.name}({', '.join(old.parameters)})"
                    self.sources.error(
                        node.at,
                        f"the signature has changed from `{was}`, on which its callers rely, {REBUILD}",
                    )
        self.sources.stop_if_wrong()
        for node in routines:
            with self.sources.reporting(node.at):
                number = symbols.procedures[node.name].number
                self.module.procedures[number : number + 1] = [compile_procedure(symbols, node)]
        self.sources.stop_if_wrong()
        return symbols

    def finish(self) -> Patched:
        """Procedures whose text has only moved get their new lines. The others stay with their old source."""
        self.sources.stop_if_wrong()
        for file, nodes in self.parsed.values():
            for node in nodes:
                number = self.module.procedure_index(node.name) if isinstance(node, Routine) else None
                if isinstance(node, Routine) and number is not None:
                    procedure = self.module.procedures[number]
                    first = next(procedure.line_rows())
                    is_here = self.module.sources[first.source].path == self.module.sources[file.index].path
                    if (
                        is_here
                        and first.source != file.index
                        and procedure.digest == text_digest(self.sources, node)
                    ):
                        lines, shift = (
                            array("i", procedure.lines),
                            self.sources.locate(node.at)[1] - first.line,
                        )
                        for row in range(0, len(lines), LINE_ROW):
                            if lines[row + 1] == first.source:
                                lines[row + 1], lines[row + 2] = file.index, lines[row + 2] + shift
                        self.module.procedures[number] = procedure._replace(lines=lines)
        return Patched(self.module, self.sources.sorted_warnings())


def patch_procedure(
    module: Module, name: str, path: str | None = None, encoding: str | None = None
) -> Patched:
    """Recompile a procedure or block of rules, with any new helpers, from its source or from a file."""
    with compiling():
        patch = _Patch(module, path, encoding)
        number = module.procedure_index(name)
        home = (
            None
            if number is None
            else source_paths.source_path(module, next(module.procedures[number].line_rows()).source)
        )
        nodes = patch.given[1] if patch.given else patch.nodes(home)
        node = next((each for each in nodes if isinstance(each, Routine) and each.name == name), None)
        if node is None:
            if home and not path and not os.path.isfile(home):
                raise DeltaError(f"{home}, the source of `{name}`, is not there; name a file that holds it")
            known = [each.name for each in module.procedures if each.name]
            raise DeltaError(
                f"{path or 'the source'} has no procedure `{name}`{suggestion(name, [*known, 'dictionary'])}"
            )
        twins = [
            each
            for _, nodes in patch.parsed.values()
            for each in nodes
            if isinstance(each, Routine) and each.name == name
        ]
        same_file = [
            each for each in twins if patch.sources.file_at(each.at) is patch.sources.file_at(node.at)
        ]
        patch.compile([*same_file, *patch.helpers([node])], [])
        return patch.finish()


def _drop_layers(module: Module, names: set[str]) -> None:
    """Entries that were laid over a dictionary go when it is filled afresh, and give their room back."""
    for top in [each for each in module.dictionaries if each.name in names]:
        if top.fallback >= 0:
            beneath = module.dictionaries[top.fallback]
            old = module.procedures[beneath.procedure]
            stub = old._replace(code=array("i", [op.FAIL]), data=array("i"), lines=old.lines[:LINE_ROW])
            module.procedures[beneath.procedure] = stub
            module.dictionaries[top.fallback] = Dictionary(
                beneath.name, beneath.procedure, -1, hash_table({})
            )


def patch_dictionary(module: Module, path: str | None = None, encoding: str | None = None) -> Patched:
    """Rebuild every dictionary and set from the recorded source, or those that a file holds from it."""
    with compiling():
        patch = _Patch(module, path, encoding)
        missing = [each for each in patch.files if not os.path.isfile(each)]
        if missing and not path:
            raise DeltaError(
                f"{missing[0]}, a source of this module, is not there; name a file that holds the entries"
            )
        files = [patch.given] if patch.given else [patch.read(each) for each in patch.files]
        tables: list[t.Node] = [
            node for _, nodes in files for node in nodes if isinstance(node, t.Dictionary | t.Set)
        ]
        actions = [
            part.action
            for node in tables
            if isinstance(node, t.Dictionary)
            for part in node.parts
            if isinstance(part, t.Entry) and part.action
        ]
        symbols = patch.compile(patch.helpers(actions), tables)
        names = {
            node.name for node in [*set_names(tables), *tables] if isinstance(node, t.Word | t.Dictionary)
        }
        if not path:
            _refuse_lost_tables(module, symbols.tables.keys() - names - {""})
            names = set(symbols.tables)
        _drop_layers(patch.module, names)
        build_tables(symbols, patch.reader, tables, files[0][0].start, names)
        return patch.finish()


def _refuse_lost_tables(module: Module, lost: set[str]) -> None:
    for procedure in module.procedures if lost else ():
        for each in procedure.instructions() if procedure.kind != "dictionary" else ():
            if each.opcode == op.FIND and (name := module.dictionaries[each.operands[0]].name) in lost:
                raise DeltaError(
                    f"`{name}` is gone from the source, but `{procedure.name}` looks in it; patch that first"
                )
