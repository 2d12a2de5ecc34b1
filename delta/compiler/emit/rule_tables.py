"""The table from which SCAN picks the few rules of a block that can match at a place.

SCAN looks up the row (check/rule_outlines.py) of the first token, which gives a *group*: the rules whose
focus can start with it. For each of a few positions ahead and behind, and each row, the group has a mask
of the rules that accept that row there. SCAN ands the masks for the tokens that it sees, and tries the
rules that remain, in order. vm/bytecode/lookup_tables.py has the layout.
"""

from typing import NamedTuple

from delta.compiler.check.rule_outlines import Outlines, members
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.emitter import split_bits
from vm.bytecode.lookup_tables import EDGE_ROW, OTHER_ROW, REACH

MOST_MASKS = 1_000_000  # A table that might have more has none, and looks only at the first token.


class _Group(NamedTuple):
    """Rules, by their numbers in the scan, and how far on each side their masks may see."""

    rules: tuple[int, ...]
    reach: int


def rule_table(symbols: Symbols, outlines: Outlines, entries: list[int], rules: list[int]) -> list[int]:
    """The words of a table for a scan's rules with some numbers. `entries` says where each starts."""
    inserts = any(outlines.rules[number].focus is None for number in rules)
    rows = _row_of_each_name(symbols, outlines)
    head = [outlines.row_count, len(rows), int(inserts), *rows]

    groups = _groups(outlines, rules)
    offsets: dict[_Group, int] = {}  # Rows that start the same rules share one group.
    body: list[int] = []
    for group in groups:
        if group not in offsets:
            offsets[group] = len(head) + len(groups) + len(body)
            body += _group_words(outlines, group, entries)
    return [*head, *(offsets[group] for group in groups), *body]


def _row_of_each_name(symbols: Symbols, outlines: Outlines) -> list[int]:
    """The rows by the numbers of their names, up to the last that is not in OTHER_ROW."""
    rows = {symbols.string(name): row for name, row in outlines.row_of.items()}
    count = max(rows, default=-1) + 1
    return [rows.get(number, OTHER_ROW) for number in range(count)]


def _groups(outlines: Outlines, rules: list[int]) -> list[_Group]:
    """The group for each row, and a last one of all the rules, for where no first token can be seen.

    A rule that starts with `#` takes no token there, so it is in every group.
    """
    starting = outlines.accepting([outlines.ahead[rule] for rule in rules], position=0)
    by_row = [tuple(rules[bit] for bit in members(bits | starting[EDGE_ROW])) for bits in starting]
    most_masks = len(set(by_row)) * outlines.row_count * 2 * REACH
    reach = REACH if most_masks < MOST_MASKS else 0
    return [*(_Group(some, reach) for some in by_row), _Group(tuple(rules), reach=0)]


def _group_words(outlines: Outlines, group: _Group, entries: list[int]) -> list[int]:
    """A group's head, the entries of its rules, and its masks. They see no further than any rule looks."""
    ahead = [outlines.ahead[rule] for rule in group.rules]
    behind = [outlines.behind[rule] for rule in group.rules]
    longest_ahead = max((len(outline.rows) for outline in ahead), default=0)
    longest_behind = max((len(outline.rows) for outline in behind), default=0)
    positions_ahead = range(1, longest_ahead)[: group.reach]  # The token at 0 has chosen the group.
    positions_behind = range(longest_behind)[: group.reach]

    words = [len(group.rules), len(positions_ahead), len(positions_behind)]
    words += [entries[rule] for rule in group.rules]
    for side, positions in (ahead, positions_ahead), (behind, positions_behind):
        for position in positions:
            for mask in outlines.accepting(side, position):
                words += split_bits(mask, len(group.rules))
    return words
