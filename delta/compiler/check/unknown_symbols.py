"""Warns of what an open stream with a notation takes as it stands, though it was probably meant otherwise.

Such a stream lets any character through, so `N` for a nasal or `Ø` for nothing would only never match.
"""

from collections.abc import Iterator

from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t

_LIKE_NOTHING = "Ø⌀Ǿ"


def _whole_foci(symbols: Symbols, declarations: list[t.Node]) -> Iterator[str]:
    """The names that are all of some rule's focus, as an archiphoneme is in the rule that settles it."""
    rules = (rule for node in declarations if isinstance(node, t.Rules) for rule in node.rules)
    pending = [rule.focus for rule in rules]
    while pending:
        match pending.pop():
            case t.Sequence(_, [only]) | t.Bracket(content=t.Node() as only):
                pending.append(only)
            case t.Either(_, options):
                pending += options
            case t.PatternName(_, name) if name in symbols.patterns:
                pending.append(symbols.patterns[name])
            case t.Word(_, name) | t.Number(_, name):
                yield name


def _advice(stream: StreamInfo, symbol: str) -> str:
    if symbol in _LIKE_NOTHING:
        return "nothing is written `∅` or `0`"
    if symbol in stream.owners:
        return f"for a segment that has the {stream.owners[symbol][0].name}, write `({symbol})`"
    return f"declare it, or a class as in `alias {symbol if symbol.isalpha() else 'X'} = (...);`"


def warn_of_unknown_symbols(symbols: Symbols, declarations: list[t.Node]) -> None:
    """Call this once all the code is compiled."""
    streams = [stream for stream in symbols.streams.values() if stream.notation and stream.unknown_symbols]
    settled = set(_whole_foci(symbols, declarations)) if streams else set()
    for stream in streams:
        for symbol, at in stream.unknown_symbols.items():
            if symbol not in settled or symbol in stream.owners:
                problem = f"`{symbol}` is no symbol or class of {stream}, so it is just that character"
                symbols.sources.warn(at, f"{problem}; {_advice(stream, symbol)}, or else put it in quotes")
