"""Checks that a program has something to run: its own `main`, or else blocks of rules."""

from delta.base.errors import suggestion
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import SourceFile

_NO_MAIN = "there is no `proc main;` to run"


def lacks_main(symbols: Symbols, declarations: list[t.Node]) -> bool:
    """Whether `main` has to be supplied. Anything else of that name is an error."""
    routines = (node for node in declarations if isinstance(node, t.Procedure | t.Rules | t.Extern))
    main = next((node for node in routines if node.name == "main"), None)
    if isinstance(main, t.Rules):
        advice = "give this block another name, and it will be run on each word"
        symbols.sources.error(main.at, f"`main` must be a `proc` with no parameters; {advice}")
    elif main and (isinstance(main, t.Extern) or main.parameters):
        symbols.sources.error(main.at, "`main` must be a `proc` with no parameters")
    return main is None


def blocks_to_run(
    symbols: Symbols, declarations: list[t.Node], called: set[int], file: SourceFile
) -> list[t.Rules]:
    """The blocks that a supplied `main` runs: the program's own that are not among those called.

    It is an error if a procedure was probably meant to be `main`, or if there would be nothing to do.
    """
    own = [
        node
        for node in declarations
        if isinstance(node, t.Procedure | t.Rules) and not symbols.is_in_library(node.at)
    ]
    uncalled = [node for node in own if symbols.procedures[node.name].number not in called]
    blocks = [node for node in uncalled if isinstance(node, t.Rules)]
    for node in uncalled:
        could_be_main = isinstance(node, t.Procedure) and not (blocks and node.parameters)
        if could_be_main and (hint := suggestion("main", [node.name])):
            symbols.sources.error(node.at, _NO_MAIN + hint)
            return blocks
    if own and not blocks:
        symbols.sources.error(file.start, f"{_NO_MAIN}, and no block of rules that nothing calls")
    elif not blocks and (file.is_library or not _library_reads_input(symbols, declarations)):
        symbols.sources.error(file.start, f"{_NO_MAIN}, and no block of rules")
    return blocks


def _library_reads_input(symbols: Symbols, declarations: list[t.Node]) -> bool:
    """Whether the library declares the primary stream, so that it is worth seeing how input is read."""
    return any(
        isinstance(node, t.StreamDeclaration)
        and node.name == symbols.primary_name
        and symbols.is_in_library(node.at)
        for node in declarations
    )
