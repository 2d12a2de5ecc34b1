"""Cuts text into the tokens of a stream that is read longest first."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vm.base.strings import nfc
from vm.bytecode.streams import INITIAL, NO_BEARER, Accent, Settings, Stream
from vm.spelling.names import TIES, Names, Parts, decomposed, has_all, is_combining

MOST_REMEMBERED = 1 << 12  # Pieces. A language has a few hundred, and odd input must not fill the memory.


class Piece(NamedTuple):
    """One token as it was written."""

    name: str
    parts: Parts
    extras: Settings  # What its labels, its accents and a capital letter set.

    def with_extras(self, extras: Settings) -> "Piece":
        return Piece(self.name, self.parts, {**self.extras, **extras})

    def accented(self, accent: Accent) -> "Piece":
        """The piece with more tokens of a tier on it, after any that it has."""
        melody = [*self.extras.get(accent.tier, "").split(), *accent.names]
        return self.with_extras({accent.tier: " ".join(melody)})


def _any_of(texts: Iterable[str]) -> str:
    """A regular expression for the longest of some texts. With none, it never matches."""
    import regex

    ordered = sorted(set(texts), key=lambda text: (-len(text), text))
    options = [regex.escape(text) for text in ordered if len(text) > 1]
    if characters := "".join(regex.escape(text) for text in ordered if len(text) == 1):
        options.append(f"[{characters}]")
    return f"(?:{'|'.join(options) or '(?!)'})"


class Reader:
    """Reads for one stream, which must have a notation.

    A piece of text is any diacritics that stand before, a symbol, and the marks after that. A label,
    diacritic or accent with nothing to join is a symbol itself, so that every character is kept.
    """

    def __init__(self, stream: Stream, streams: Sequence[Stream]) -> None:
        """`streams` are all those of the program, among which are any tiers of this one."""
        import regex  # Slow to import, and most programs have no need of it.

        assert stream.notation is not None
        self.stream, self.names, self._notation = stream, Names(stream), stream.notation
        self._is_decomposed = bool(stream.notation.diacritics or stream.notation.accents)
        self._bearers = {each.name: each.tier.bearer for each in streams if each.tier}
        self._accents = {each.mark: each for each in stream.notation.accents if not each.follows_group}
        self._suffixes = {each.mark: each for each in stream.notation.accents if each.follows_group}
        self._suffix_starts = {mark[0] for mark in self._suffixes}
        self._has_groups = INITIAL in stream.fields
        self._variants = {self._normal(a): self._normal(b) for a, b in stream.notation.variants.items()}
        self._variant = regex.compile(_any_of(self._variants))
        self._loose_mark = regex.compile(_any_of(map(self._normal, [*stream.labels, *self._suffixes])))

        before, symbol, mark = self._before_pattern(), self._symbol_pattern(), self._mark_pattern()
        flags = regex.DOTALL if stream.capitals is None else regex.DOTALL | regex.IGNORECASE
        self._cut = regex.compile(rf"\r\n|\s|{before}*{symbol}{mark}*", flags).findall
        self._take_apart = regex.compile(f"({before})*({symbol})({mark})*", flags).fullmatch
        self._piece = functools.lru_cache(MOST_REMEMBERED)(self._new_piece)
        self.read_part = functools.lru_cache(MOST_REMEMBERED)(self.read)  # For the few characters of a token.

    @functools.cached_property
    def plain(self) -> set[str]:
        """The characters that are a token alone, and start one unless `joining` has the one before."""
        names = {name for name in (*self.stream.tokens, " ") if len(name) == 1 and name == name.lower()}
        marks = [*(each.mark for each in self.names.diacritics), *self._accents, *self._suffixes]
        starts = {each[0] for each in (*marks, *self.stream.labels)} | self._variants.keys()
        return {name for name in names - starts if not is_combining(name) and self._normal(name) == name}

    @functools.cached_property
    def joining(self) -> set[str]:
        """The characters that may belong with a plain one after them."""
        marks = [each.mark for each in self.names.diacritics if each.is_before]
        joining = {each[-1] for each in (*TIES, *marks, *self.stream.labels, *self._notation.variants)}
        others = [
            *self.stream.tokens,
            *self.stream.labels,
            *self._variants,
            *(each.mark for each in self.names.diacritics),
        ]
        pairs = (pair for text in others for pair in itertools.pairwise(text))
        return joining | {first for first, second in pairs if second in self.plain}

    def has_suffix(self, text: str) -> bool:
        """Whether a text has an accent that follows its group, and so cannot be read in parts."""
        return not self._suffix_starts.isdisjoint(text)

    def _normal(self, text: str) -> str:
        return decomposed(text) if self._is_decomposed else text

    def _before_pattern(self) -> str:
        """A diacritic that stands before, if a full letter follows it."""
        marks = _any_of(each.mark for each in self.names.diacritics if each.is_before)
        return rf"(?:{marks}(?=\p{{L}})(?!\p{{Lm}}))"

    def _symbol_pattern(self) -> str:
        """A declared name, or else a whole character such as an emoji; of a letter, not its marks."""
        declared = _any_of(map(self._normal, [*filter(None, self.stream.tokens), *self.stream.labels]))
        other = "." if self._notation.by_code_point else rf"[\p{{L}}{NO_BEARER}](?=\p{{M}})|\X"
        return f"(?:{declared}|{other})"

    def _mark_pattern(self) -> str:
        """What may follow a symbol. A mark that starts a name, or stands before the next, does not."""
        known = _any_of(
            [*(each.mark for each in self.names.diacritics if not each.is_before), *self._accents]
        )
        known = f"(?:(?!{self._before_pattern()}){known})"
        if self._notation.by_code_point:
            return known
        starts = _any_of(self._normal(name)[0] for name in self.stream.tokens if name)
        return rf"(?:{known}|[{TIES}]\p{{L}}|(?!{starts})\p{{M}})"

    def _new_piece(self, text: str) -> Piece:
        """What one cut of the text says."""
        if self.stream.capitals is not None and text.lower() != text:
            return self._piece(text.lower()).with_extras(self.stream.capitals)
        found = self._take_apart(text)
        if found is None:  # A small letter may be more characters than its capital.
            return Piece(nfc(text), Parts(nfc(text)), {})
        before, (symbol,), after = found.captures(1, 2, 3)
        parts = self.names.parts(before, nfc(symbol), [mark for mark in after if mark not in self._accents])
        piece = Piece(self.names.name(parts), parts, {})
        for mark in after:
            if mark in self._accents:
                piece = piece.accented(self._accents[mark])
        return piece

    def read(self, text: str) -> list[Piece]:
        """The tokens of a text in NFC."""
        text = self._normal(text)
        if self._variant.search(text):
            text = self._variant.sub(lambda typed: self._variants[typed[0]], text)
        pieces = list(map(self._piece, self._cut(text)))
        return self._with_loose_marks_joined(pieces) if self._loose_mark.search(text) else pieces

    def parts_of(self, name: str) -> Parts:
        """A name taken apart. One that is not read as just one token is a symbol that sets nothing."""
        if name not in self.stream.tokens:
            pieces = self.read(name)
            if len(pieces) == 1 and not pieces[0].extras:
                return pieces[0].parts
        return Parts(name)

    def _with_loose_marks_joined(self, pieces: list[Piece]) -> list[Piece]:
        """Give each label to the token after it, and each accent that follows a group to its bearer."""
        joined: list[Piece] = []
        labels: list[Piece] = []  # Those that wait for a token.
        follows_suffix = False
        for piece in pieces:
            is_label = piece.name in self.stream.labels and not piece.extras
            if is_label and piece not in labels:
                labels.append(piece)
                continue
            if not labels and piece.name in self._suffixes and self._hang(self._suffixes[piece.name], joined):
                follows_suffix = True
                continue
            if piece.parts.symbol not in self.stream.tokens and not piece.name.isalpha():
                joined += labels
            else:
                for label in labels:
                    piece = piece.with_extras(self.stream.labels[label.name])
                if follows_suffix and self._has_groups:
                    piece = piece.with_extras({INITIAL.name: True})
            joined.append(piece)
            labels, follows_suffix = [], False
        return joined + labels

    def _hang(self, accent: Accent, pieces: list[Piece]) -> bool:
        """Put an accent on the last bearer, and say whether the word has one."""
        for index in reversed(range(len(pieces))):
            piece = pieces[index]
            if piece.name == NO_BEARER or has_all(
                self.names.settings(piece.parts), self._bearers[accent.tier]
            ):
                pieces[index] = piece.accented(accent)
                return True
            if piece.parts.symbol not in self.stream.tokens:
                break
        return False
