"""Find which letters of each word spell which of its phonemes.

Expectation maximisation learns how likely each letter is to spell no phoneme, one or two. The likeliest
alignment is then regrouped into graphemes, so that `sh` or `eigh` is one piece.

The chances are a flat table by letter, first phoneme and second. A lone phoneme counts as the second.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tools.english.pieces import LONGEST_GRAPHEME, Alignment, Piece, Sounds, is_vowel, unstressed

Floats = NDArray[np.float64]
Word = tuple[str, Sounds]

ROUNDS = 6
MOST_SOUNDS = 2  # That one letter spells.
NO_SOUND = 0  # The phonemes are numbered from 1.
# Without a price on pairs, a letter would swallow its neighbour's phoneme and leave it silent.
PAIR_PRICE = 0.1
# The price of a consonant letter whose last phoneme is a vowel, or the reverse.
CROSSING_PRICE = 0.02
LEAST_CHANCE = 1e-9  # Of anything, so that every word has an alignment.
LEAST_DIVISOR = 1e-300
TIE_BREAK = 1e-9  # Taken off for each phoneme, so that on a tie the later letter is the silent one.


class _Batch:
    """Words with the same numbers of letters and phonemes, so that numpy can align them all at once."""

    def __init__(self, words: Sequence[Word], letters: dict[str, int], sounds: dict[str, int]) -> None:
        self.words = words
        size = len(sounds) + 1
        spelled = np.array([[letters[letter] for letter in word] for word, _ in words]).T
        said = np.array([[sounds[unstressed(sound)] for sound in said] for _, said in words]).T
        silent = spelled[:, None, :] * size * size
        self.rows = len(spelled)
        self.columns = len(said) + 1
        # cells[k][i, j, word] indexes the table at "letter i spells the k phonemes from j on".
        self.cells = [
            np.repeat(silent, self.columns, axis=1),
            silent + said[None],
            silent + (said[:-1] * size + said[1:])[None],
        ]

    def _forward(self, table: Floats, combine: np.ufunc) -> Floats:
        """At [i, j, word], the chance that i letters spell j phonemes: in all ways, or in the best."""
        reach = np.zeros((self.rows + 1, self.columns, len(self.words)))
        reach[0, 0] = 1
        for i in range(self.rows):
            for k, cells in enumerate(self.cells):
                onward = reach[i, : self.columns - k] * table[cells[i]]
                combine(reach[i + 1, k:], onward, out=reach[i + 1, k:])
        return reach

    def expected_counts(self, table: Floats) -> Floats:
        """How often each cell of the table is used, over all alignments by their chances."""
        reach = self._forward(table, np.add)
        counts = np.zeros_like(table)
        rest = np.zeros_like(reach[0])  # The chance of the rest of a word, as a share of the whole's.
        rest[-1] = 1 / np.maximum(reach[-1, -1], LEAST_DIVISOR)
        for i in reversed(range(self.rows)):
            earlier = np.zeros_like(rest)
            for k, cells in enumerate(self.cells):
                onward = table[cells[i]] * rest[k:]
                earlier[: self.columns - k] += onward
                np.add.at(counts, cells[i].ravel(), (reach[i, : self.columns - k] * onward).ravel())
            rest = earlier
        return counts

    def best(self, table: Floats) -> Iterator[list[Piece]]:
        """Each word's likeliest alignment, with a piece for each letter, traced back from its end."""
        reach = self._forward(table, np.maximum)
        every = np.arange(len(self.words))
        end = np.full(len(every), self.columns - 1)
        ends = [end]
        for i in reversed(range(self.rows)):
            chances = np.full((len(self.cells), len(every)), -1.0)
            for k, cells in enumerate(self.cells[: self.columns]):
                start = np.maximum(end - k, 0)
                chance = reach[i, start, every] * table[cells[i, start, every]]
                chances[k] = np.where(end >= k, chance * (1 - TIE_BREAK * k), -1)
            end = end - chances.argmax(axis=0)
            ends.append(end)
        for (word, said), cuts in zip(self.words, np.array(ends[::-1]).T.tolist(), strict=True):
            yield [Piece(letter, said[cuts[i] : cuts[i + 1]]) for i, letter in enumerate(word)]


