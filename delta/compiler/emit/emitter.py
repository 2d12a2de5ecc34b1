"""Collects one procedure's instructions, data, registers and line table."""

import contextlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from delta.compiler.check.symbols import Symbols, kind_of_name
from delta.compiler.emit.scope import Scope
from vm.base.limits import MOST_COLUMNS
from vm.base.memory_layout import WORD_BITS
from vm.bytecode import opcodes as op
from vm.bytecode.module import LINE_ROW, OTHER, Procedure

_T = TypeVar("_T")
_WORD_MASK = (1 << WORD_BITS) - 1


def split_bits(bits: int, count: int) -> list[int]:
    """So many bits as words of data, the lowest first."""
    return [(bits >> shift) & _WORD_MASK for shift in range(0, count, WORD_BITS)]


class Label:
    """A place in the code or the data, which an instruction may name before it is known."""

    __slots__ = ("offset",)

    def __init__(self) -> None:
        self.offset = -1


class Emitter:
    """One procedure while it is being written. Every other file here writes through this."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self.code: list[int] = []
        self.rule_labels: dict[str, int] = {}  # Where each labelled rule starts.
        self._data: list[int] = []
        self._name_sets: dict[frozenset[str], int] = {}
        self._label_uses: list[tuple[int, Label]] = []
        self._backtrack: Label | None = None
        self._lines: list[int] = []
        self._spare_row_at: int | None = None  # The offset of the last row, if another may replace it.
        self._kinds: list[str] = []  # Of each register.
        self._names: list[str] = []
        self._locals: dict[str, int] = {}
        self._free: dict[str, list[int]] = defaultdict(list)  # Temporaries, by their kind.
        self._taken: list[int] = []
        self.start_scope({}, [])

    # Code

    def emit(self, opcode: int, *operands: int) -> None:
        self.code += (opcode, *operands)

    def emit_counted(self, opcode: int, operands: list[int], counted: list[int]) -> None:
        """An instruction that ends in any number of operands."""
        self.code += (opcode, *operands, len(counted), *counted)

    def emit_jump(self, opcode: int, *operands: int | Label) -> None:
        """An instruction with labels among its operands, which `finish` fills in."""
        self.code.append(opcode)
        for operand in operands:
            if isinstance(operand, Label):
                self._label_uses.append((len(self.code), operand))
                self.code.append(0)
            else:
                self.code.append(operand)

    def place(self, label: Label | None = None) -> Label:
        """Put a label, or a new one, before the next instruction."""
        label = label or Label()
        label.offset = len(self.code)
        return label

    def failure(self) -> Label:
        """Jumping here fails the test in progress."""
        self._backtrack = self._backtrack or Label()
        return self._backtrack

    def alternatives(self, options: Sequence[_T]) -> Iterator[_T]:
        """Yield each option for the caller to emit, amid the instructions that try them in turn."""
        *earlier, last = options
        done = Label()
        for option in earlier:
            following = Label()
            self.emit_jump(op.CHOICE, following)
            yield option
            self.emit_jump(op.JUMP, done)
            self.place(following)
        yield last
        self.place(done)

    def mark(self, at: int, kind: int = OTHER) -> None:
        """Say where the next instructions come from, in a row of the line table.

        A plain row that no instruction follows is dropped. The first row always stays, as a patch
        measures from it how far the procedure has moved.
        """
        file, line, column = self.symbols.sources.locate(at)
        offset = len(self.code)
        if self._spare_row_at == offset:
            del self._lines[-LINE_ROW:]
        self._spare_row_at = offset if kind == OTHER and self._lines else None
        self._lines += (offset, file.index, line, min(column, MOST_COLUMNS - 1), kind)

    def finish(self, name: str, kind: str, parameter_count: int) -> Procedure:
        """The procedure, which has no digest yet. Every label must have been placed."""
        if self._backtrack:
            self.place(self._backtrack)
            self.emit(op.BACKTRACK)
        for offset, label in self._label_uses:
            self.code[offset] = label.offset
        return Procedure(
            name,
            kind,
            parameter_count,
            registers="".join(self._kinds),
            variables=self._names,
            labels=self.rule_labels,
            digest="",
            code=array("i", self.code),
            data=array("i", self._data),
            lines=array("i", self._lines),
        )

    # Data

    def place_data(self, label: Label, words: Iterable[int]) -> None:
        label.offset = len(self._data)
        self._data += words

    def name_set(self, names: frozenset[str]) -> int:
        """The offset in the data of a set of names: a count of words, and then a bit for each name."""
        if names not in self._name_sets:
            bits = sum(1 << self.symbols.string(name) for name in sorted(names))
            words = split_bits(bits, bits.bit_length())
            self._name_sets[names] = len(self._data)
            self._data += [len(words), *words]
        return self._name_sets[names]

    # Registers

    def register(self, kind: str, name: str = "") -> int:
        """A new register of an opcodes.Kind, which is never given out again."""
        self._kinds.append(kind)
        self._names.append(name)
        return len(self._kinds) - 1

    def temporary(self, kind: str) -> int:
        """A register that is free again when the innermost `scratch` block ends."""
        register = self._free[kind].pop() if self._free[kind] else self.register(kind)
        self._taken.append(register)
        return register

    def release(self, kept: int = 0) -> None:
        """Free all the temporaries but the first so many."""
        while len(self._taken) > kept:
            register = self._taken.pop()
            self._free[self._kinds[register]].append(register)

    @contextlib.contextmanager
    def scratch(self) -> Iterator[None]:
        kept = len(self._taken)
        try:
            yield
        finally:
            self.release(kept)

    def start_scope(self, given: dict[str, int], code: object) -> None:
        """Begin a procedure, rule or entry, with the variables that are set when it starts."""
        self.scope = Scope(self.symbols, given, code, self._local)

    def _local(self, name: str) -> int:
        """A variable's register. The rules of a block, or a dictionary's entries, share one for each name."""
        if name not in self._locals:
            self._locals[name] = self.register(kind_of_name(name), name)
        return self._locals[name]
