"""Pronunciations for a stream that has a notation, which are cut just as the stream's own input is."""

from collections.abc import Container, Sequence

from delta.lexicon.symbol import Symbol
from vm.base.strings import nfc
from vm.bytecode.streams import Stream
from vm.spelling.names import has_all
from vm.spelling.orthography import Orthography
from vm.spelling.reading import Piece


class NotatedReader:
    """Gives each segment as the stream writes it, with its tones, whichever way it was typed.

    Of the stream's labels, only `labels` are kept. A piece that is one of `punctuation` is left out.
    """

    def __init__(
        self, stream: Stream, streams: Sequence[Stream], labels: Sequence[str], punctuation: Container[str]
    ) -> None:
        self._orthography, self._punctuation = Orthography(stream, streams), punctuation
        self._labels = {label: stream.labels[label] for label in labels}
        self._links = [each.name for each in streams if each.tier and not each.tier.is_grouping]

    def symbols(self, text: str) -> list[Symbol]:
        """White space counts for nothing, so a label or a tone letter may stand apart from its segment."""
        pieces = self._orthography.reader.read(nfc("".join(text.split())))
        return [self._symbol(piece) for piece in pieces if piece.name not in self._punctuation]

    def name_of(self, symbol: Symbol) -> str:
        """Its segment, without the tones."""
        return "".join(piece.name for piece in self._orthography.reader.read(symbol.base))

    def _symbol(self, piece: Piece) -> Symbol:
        name, suffix = piece.name, ""
        for tier in self._links:
            if melody := piece.extras.get(tier):
                name, more = self._orthography.accented(name, tier, melody)
                suffix += more
        labels = "".join(label for label, each in self._labels.items() if has_all(piece.extras, each))
        return Symbol(name + suffix, labels=labels)
