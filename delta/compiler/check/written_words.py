"""What a word of a rule means in a stream that is read longest first, where it may be more than names.

`ˈá` is a name with a stress and a tone, `CVː` is two aliases of which one has a diacritic, `nasal` is a
value, and `'.'` is a syllable's boundary. Each is turned into the items that one could have written instead.
"""

import unicodedata
from collections.abc import Container

import attrs

from delta.compiler.check.streams import GAP, StreamInfo
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode.streams import BARE_BOUNDARY, DOTTED, INITIAL, Field, Settings, Stored
from vm.spelling.names import decomposed, has_all
from vm.spelling.reading import Piece

OPPOSITES = {"+": "-", "-": "+", True: False, False: True}
ANY_NUMBER = "0"  # As the index of a cover symbol.


@attrs.define
class CoverSymbol(t.Node):
    """An alias of one capital letter, with whatever is written on it, as in `V`, `C1` or `ˈVː`."""

    name: str
    index: str = ""
    diacritics: tuple[int, ...] = ()  # By their numbers in the notation.
    extras: Settings = attrs.Factory(dict)

    @property
    def key(self) -> str:
        """It is the same for those that stand for the same segment."""
        return self.name + self.index

    @property
    def is_any_number(self) -> bool:
        return self.index == ANY_NUMBER

    @property
    def variable(self) -> t.TokenVariable:
        return t.TokenVariable(self.at, f"${self.key}")


def meaning_of(stream: StreamInfo, word: t.Name, aliases: Container[str]) -> t.Node | None:
    """The items for a word, or None if it is just the names that it seems to be."""
    at, grouping = word.at, stream.grouping_tier
    if grouping and grouping.labels.get(word.name) == BARE_BOUNDARY:
        return t.Bracket(at, False, t.StreamName(at, grouping.name), None)
    if isinstance(word, t.Word) and (stream.notation or stream.tier):
        if len(word.name) > 1 and word.name in stream.owners:
            return t.Attributes(at, [word])
        if grouping and word.name in grouping.tokens:
            return t.Bracket(at, False, t.StreamName(at, grouping.name), t.Sequence(at, [word]))
    if stream.notation is None or word == t.Word(at, GAP):
        return None
    items = [_outside_rule(stream, item) for item in _items(stream, word, aliases)]
    is_respelled = len(items) == 1 and items != [t.Quoted(at, word.name)]
    if not is_respelled and all(isinstance(item, t.Quoted) for item in items):
        return None
    return items[0] if len(items) == 1 else t.Sequence(at, items)


def cover_symbols_in(stream: StreamInfo, word: t.Word, aliases: Container[str]) -> list[t.Node]:
    """The items of a word if any is a CoverSymbol, and otherwise none."""
    is_whole = word.name in (GAP, *stream.tokens, *stream.owners) or word.name in aliases
    items = [] if is_whole and len(word.name) > 1 else _items(stream, word, aliases)
    return items if any(isinstance(item, CoverSymbol) for item in items) else []


def _outside_rule(stream: StreamInfo, item: t.Node) -> t.Node:
    """In a procedure or a named pattern, there is nothing for an index to refer to."""
    if not isinstance(item, CoverSymbol):
        return item
    if item.is_any_number:
        return t.Repeat(item.at, cover_item(stream, item), 0, None)
    if item.index:
        refuse(item.at, f"an index, as in `{item.key}`, can only stand by itself in a rewrite rule")
    return cover_item(stream, item)


def _items(stream: StreamInfo, word: t.Name, aliases: Container[str]) -> list[t.Node]:
    """An item for each segment. Digits after a cover symbol are its index, and may have its marks."""
    items: list[t.Node] = []
    for piece in stream.orthography.reader.read(word.name):
        symbol, last = piece.parts.symbol, items[-1] if items else None
        is_cover = symbol in aliases and symbol.isupper() and symbol not in stream.tokens
        if is_cover and isinstance(word, t.Word):
            items.append(_with_marks(stream, CoverSymbol(word.at, symbol), piece))
        elif isinstance(last, CoverSymbol) and len(symbol) == 1 and symbol.isdigit():
            last.index += str(unicodedata.digit(symbol))
            _with_marks(stream, last, piece)
        else:
            items.append(_named_item(stream, piece, word.at))
            if isinstance(word, t.Word) and symbol not in stream.tokens:
                stream.unknown_symbols.setdefault(symbol, word.at)
    return items


def _with_marks(stream: StreamInfo, symbol: CoverSymbol, piece: Piece) -> CoverSymbol:
    """A mark that means something only on some segments is taken to be on one of those."""
    marks = [each.mark for each in stream.orthography.names.diacritics]
    for mark in decomposed(piece.parts.other_marks):
        if mark not in marks:
            refuse(symbol.at, f"`{piece.name}` has a mark that is no diacritic of {stream}")
        symbol.diacritics += (marks.index(mark),)
    symbol.diacritics += piece.parts.diacritics
    symbol.extras |= {field: value for field, value in piece.extras.items() if field != INITIAL.name}
    return symbol


def cover_item(stream: StreamInfo, symbol: CoverSymbol, unlike: CoverSymbol | None = None) -> t.Attributes:
    """The alias, and then a setting for each thing that its marks say.

    A diacritic that only the symbol `unlike` has is taken off, by undoing the first thing that it sets.
    """
    diacritics = stream.orthography.names.diacritics
    settings: Settings = {}
    for number in unlike.diacritics if unlike else ():
        field, value = next(iter(diacritics[number].settings.items()))
        settings[field] = OPPOSITES.get(value)
    for number in symbol.diacritics:
        settings |= diacritics[number].settings
    return _with_settings(stream, t.Word(symbol.at, symbol.name), settings | symbol.extras)


def _named_item(stream: StreamInfo, piece: Piece, at: int) -> t.Node:
    """A mark of stress straight before a nucleus says that it is stressed, whatever its onset."""
    extras, grouping = dict(piece.extras), stream.grouping_tier
    if grouping and grouping.tier and DOTTED.name not in extras:
        if has_all(stream.settings_of(piece.name), grouping.tier.bearer):
            extras.pop(INITIAL.name, None)
    name = t.Quoted(at, piece.name)
    return _with_settings(stream, name, extras) if extras else name


def _with_settings(stream: StreamInfo, name: t.Name, settings: Settings) -> t.Attributes:
    parts = [_setting(stream.fields[field], value, name.at) for field, value in settings.items()]
    return t.Attributes(name.at, [name, *parts])


def _setting(field: Field, value: Stored, at: int) -> t.Node:
    written: t.Node = t.Word(at, "none") if value is None else t.String(at, str(value))
    if field.kind == "binary":
        word = t.Word(at, field.values[0])
        written = word if value else t.Unary(at, "~", word)
    elif isinstance(value, float):
        written = t.Number(at, str(value))
    return t.Setting(at, field.name, ":", written)
