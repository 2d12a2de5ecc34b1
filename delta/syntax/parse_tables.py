"""The grammar's LALR tables. PLY makes them, which is slow, so they are kept in a file beside this one.

The build ships that file. In a checkout it is made again whenever the grammar has changed.
"""

import contextlib
import functools
import json
import os
from typing import Any, NamedTuple

from delta.base.source_paths import digest
from delta.syntax import lexer
from delta.syntax.grammar import KEYWORDS, PRECEDENCE, PRODUCTIONS, UNITS
from vm.base.text_files import write_atomically

END = "$end"  # The type of the token after the last.
_PATH = os.path.join(os.path.dirname(__file__), "parse_tables.json")


class Tables(NamedTuple):
    """Both have a row for each state.

    An action above zero shifts the token and goes to that state. One below reduces by the production
    `PRODUCTIONS[~action]`, and zero accepts. A token with no action is an error.
    """

    actions: list[dict[str, int]]
    gotos: list[dict[str, int]]


def generated() -> Any:
    """PLY's own table, which also lists any conflicts."""
    from ply import yacc

    grammar = yacc.Grammar([*lexer.TYPES, *KEYWORDS.values(), *UNITS, "BROKEN"])
    for level, (associativity, *types) in enumerate(PRECEDENCE, 1):
        for each in types:
            grammar.set_precedence(each, associativity, level)
    for production in PRODUCTIONS:
        symbols = [f"'{each}'" if each in lexer.PUNCTUATION else each for each in production.symbols]
        if production.precedence:
            symbols += ["%prec", production.precedence]
        grammar.add_production(production.name, symbols)
    grammar.set_start()
    return yacc.LRGeneratedTable(grammar, "LALR")


def _made_afresh() -> Tables:
    table = generated()
    states = range(len(table.lr_action))
    actions = [
        {kind: action for kind, action in table.lr_action[state].items() if action is not None}
        for state in states
    ]
    return Tables(actions, [table.lr_goto[state] for state in states])


@functools.cache
def tables() -> Tables:
    signature = digest(
        repr((PRECEDENCE, [(each.name, each.symbols, each.precedence) for each in PRODUCTIONS]))
    )
    with contextlib.suppress(OSError, ValueError, KeyError), open(_PATH, "rb") as file:
        return Tables(*json.load(file)[signature])
    made = _made_afresh()
    with contextlib.suppress(OSError):  # In a folder that cannot be written, they are made each time.
        write_atomically(_PATH, json.dumps({signature: made}).encode())
    return made
