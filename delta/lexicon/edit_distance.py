"""How one pronunciation differs from another."""

from collections.abc import Sequence
from typing import NamedTuple

from delta.lexicon.symbol import Symbol

# How much less a substitution costs for pairing like with like. This only decides between equally few edits.
SAME_BASE_DISCOUNT, BOTH_VOWELS_DISCOUNT = 2, 1


class Difference(NamedTuple):
    """A substitution, or with a None on one side, a symbol that is extra or missing."""

    position: int  # In what was got.
    expected: Symbol | None
    got: Symbol | None


def _pairing_cost(expected: Symbol, got: Symbol, edit_cost: int) -> int:
    if expected.accepts(got):
        return 0
    if expected.base == got.base:
        return edit_cost - SAME_BASE_DISCOUNT
    return edit_cost - BOTH_VOWELS_DISCOUNT if expected.stress and got.stress else edit_cost


def _costs(expected: Sequence[Symbol], got: Sequence[Symbol], edit_cost: int) -> list[list[int]]:
    """Levenshtein's table: row i and column j have the cost of the first i expected against j got."""
    costs = [[edit_cost * column for column in range(len(got) + 1)]]
    for one in expected:
        above = costs[-1]
        row = [above[0] + edit_cost]
        for column, other in enumerate(got):
            paired = above[column] + _pairing_cost(one, other, edit_cost)
            row.append(min(paired, above[column + 1] + edit_cost, row[column] + edit_cost))
        costs.append(row)
    return costs


def edits(expected: Sequence[Symbol], got: Sequence[Symbol]) -> list[Difference]:
    """The fewest substitutions, insertions and deletions, in order. Among equals, like pairs with like."""
    # Most words are nearly right, so the table is made only for what lies between the parts that agree.
    start, end, shortest = 0, 0, min(len(expected), len(got))
    while start < shortest and expected[start].accepts(got[start]):
        start += 1
    while end < shortest - start and expected[-1 - end].accepts(got[-1 - end]):
        end += 1
    expected, got = expected[start : len(expected) - end], got[start : len(got) - end]
    edit_cost = SAME_BASE_DISCOUNT * (len(expected) + len(got)) + 1  # More than all the discounts together.
    costs = _costs(expected, got, edit_cost)
    found = []
    row, column = len(expected), len(got)
    while row or column:  # Walk back along the cheapest path.
        cost, is_paired = costs[row][column], False
        if row and column:
            pairing = _pairing_cost(expected[row - 1], got[column - 1], edit_cost)
            is_paired = cost == costs[row - 1][column - 1] + pairing
        if is_paired:
            row, column = row - 1, column - 1
            if not expected[row].accepts(got[column]):
                found.append(Difference(start + column, expected[row], got[column]))
        elif row and cost == costs[row - 1][column] + edit_cost:
            row -= 1
            found.append(Difference(start + column, expected[row], None))
        else:
            column -= 1
            found.append(Difference(start + column, None, got[column]))
    return found[::-1]
