"""Checks the header of a block of rewrite rules, and the patterns and options of each rule."""

import attrs

from delta.base.errors import suggestion
from delta.compiler.check import pattern_tree as c
from delta.compiler.check.directions import along
from delta.compiler.check.patterns import PatternChecker
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD

# The options, each with how it is written. One that is written as more than its name takes a value.
BLOCK_OPTIONS = {"leftward": "leftward", "longest": "longest", "each": "each", "fence": "fence %stream"}
RULE_OPTIONS = {"optional": "optional", "again": "again", "when": "when (test)"}
NOTHING = t.Sequence(0, [t.Number(0, "0")])  # As the focus of an insertion, or the change of a deletion.


@attrs.define
class CheckedRule:
    """A rule as its block's scan meets it. Its change is checked as it is emitted."""

    source: t.Rule
    focus: c.Item | None  # None in a rule that inserts.
    behind: c.Item | None  # The context that the scan has passed.
    ahead: c.Item | None  # The context beyond the focus.
    is_optional: bool
    scans_again: bool
    condition: t.Clause | None


@attrs.define
class CheckedBlock:
    """A block, with those of its rules in which no mistake was found."""

    source: t.Rules
    stream: StreamInfo  # The one that is scanned.
    target: StreamInfo  # The one that is changed, which may be the same.
    direction: int
    prefers_longest: bool
    scans_for_each: bool  # Each rule has a scan to itself.
    fence: t.StreamName | None
    is_confined: bool  # Its contexts stay inside the range that it is given.
    rules: list[CheckedRule] = attrs.Factory(list)


def checked_block(symbols: Symbols, node: t.Rules) -> CheckedBlock:
    """Check a block. A mistake in its header ends the work on it, and one in a rule only on that rule."""
    stream = symbols.stream(node.stream) if node.stream else symbols.primary_stream(node.at)
    target = symbols.stream(node.target) if node.target else stream
    options = _options(node.options, BLOCK_OPTIONS)
    fence = options["fence"].value if "fence" in options else None
    assert isinstance(fence, t.StreamName | None)
    block = CheckedBlock(
        node,
        stream,
        target,
        direction=LEFTWARD if "leftward" in options else RIGHTWARD,
        prefers_longest="longest" in options,
        scans_for_each="each" in options,
        fence=fence,
        is_confined=symbols.runs_word_by_word and not symbols.is_in_library(node.at),
    )
    for rule in node.rules:
        with symbols.sources.reporting(rule.at):
            block.rules.append(_checked_rule(symbols, block, rule))
    return block


def _checked_rule(symbols: Symbols, block: CheckedBlock, rule: t.Rule) -> CheckedRule:
    """Check a rule's patterns and options, and name its contexts by the direction of the scan."""
    checker = PatternChecker(symbols, has_edges=True)
    focus = None if rule.focus == NOTHING else checker.item(rule.focus, block.stream)
    if focus and not c.may_take(focus):
        refuse(rule.focus.at, "this focus takes no token; to insert, write the focus as `0`")
    options = _options(rule.options, RULE_OPTIONS)
    if focus is None and rule.change == NOTHING:
        refuse(rule.at, "this rule changes nothing to nothing; the digit is written '0'")
    if focus is None and "again" in options:
        refuse(rule.at, "a rule that only inserts cannot be scanned `again`")
    contexts = [checker.item(each, block.stream) if each else None for each in (rule.left, rule.right)]
    behind, ahead = along(block.direction, contexts)
    return CheckedRule(
        rule,
        focus,
        behind,
        ahead,
        is_optional="optional" in options,
        scans_again="again" in options,
        condition=options.get("when"),
    )


def _options(clauses: list[t.Clause], forms: dict[str, str]) -> dict[str, t.Clause]:
    """Some options by their names. Each must be written once, in its form."""
    found: dict[str, t.Clause] = {}
    for clause in clauses:
        if clause.name not in forms:
            *others, last = forms
            hint = suggestion(clause.name, forms) or f"; the options are {', '.join(others)} and {last}"
            refuse(clause.at, f"`{clause.name}` is no option here{hint}")
        takes_value = forms[clause.name] != clause.name
        if takes_value != (clause.value is not None) or clause.name in found:
            refuse(clause.at, f"write `{forms[clause.name]}`, once")
        found[clause.name] = clause
    return found
