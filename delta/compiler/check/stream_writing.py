"""Checks how a stream is read and written: `read longest`, its diacritics, and what each field affects."""

from collections.abc import Callable

from delta.base.errors import what_there_is
from delta.compiler.check.streams import StreamInfo
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode.streams import NO_BEARER, PACKED_KINDS, Diacritic, Notation, Settings
from vm.spelling.names import decomposed

CAPITALS = "capitals"  # What `read` takes in place of a character, for all capital letters.
MANNERS = ("longest", "code-points")
SettingsChecker = Callable[[StreamInfo, list[t.Node]], Settings]


def notation_of(stream: StreamInfo) -> Notation:
    """The stream's notation. Whatever needs one makes the stream be read longest first."""
    if stream.notation is None:
        stream.notation = Notation(by_code_point=False, diacritics=[], accents=[], variants={})
    return stream.notation


def set_manner(stream: StreamInfo, part: t.ReadingManner) -> None:
    manner = part.manner.name
    if manner not in MANNERS:
        refuse(part.manner.at, f"`{manner}` is no way of reading{what_there_is(manner, MANNERS)}")
    notation = notation_of(stream)
    stream.notation = notation._replace(by_code_point=notation.by_code_point or manner == "code-points")


def mark_of(part: t.Diacritic) -> tuple[str, bool]:
    """A diacritic's own characters, and whether a dotted circle after them says that it stands before."""
    before, circle, after = decomposed(part.text).partition(NO_BEARER)
    if (before and after) or not (before or after) or NO_BEARER in after:
        refuse(part.at, "a diacritic stands on one side of its symbol, as in `'◌ʰ'` or `'ⁿ◌'`")
    return before or after, bool(before and circle)


def add_diacritic(stream: StreamInfo, part: t.Diacritic, settings: SettingsChecker) -> None:
    """`diacritic '◌ʰ' for +aspirated;`, perhaps with `on` and the values of the tokens that it suits."""
    mark, is_before = mark_of(part)
    diacritic = Diacritic(mark, is_before, settings(stream, part.parts), settings(stream, part.suits or []))
    if not any(diacritic.settings.values()):
        refuse(part.at, "a diacritic gives some field a value, so `~value` is not enough; use a `feature`")
    notation_of(stream).diacritics.append(diacritic)


def add_variant(stream: StreamInfo, part: t.Reading) -> None:
    """`read 'g' as ɡ;` in a stream with a notation, where it replaces text before that is cut up."""
    names = [] if part.items.items == [t.Number(0, "0")] else part.items.items
    words = [each.name for each in names if isinstance(each, t.Name)]
    if len(words) < len(names):
        refuse(part.items.at, f"{stream} is read longest first, so `read` takes plain names after `as`")
    notation_of(stream).variants[part.character.name] = "".join(words)


def add_affects(stream: StreamInfo, part: t.Affects) -> None:
    """`place affects labial, coronal;`."""
    affected = _packed_fields(stream, list(part.affected))
    for name in _packed_fields(stream, part.fields):
        known = stream.affects.setdefault(name, [])
        known += [other for other in affected if other not in known]


def _packed_fields(stream: StreamInfo, words: list[t.Node]) -> list[str]:
    names = []
    for word in words:
        if not isinstance(word, t.Name) or stream.field(word.name, word.at).kind not in PACKED_KINDS:
            refuse(word.at, "`affects` stands between fields that are features or have a list of values")
        names.append(word.name)
    return names


def complete_composed_names(stream: StreamInfo) -> None:
    """A declared name such as `kʷ` has the fields of its symbol and diacritics, unless it is given others."""
    if stream.notation is None:
        return
    marks = {each.mark for each in stream.notation.diacritics}
    marked = [name for name in stream.tokens if len(name) > 1 or decomposed(name) != name]
    marked = [name for name in marked if any(mark in decomposed(name) for mark in marks)]
    plain = stream.orthography_without(marked)
    for name in marked:
        parts = plain.parts_of(name)
        if parts.diacritics and not parts.other_marks:
            stream.tokens[name] = plain.settings_of(name) | stream.tokens[name]
