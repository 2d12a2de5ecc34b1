"""Checks that the parts of a rewrite rule fit together in their use of variables.

That one is never set, or never read, is found as the rule is emitted, as it is in a procedure.
"""

from collections import Counter

from delta.compiler.check import pattern_tree as c
from delta.compiler.check.feature_variables import check_fields_can_agree
from delta.compiler.check.items import NewItem, agreements_set
from delta.compiler.check.patterns import warn_of_one_token
from delta.compiler.check.rules import CheckedContext, CheckedRule
from delta.compiler.check.symbols import GREEK_LETTERS, Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse


def check_variables(symbols: Symbols, rule: CheckedRule, change: list[NewItem]) -> None:
    _check_feature_variables(symbols, rule, change)
    if not rule.has_one_context:
        _check_each_context_sets_enough(symbols, rule)
    if rule.lasts_of_several:
        _warn_of_lost_tokens(symbols, rule)


def _check_feature_variables(symbols: Symbols, rule: CheckedRule, change: list[NewItem]) -> None:
    """Each must link fields that can agree, be bound if the change uses it, and have something to do."""
    items = rule.items
    tested, given = c.agreements_in(items), agreements_set(change)
    if not tested and not given:
        return
    check_fields_can_agree(tested + given)
    bound = {name for pattern in rule.patterns for name in c.variables_used(pattern).sets}
    for field, variable, _ in given:
        if variable.name not in bound:
            refuse(
                variable.at,
                f"nothing gives `{variable.name}` a value; test `{variable.name}{field.name}` "
                "in the focus or a context, outside any negation or exception",
            )
    repeated = c.agreements_in(part for item in items if isinstance(item, c.Repeat) for part in c.walk(item))
    uses = Counter(each.variable.name for each in tested + given + repeated)
    expressions = [rule.source, *(item.conditions for item in items if isinstance(item, c.Take))]
    uses.update(node.name for node in t.walk(expressions) if isinstance(node, t.Word))
    for _, variable, _ in tested:
        if uses[variable.name] == 1:
            symbols.sources.warn(
                variable.at, f"`{variable.name}` is used only once, so it agrees with nothing"
            )


def _check_each_context_sets_enough(symbols: Symbols, rule: CheckedRule) -> None:
    """A variable that only another context or an exception sets would keep its value from an earlier match.

    A feature variable is merely left unbound.
    """
    focus = c.variables_used(rule.focus)
    contexts, exceptions = (list(map(_usage, each)) for each in (rule.contexts, rule.exceptions))
    somewhere = {name for usage in contexts + exceptions for name in usage.sets}
    somewhere -= {*focus.sets, *GREEK_LETTERS, *symbols.statics}
    afterwards = [
        node for node in t.walk([rule.source.change, rule.condition]) if isinstance(node, t.Variable)
    ]
    needed = focus.reads | {node.name for node in afterwards}
    needed.update(*(usage.reads - usage.sets for usage in exceptions))
    for context, usage in zip(rule.contexts, contexts, strict=True):
        if missing := ((needed | usage.reads) & somewhere) - usage.sets:
            name = min(missing)
            if any(name in other.sets for other in contexts):
                refuse(context.at, f"the rule uses `{name}`, so this context must set it too")
            refuse(rule.source.at, f"`{name}` is set only in an exception, so only that can use it")


def _usage(context: CheckedContext) -> c.Usage:
    behind, ahead = c.variables_used(context.behind), c.variables_used(context.ahead)
    return c.Usage(behind.reads | ahead.reads, behind.sets | ahead.sets)


def _warn_of_lost_tokens(symbols: Symbols, rule: CheckedRule) -> None:
    """Warn where `$x` stores the last of several tokens, and is then copied or matched as if it had them all.

    To read its fields is to mean one token. So is `(vowel)++ !$x -> $x`, which would otherwise do nothing.
    """
    source = rule.source
    sequences = (node for node in t.walk(source) if isinstance(node, t.Sequence))
    as_items = {item.name for node in sequences for item in node.items if isinstance(item, t.TokenVariable)}
    for variable, _ in rule.lasts_of_several:
        keeps_the_last = source.change.items == [variable] and variable.at < source.change.at
        if variable.name in as_items and not keeps_the_last:
            warn_of_one_token(symbols.sources, variable)
