"""Entries laid over a module's dictionaries, which are found before those beneath them."""

from delta.base.errors import Diagnostic, suggestion
from delta.compiler.check.entries import Sets
from delta.compiler.check.streams import StreamInfo
from delta.compiler.emit.dictionaries import HEADER, DictionaryBuilder
from delta.compiler.emit.tables import UNNAMED, declare_tables
from delta.patching.prompt_code import terminated
from delta.patching.reopen import reopen
from delta.syntax import tree as t
from delta.syntax.parser import PROGRAM_OR_ENTRIES, parse
from delta.syntax.sources import SourceFile, refuse
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import hash_table, table_keys
from vm.bytecode.module import Dictionary, Module


def lay_over(module: Module, path: str, encoding: str | None = None) -> tuple[Module, list[Diagnostic]]:
    """A copy of the module with the entries of a .dl file or a word list, and the warnings about them."""
    layer = _Layer(module, encoding)
    file = layer.reader.open_file(path)
    if path.endswith(".dl"):
        layer.add_source(file)
    else:
        layer.add_word_list(file)
    return layer.finish(file.start)


def add_entries(module: Module, text: str) -> tuple[Module, list[Diagnostic]]:
    """The same for entries given as text, whose last `;` is optional."""
    layer = _Layer(module, None)
    file = layer.reader.open_text(terminated(text), "<entry>")
    layer.add_source(file)
    return layer.finish(file.start)


class _Layer:
    """New entries and members of sets, for a copy of a module."""

    def __init__(self, module: Module, encoding: str | None) -> None:
        self.symbols, self.reader = reopen(module, encoding)
        self.module = self.symbols.module
        self.sources = self.symbols.sources
        self._sets = Sets(self.symbols)
        self._builders: dict[str, DictionaryBuilder] = {}

    def add_source(self, file: SourceFile) -> None:
        """Add a file of dictionaries and sets. It may bring new sets, but only the program's dictionaries."""
        blocks = self._blocks(file)
        self.sources.stop_if_wrong()
        known = [name for name, table in self.symbols.tables.items() if not table.is_set]
        declare_tables(self.symbols, blocks)
        for block in blocks:
            with self.sources.reporting(block.at):
                if isinstance(block, t.Set):
                    self._sets.declare(block)
                elif not isinstance(block, t.Dictionary):
                    refuse(block.at, "only dictionaries and sets can be added to a compiled program")
                elif block.name not in known:
                    hint = suggestion(block.name, known)
                    refuse(block.at, f"the program has no dictionary `{block.name}`{hint}")
                else:
                    self._builder(block.name).add_block(block, self._key_stream(block.name))

    def add_word_list(self, file: SourceFile) -> None:
        with self.sources.reporting(file.start):
            if UNNAMED not in self.symbols.tables:  # Only a module that was assembled can lack it.
                refuse(file.start, "the program has no dictionary")
            self._builder(UNNAMED).add_lexicon(file, self._key_stream(UNNAMED), None)

    def finish(self, at: int) -> tuple[Module, list[Diagnostic]]:
        """Lay each dictionary over the module's, and add each set's members to those that it has."""
        for name, builder in self._builders.items():
            with self.sources.reporting(at):
                self._lay(name, builder, at)
        self.sources.stop_if_wrong()
        for name, members in self._sets.members.items():
            number = self.symbols.tables[name].number
            old = self.module.dictionaries[number]
            self.module.dictionaries[number] = old._replace(data=hash_table(table_keys(old.data) | members))
        return self.module, self.sources.sorted_warnings()

    def _blocks(self, file: SourceFile) -> list[t.Node]:
        """A file of whole dictionaries, or of bare entries for the unnamed one."""
        tree = parse(file, self.sources, PROGRAM_OR_ENTRIES)
        if tree.unit == "PROGRAM":
            return tree.nodes
        header: list[t.Variable] = [t.Pointer(file.start, name) for name in HEADER]
        return [t.Dictionary(file.start, UNNAMED, header, tree.nodes)]

    def _builder(self, name: str) -> DictionaryBuilder:
        if name not in self._builders:
            self._builders[name] = DictionaryBuilder(self.symbols, self._sets, self.reader)
        return self._builders[name]

    def _key_stream(self, name: str) -> StreamInfo:
        """The stream in which the program first looks words up, so that a user need not name it."""
        symbols, number = self.symbols, self.symbols.tables[name].number
        for procedure in self.module.procedures:
            if procedure.kind == "proc":
                for instruction in procedure.instructions():
                    if instruction.opcode == op.FIND and instruction.operand("dictionary") == number:
                        return symbols.streams[self.module.streams[instruction.operand("stream")].name]
        return symbols.streams[symbols.primary_name]

    def _lay(self, name: str, builder: DictionaryBuilder, at: int) -> None:
        """The new table takes the number that the code looks in, and falls back on the old, which moves."""
        dictionaries, procedures = self.module.dictionaries, self.module.procedures
        number = self.symbols.tables[name].number
        procedure, words = builder.build(name, at)
        procedures.append(procedure)
        dictionaries.append(dictionaries[number])
        dictionaries[number] = Dictionary(name, len(procedures) - 1, len(dictionaries) - 1, words)