def align(words: Sequence[Word], graphemes: Collection[str], vowels: Collection[str]) -> list[Alignment]:
    """An alignment for each word. One with too many phonemes for its letters is a single piece."""
    every_sound = {sound for _, said in words for sound in said}
    letters = {letter: n for n, letter in enumerate(sorted({each for word, _ in words for each in word}))}
    sounds = {sound: n for n, sound in enumerate(sorted(set(map(unstressed, every_sound))), NO_SOUND + 1)}
    by_shape = defaultdict(list)
    for word, said in words:
        if len(said) <= MOST_SOUNDS * len(word):
            by_shape[len(word), len(said)].append((word, said))
    batches = [_Batch(group, letters, sounds) for group in by_shape.values()]
    vowel_sounds = {unstressed(sound) for sound in every_sound if is_vowel(sound)}
    table = _learned(batches, _prices(letters, sounds, vowels, vowel_sounds))
    found = {
        word: _grouped(pieces, graphemes, vowels)
        for batch in batches
        for word, pieces in zip(batch.words, batch.best(table), strict=True)
    }
    return [found.get((word, said), (Piece(word, said),)) for word, said in words]


def _prices(
    letters: dict[str, int], sounds: dict[str, int], vowels: Collection[str], vowel_sounds: Collection[str]
) -> Floats:
    """What each chance is multiplied by, whatever is learned."""
    prices = np.full((len(letters), len(sounds) + 1, len(sounds) + 1), PAIR_PRICE)
    prices[:, NO_SOUND, :] = 1
    for letter, row in letters.items():
        for sound, column in sounds.items():
            if (letter in vowels) != (sound in vowel_sounds):
                prices[row, :, column] *= CROSSING_PRICE
    return prices


def _learned(batches: list[_Batch], prices: Floats) -> Floats:
    """The table, after some rounds of counting under it and making it anew from the counts."""
    table = prices.ravel()
    for _ in range(ROUNDS):
        counts = np.sum([batch.expected_counts(table) for batch in batches], axis=0).reshape(prices.shape)
        shares = counts / counts.sum(axis=(1, 2), keepdims=True)
        table = (prices * (shares + LEAST_CHANCE)).ravel()
    return table


def _grouped(pieces: list[Piece], graphemes: Collection[str], vowels: Collection[str]) -> Alignment:
    """Join the letters of each grapheme in which all but one are silent."""
    _silence_joining_vowels(pieces, graphemes, vowels)
    grouped = []
    start = 0
    while start < len(pieces):
        grouped.append(_longest_grapheme(pieces[start : start + LONGEST_GRAPHEME], graphemes, vowels))
        start += len(grouped[-1].letters)
    return tuple(grouped)


def _silence_joining_vowels(pieces: list[Piece], graphemes: Collection[str], vowels: Collection[str]) -> None:
    """Of two vowel letters with one sound, make that silent which can join its neighbour: ti-o-n."""
    for i in range(1, len(pieces) - 1):
        before, first, second = pieces[i - 1 : i + 2]
        if first.letters in vowels and second.letters in vowels and not second.sounds:
            if (
                before.letters + first.letters in graphemes
                and first.letters + second.letters not in graphemes
            ):
                pieces[i : i + 2] = Piece(first.letters, ()), Piece(second.letters, first.sounds)


def _longest_grapheme(pieces: list[Piece], graphemes: Collection[str], vowels: Collection[str]) -> Piece:
    """The most letters at the start that are one piece. If the first is a vowel, so must the sound be."""
    for length in range(len(pieces), 1, -1):
        letters = "".join(piece.letters for piece in pieces[:length])
        heard = [piece.sounds for piece in pieces[:length] if piece.sounds]
        if letters in graphemes and len(heard) <= 1:
            sounds = heard[0] if heard else ()
            if letters[0] not in vowels or not sounds or is_vowel(sounds[-1]):
                return Piece(letters, sounds)
    return pieces[0]
