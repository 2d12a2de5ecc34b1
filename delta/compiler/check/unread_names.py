"""Warns of a name of several characters in a primary stream that is read a character at a time."""

from collections.abc import Iterator

from delta.compiler.check.streams import NAME_FIELD
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from vm.base.strings import graphemes, is_one_character
from vm.bytecode import opcodes as op


def _declared_names(declarations: list[t.Node], stream: str) -> Iterator[t.Name]:
    for node in declarations:
        if isinstance(node, t.StreamDeclaration) and node.name == stream:
            for part in node.parts:
                if isinstance(part, t.FieldDeclaration) and part.name == NAME_FIELD:
                    yield from (value.name for value in part.values if isinstance(value.name, t.Name))


def _spelled_by_foci(declarations: list[t.Node]) -> set[str]:
    """The names in each rule's focus, run together."""
    rules = (rule for node in declarations if isinstance(node, t.Rules) for rule in node.rules)
    words = ([each.name for each in t.walk(rule.focus) if isinstance(each, t.Name)] for rule in rules)
    return {"".join(names) for names in words if len(names) > 1}


def _computes_names(symbols: Symbols) -> bool:
    """Whether any token may get a name that is written nowhere."""
    code = (each for procedure in symbols.module.procedures for each in procedure.instructions())
    return any(each.opcode in (op.NAMED, op.NAMES) for each in code)


def warn_of_unread_names(symbols: Symbols, declarations: list[t.Node]) -> None:
    """Call this once all the code is compiled.

    A name is passed over if a rule joins it from its characters, as `t h -> th` does, or if the program
    puts it in the stream and it does not look like input, as a marker such as `END` does not.
    """
    stream = symbols.streams[symbols.primary_name]
    if stream.notation:
        return
    words = list(_declared_names(declarations, stream.name))
    if stream.unknown_symbols and not _computes_names(symbols):
        words += [t.Word(at, name) for name, at in stream.unknown_symbols.items()]
    names = [word for word in words if not is_one_character(word.name)]
    if not names:
        return
    joined = _spelled_by_foci(declarations)
    made = {each.name for each in symbols.module.templates if each.stream == stream.index}
    for word in names:
        characters = graphemes(word.name)
        looks_like_input = not word.name.isascii() or all(each in stream.tokens for each in characters)
        if word.name not in joined and (looks_like_input or word.name not in made):
            advice = f"to read it as one token, write `read longest;` in {stream}"
            if word.name not in stream.tokens:
                advice += ", and declare it"
            symbols.sources.warn(
                word.at, f"`{word.name}` in the input is read as `{' '.join(characters)}`; {advice}"
            )
