"""What a word of a rule means in a stream that is read longest first, where it may be more than names.

`ˈá` is a name with a stress and a tone, `CVC` is three aliases, and `'.'` is a syllable's boundary. Each
is turned into the items that one could have written instead.
"""

from collections.abc import Container

from delta.compiler.check.streams import GAP, StreamInfo
from delta.syntax import tree as t
from vm.bytecode.streams import DOTTED, INITIAL, Field, Stored
from vm.spelling.names import has_all
from vm.spelling.reading import Piece


def meaning_of(stream: StreamInfo, word: t.Name, aliases: Container[str]) -> t.Node | None:
    """The items for a word, or None if it is just the names that it seems to be."""
    at, grouping = word.at, stream.grouping_tier
    if grouping and grouping.labels.get(word.name) == {DOTTED.name: True}:
        return t.Bracket(at, False, t.StreamName(at, grouping.name), None)
    if stream.notation is None or word.name in (GAP, *stream.owners) and isinstance(word, t.Word):
        return None
    pieces = stream.orthography.reader.read(word.name)
    has_aliases = isinstance(word, t.Word) and any(piece.name in aliases for piece in pieces)
    is_respelled = len(pieces) == 1 and pieces[0].name != word.name
    if not (has_aliases or is_respelled or any(piece.extras for piece in pieces)):
        return None
    items = [_item(stream, piece, at, is_alias=has_aliases and piece.name in aliases) for piece in pieces]
    return items[0] if len(items) == 1 else t.Sequence(at, items)


def _item(stream: StreamInfo, piece: Piece, at: int, is_alias: bool) -> t.Node:
    """A mark of stress straight before a nucleus says that it is stressed, whatever its onset."""
    name = t.Word(at, piece.name) if is_alias else t.Quoted(at, piece.name)
    extras, grouping = dict(piece.extras), stream.grouping_tier
    if grouping and grouping.tier and DOTTED.name not in extras:
        if is_alias or has_all(stream.settings_of(piece.name), grouping.tier.bearer):
            extras.pop(INITIAL.name, None)
    if not extras:
        return name
    return t.Attributes(
        at, [name, *(_setting(stream.fields[key], value, at) for key, value in extras.items())]
    )


def _setting(field: Field, value: Stored, at: int) -> t.Node:
    written: t.Node = t.String(at, str(value))
    if field.kind == "binary":
        word = t.Word(at, field.values[0])
        written = word if value else t.Unary(at, "~", word)
    return t.Setting(at, field.name, ":", written)
