"""Warns of a rule that can never apply, because an earlier one always applies in its place.

That is certain in two cases. The earlier rule has no options or exceptions, and either it is written with
the same patterns, or its outline (rule_outlines.py) is exact and accepts all that the later one's does.
"""

from delta.compiler.check.depth import flattened
from delta.compiler.check.rule_outlines import Outline, Outlines, members
from delta.syntax.sources import Sources

_EVERY_RULE = -1  # As a set of bits.


class _Side:
    """Compares the rules' outlines on one side of the scan's place."""

    def __init__(self, outlines: Outlines, side: list[Outline]) -> None:
        self._side = side
        self._every_row = (1 << outlines.row_count) - 1
        longest = max(len(outline.rows) for outline in side)
        self._accepting = [outlines.accepting(side, position) for position in range(longest)]
        self._known: dict[tuple[int, int], int] = {}

    def covering(self, number: int) -> int:
        """The set of rules that accept, at every position, all the rows that one rule does."""
        rows = self._side[number].rows
        rules = _EVERY_RULE
        for position in range(len(self._accepting)):
            rules &= self._accepting_all(
                position, rows[position] if position < len(rows) else self._every_row
            )
        return rules

    def _accepting_all(self, position: int, rows: int) -> int:
        if (position, rows) not in self._known:
            rules = _EVERY_RULE
            for row in members(rows):
                rules &= self._accepting[position][row]
            self._known[position, rows] = rules
        return self._known[position, rows]


def warn_of_shadows(sources: Sources, outlines: Outlines, prefers_longest: bool) -> None:
    """Go through the rules of one scan in order, comparing each with those before it."""
    rules = outlines.rules
    if len(rules) < 2 or sources.file_at(rules[0].source.at).is_library:
        return
    ahead, behind = _Side(outlines, outlines.ahead), _Side(outlines, outlines.behind)
    certain: dict[int, int] = {}  # The rules that apply wherever their outlines fit, by their focus's length.
    first_written: dict[object, int] = {}  # The first rule with no options that has some patterns.
    for number, rule in enumerate(rules):
        focus, source = outlines.focus[number], rule.source
        rivals = _preferred(certain, focus, rule.focus is None, prefers_longest)
        rivals &= ahead.covering(number) & behind.covering(number)
        patterns = flattened([source.focus, source.contexts])
        rival = next(members(rivals), first_written.get(patterns))
        if rival is not None:
            earlier = sources.where(rules[rival].source.at, source.at)
            sources.warn(source.at, f"this rule never applies, since the one at {earlier} always does first")
        if not source.options and not source.exceptions:
            first_written.setdefault(patterns, number)
            if focus.is_whole and outlines.ahead[number].is_exact and outlines.behind[number].is_exact:
                certain[len(focus.rows)] = certain.get(len(focus.rows), 0) | 1 << number


def _preferred(earlier: dict[int, int], focus: Outline, inserts: bool, prefers_longest: bool) -> int:
    """Which earlier rules, given by the length of their focus, would win if a later one matched as well.

    After an insertion the other rules get their turn, so it competes only with insertions. A longer
    focus may reach out of the range, and under `longest` a shorter one loses.
    """
    if prefers_longest and not focus.is_whole:
        return 0
    preferred = 0
    for length, rules in earlier.items():
        wins = length == len(focus.rows) if prefers_longest else length <= len(focus.rows)
        if wins and (length == 0) == inserts:
            preferred |= rules
    return preferred
