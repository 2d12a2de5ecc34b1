"""The instructions that take one token, and test its name and its packed fields."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from delta.compiler.check import pattern_tree as c
from delta.compiler.emit.emitter import Emitter
from vm.bytecode import opcodes as op
from vm.bytecode.streams import Stored


class _Bits(NamedTuple):
    """A word of a token, masked, and a value for it: the operands of HAS and LACKS."""

    word: int
    mask: int
    value: int


def emit_next(out: Emitter, take: c.Take, direction: int) -> None:
    """Take the next token if it passes the quick tests. One instruction both takes it and makes the first."""
    merged, separate = _packed_tests(take)
    if take.is_gap:
        out.emit(op.NEXT_GAP, direction)
    elif take.names is not None and len(take.names) == 1:
        (name,) = take.names
        out.emit(op.NEXT_IS, direction, out.symbols.string(name))
    elif take.names is not None:
        out.emit(op.NEXT_IN, direction, out.name_set(take.names))
    elif merged:
        out.emit(op.NEXT_HAS, direction, *merged.pop(0))
    else:
        out.emit(op.NEXT, direction)
    for bits in merged:
        out.emit(op.HAS, *bits)
    for opcode, bits in separate:
        out.emit(opcode, *bits)
    for name in take.other_names:
        out.emit(op.IS_NOT, out.symbols.string(name))


def _packed_tests(take: c.Take) -> tuple[list[_Bits], list[tuple[int, _Bits]]]:
    """The values that a token must have, merged into one test for each word; and the tests left over.

    Those are of a value that it must lack, or of a field that is tested twice, each with its opcode.
    """
    merged: dict[int, _Bits] = {}
    separate = []
    for field, value, has in take.values:
        word, shift, mask = take.stream.positions[field.name]
        if field.kind == "binary":  # To lack one of its two values is to have the other.
            number, has = int(bool(value) == has), True
        else:
            number = 0 if value is None else field.values.index(value) + 1
        bits = _Bits(word, mask << shift, number << shift)
        earlier = merged.get(word)
        if not has:
            separate.append((op.LACKS, bits))
        elif earlier is None:
            merged[word] = bits
        elif earlier.mask & bits.mask:
            separate.append((op.HAS, bits))
        else:
            merged[word] = _Bits(word, earlier.mask | bits.mask, earlier.value | bits.value)
    return list(merged.values()), separate


def emit_picks(out: Emitter, take: c.Take, choices: Sequence[int]) -> None:
    """Note which alternative the token taken is, for each set in it that a rule's change answers.

    `choices` has the register of each such set. An option of a token test is a plain test of names.
    """
    picks: dict[int, dict[int, frozenset[str]]] = defaultdict(dict)  # By the set, and then by the answer.
    pending = [take]
    while pending:
        owner = pending.pop()
        for position, option in enumerate(owner.options):
            (test,) = c.takes(option)
            pending.append(test)
            if owner.choice and position in owner.choice.answers:
                picks[owner.choice.number][owner.choice.answers[position]] = test.names or frozenset()
    for number, names in picks.items():
        sets = [out.name_set(names[answer]) for answer in sorted(names)]
        out.emit_counted(op.PICK, [choices[number], min(names)], sets)


def agreement_operands(out: Emitter, agreement: c.Agreement, is_test: bool) -> tuple[int, ...]:
    """Those of AGREE if it is a test, and else those of SET_AGREEING.

    The variable holds a field's value as it is, but that of a binary field as "+" or "-".
    """
    field, variable, is_opposite = agreement
    translation: tuple[Stored, Stored, Stored] = (None, None, None)
    if field.kind == "binary":
        probe, plus, minus = (True, "+", "-") if is_test else ("+", True, False)
        translation = (probe, minus, plus) if is_opposite else (probe, plus, minus)
    elif is_opposite:
        first, second = field.values
        translation = (first, second, first)
    symbols = out.symbols
    return out.scope.read(variable), symbols.field_number(field.name), *map(symbols.constant, translation)
