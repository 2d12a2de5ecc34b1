"""Lets the standard library gain a procedure or a pattern without breaking a program that has that name.

The program's code then means the program's, and the library's code still means the library's, which is
kept under a name that no one can write. A program's alias simply takes the place of the library's.
"""

import attrs

from delta.compiler.check.symbols import Symbols, hidden_name
from delta.syntax import tree as t

_Hidable = t.Procedure | t.Rules | t.Extern | t.Definition


def _sort_and_name(node: t.Node) -> tuple[str, str] | None:
    """For a declaration that can hide or be hidden. A program has one `main`, so that is not among them."""
    if isinstance(node, t.Procedure | t.Rules | t.Extern) and node.name != "main":
        return "procedure", node.name
    if isinstance(node, t.Definition) and node.keyword == "pattern":
        return "pattern", node.name
    return None


def _alias_name(node: t.Node) -> str | None:
    return node.name if isinstance(node, t.Definition) and node.keyword == "alias" else None


def set_library_apart(symbols: Symbols, declarations: list[t.Node]) -> list[t.Node]:
    """The declarations, with each of the library's renamed if the program declares the same name."""
    own = {_sort_and_name(node): node for node in declarations if not symbols.is_in_library(node.at)}
    own.pop(None, None)
    own_aliases = {_alias_name(node) for node in declarations if not symbols.is_in_library(node.at)} - {None}
    apart = []
    for node in declarations:
        if _alias_name(node) in own_aliases and symbols.is_in_library(node.at):
            continue
        namesake = own.get(_sort_and_name(node))
        if namesake and symbols.is_in_library(node.at):
            assert isinstance(node, _Hidable)
            where = symbols.sources.where(node.at, namesake.at)
            symbols.sources.warn(namesake.at, f"the library goes on using its own `{node.name}`, at {where}")
            node = attrs.evolve(node, name=hidden_name(node.name))
        apart.append(node)
    return apart
