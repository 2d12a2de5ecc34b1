"""Stress that is written with a stream's labels, as in `kˈata`, and the other ways that lexicons give it."""

import re
import unicodedata
from collections.abc import Container, Sequence

from delta.lexicon.symbol import STRESS_FIELD, Symbol
from vm.bytecode.streams import BARE_BOUNDARY, Settings, Stream
from vm.spelling.names import has_all
from vm.spelling.orthography import Orthography

PRIMARY, SECONDARY = IPA_MARKS = ("ˈ", "ˌ")
_IPA_VOWELS = "aeiouyæøœɐɑɒɔɘəɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻᵿ"
_IPA_CONSONANTS_NOT_SMALL_LATIN = "βθχʔʕʡʢʘǀǁǂǃ"
_SYLLABIC, _NON_SYLLABIC = "\u0329\u030d", "\u032f\u0311"  # Each may be below or above its letter.
_NUCLEUS_WORDS = ("vowel", "syllabic")  # What a declaration may call the sounds that bear stress.


def _words_for(stream: Stream, settings: Settings) -> list[str]:
    """The names of the fields that some settings turn on, and of the values that they give."""
    words = []
    for field in stream.fields:
        value = settings.get(field.name)
        if value is True:
            words += [field.name, *field.values]
        elif value and value != "-":
            words += [field.name, str(value)]
    return words


def _is_ipa_consonant(segment: str) -> bool:
    """Whether the IPA has a segment as no nucleus. False for whatever is not IPA."""
    parts = unicodedata.normalize("NFD", segment)
    if any(sign in parts for sign in _SYLLABIC + _NON_SYLLABIC):
        return any(sign in parts for sign in _NON_SYLLABIC)
    letter = next((each for each in parts if unicodedata.category(each) != "Lm"), parts[0])
    is_small_latin = letter.islower() and unicodedata.name(letter, "").startswith("LATIN")
    return (is_small_latin and letter not in _IPA_VOWELS) or letter in _IPA_CONSONANTS_NOT_SMALL_LATIN


class StressMarks:
    """The labels of a stream, as they count when pronunciations are compared.

    All are taken as stress, but for the `boundaries` of syllables. `known` has the symbols that the
    pronunciations are written in. A label that is one of them is left out.
    """

    def __init__(self, stream: Stream, streams: Sequence[Stream], known: Container[str]) -> None:
        self._stream, self._orthography = stream, Orthography(stream, streams)
        self.labels = [each for each in stream.labels if each not in known]
        self.boundaries: list[str] = []
        self._of_syllables = set(IPA_MARKS)  # They may be written before the consonants of an onset.
        self._bearer: Settings | None = None
        for each in streams:
            if each.tier and each.tier.is_grouping and each.tier.base == stream.name:
                self.boundaries = [label for label, means in each.labels.items() if means == BARE_BOUNDARY]
                self._of_syllables.update(each.labels)
                self._bearer = each.tier.bearer
        self._leading = re.compile(f"(?:{'|'.join(map(re.escape, self.labels))})*")
        self._nuclei = {name for name in stream.tokens if self._is_declared_nucleus(name)}
        self._for_digits = self._labels_for_digits()

    def _is_declared_nucleus(self, name: str) -> bool:
        return any(
            word in _NUCLEUS_WORDS for word in _words_for(self._stream, self._orthography.settings_of(name))
        )

    def _is_for_stress(self, label: str) -> bool:
        words = _words_for(self._stream, self._stream.labels.get(label, {}))
        return label in IPA_MARKS or any(STRESS_FIELD in word for word in words)

    def _labels_for_digits(self) -> dict[str, str]:
        """The label that each of CMUdict's digits means, unless the stream has a field for the digits."""
        field = next((each for each in self._stream.fields if each.name == STRESS_FIELD), None)
        if field and (field.kind in ("number", "string") or any(map(str.isdigit, field.values))):
            return {}
        labels = list(filter(self._is_for_stress, self.labels))
        labels.sort(key=lambda label: (label != PRIMARY, label == SECONDARY))
        return dict(zip("012", ["", *labels], strict=False)) if labels else {}

    def split(self, written: str) -> tuple[str, str]:
        """The marks of stress at the start of a text, and what follows all its labels."""
        rest = self._leading.sub("", written, count=1)
        labels = written.removesuffix(rest)
        for boundary in self.boundaries:
            labels = labels.replace(boundary, "")
        return labels, rest

    def read(self, symbols: Sequence[Symbol]) -> list[Symbol]:
        """A lexicon's pronunciation, in which a label may stand by itself as a symbol with no base.

        If it has any label, a symbol that has none is taken to be unstressed.
        """
        if not self.labels or not any(symbol.labels for symbol in symbols):
            symbols = [symbol._replace(labels=symbol.labels or None) for symbol in symbols]
            return list(map(self._with_label_for_digit, symbols)) if self._for_digits else list(symbols)
        found, waiting = [], ""
        for symbol in symbols:
            waiting += symbol.labels or ""
            if symbol.base:
                found.append(symbol._replace(labels=waiting))
                waiting = ""
        return self.on_nuclei(found)

    def _with_label_for_digit(self, symbol: Symbol) -> Symbol:
        return Symbol(symbol.base, labels=self._for_digits.get(symbol.stress))

    def on_nuclei(self, symbols: Sequence[Symbol]) -> list[Symbol]:
        """With each mark of a syllable moved past the consonants after it, so that `ˈka` is `kˈa`."""
        moved = list(symbols)
        for at, symbol in enumerate(symbols):
            if symbol.labels in self._of_syllables:
                ahead = (
                    each for each in range(at, len(symbols)) if not self._is_consonant(symbols[each].base)
                )
                nucleus = next(ahead, at)
                if not moved[nucleus].labels:
                    moved[at] = symbol._replace(labels="")
                    moved[nucleus] = moved[nucleus]._replace(labels=symbol.labels)
        return moved

    def _is_consonant(self, base: str) -> bool:
        """As the stream declares it, if it tells its vowels at all, and otherwise as the IPA has it."""
        if self._stream.notation and (self._bearer is not None or self._nuclei):
            name = next((piece.name for piece in self._orthography.reader.read(base)), base)
            if self._bearer is None:
                return not self._is_declared_nucleus(name)
            return not has_all(self._orthography.settings_of(name), self._bearer)
        if self._nuclei and base in self._stream.tokens:
            return base not in self._nuclei
        return _is_ipa_consonant(base)
