"""Find which letters of each word spell which of its phonemes.

Expectation maximisation learns how likely each letter is to spell no phoneme, one or two. The likeliest
alignment is then regrouped into graphemes, so that `sh` or `eigh` is one piece.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Sounds = tuple[str, ...]
Floats = NDArray[np.float64]

ROUNDS = 6
# Without a price on pairs, a letter would swallow its neighbour's phoneme and leave it silent.
PAIR_PRICE = 0.1
# The price of a consonant letter whose last phoneme is a vowel, or the reverse.
CROSSING_PRICE = 0.02
LONGEST_GRAPHEME = 4


class Piece(NamedTuple):
    """Letters and the phonemes that they spell."""

    letters: str
    sounds: Sounds


Alignment = tuple[Piece, ...]


def unstressed(sound: str) -> str:
    return sound.rstrip("012")


class _Batch:
    """Words with the same numbers of letters and phonemes, so that numpy can align them all at once."""

    def __init__(self, words: Sequence[tuple[str, Sounds]], letters: dict[str, int], sounds: dict[str, int]):
        self.words = words
        size = len(sounds) + 1
        spelled = np.array([[letters[letter] for letter in word] for word, _ in words]).T
        said = np.array([[sounds[unstressed(sound)] + 1 for sound in said] for _, said in words]).T
        silent = spelled[:, None, :] * size * size
        self.columns = len(said) + 1
        # cells[k][i, j, word] indexes the table at "letter i spells the k phonemes from j on".
        self.cells = [
            np.repeat(silent, self.columns, axis=1),
            silent + said[None],
            silent + (said[:-1] * size + said[1:])[None],
        ]

    def forward(self, table: Floats, combine: np.ufunc) -> Floats:
        rows, columns, count = self.cells[0].shape
        reach = np.zeros((rows + 1, columns, count))
        reach[0, 0] = 1
        for i in range(rows):
            for k, cells in enumerate(self.cells):
                combine(reach[i + 1, k:], reach[i, : columns - k] * table[cells[i]], out=reach[i + 1, k:])
        return reach

    def expected_counts(self, table: Floats) -> Floats:
        reach = self.forward(table, np.add)
        counts = np.zeros_like(table)
        rest = np.zeros_like(reach[0])
        rest[-1] = 1 / np.maximum(reach[-1, -1], 1e-300)
        for i in reversed(range(len(reach) - 1)):
            earlier = np.zeros_like(rest)
            for k, cells in enumerate(self.cells):
                onward = table[cells[i]] * rest[k:]
                earlier[: self.columns - k] += onward
                np.add.at(counts, cells[i].ravel(), (reach[i, : self.columns - k] * onward).ravel())
            rest = earlier
        return counts

    def best(self, table: Floats) -> Iterable[list[Piece]]:
        reach = self.forward(table, np.maximum)
        every = np.arange(len(self.words))
        end = np.full(len(every), self.columns - 1)
        ends = [end]
        for i in reversed(range(len(reach) - 1)):
            chances = np.full((3, len(every)), -1.0)
            for k, cells in enumerate(self.cells):
                if k < self.columns:
                    start = np.maximum(end - k, 0)
                    chance = reach[i, start, every] * table[cells[i, start, every]]
                    # On a tie the later letter is the silent one, whatever the rounding.
                    chances[k] = np.where(end >= k, chance * (1 - 1e-9 * k), -1)
            end = end - chances.argmax(axis=0)
            ends.append(end)
        for (word, said), cuts in zip(self.words, np.array(ends[::-1]).T.tolist(), strict=True):
            yield [Piece(letter, said[cuts[i] : cuts[i + 1]]) for i, letter in enumerate(word)]


def _grouped(pieces: list[Piece], graphemes: Collection[str], vowels: Collection[str]) -> Alignment:
    """Join the letters of each grapheme in which all but one are silent."""
    for i in range(1, len(pieces) - 1):
        (before, _), (first, sounds), (second, others) = pieces[i - 1 : i + 2]
        # Of two vowel letters, the silent one is that which can join its neighbour: ti-o-n.
        if first in vowels and second in vowels and not others:
            if before + first in graphemes and first + second not in graphemes:
                pieces[i : i + 2] = Piece(first, ()), Piece(second, sounds)
    result = []
    start = 0
    while start < len(pieces):
        piece = pieces[start]
        for end in range(min(start + LONGEST_GRAPHEME, len(pieces)), start + 1, -1):
            letters = "".join(part.letters for part in pieces[start:end])
            heard = [part.sounds for part in pieces[start:end] if part.sounds]
            if letters not in graphemes or len(heard) > 1:
                continue
            sounds = heard[0] if heard else ()
            if letters[0] not in vowels or not sounds or sounds[-1] != unstressed(sounds[-1]):
                piece = Piece(letters, sounds)
                break
        result.append(piece)
        start += len(piece.letters)
    return tuple(result)


def align(
    words: Sequence[tuple[str, Sounds]], graphemes: Collection[str], vowels: Collection[str]
) -> list[Alignment]:
    """An alignment for each word. One with over two phonemes a letter is a single piece."""
    letters = {letter: n for n, letter in enumerate(sorted({c for word, _ in words for c in word}))}
    sounds = {sound: n for n, sound in enumerate(sorted({unstressed(s) for _, said in words for s in said}))}
    shapes = defaultdict(list)
    for word, said in words:
        if len(said) <= 2 * len(word):
            shapes[len(word), len(said)].append((word, said))
    batches = [_Batch(group, letters, sounds) for group in shapes.values()]
    price = np.full((len(letters), len(sounds) + 1, len(sounds) + 1), PAIR_PRICE)
    price[:, 0, :] = 1
    syllabic = {unstressed(sound) for _, said in words for sound in said if sound != unstressed(sound)}
    for letter, row in letters.items():
        for sound, column in sounds.items():
            if (letter in vowels) != (sound in syllabic):
                price[row, :, column + 1] *= CROSSING_PRICE
    table = price.ravel()
    for _ in range(ROUNDS):
        counts = np.sum([batch.expected_counts(table) for batch in batches], axis=0).reshape(price.shape)
        table = (price * (counts / counts.sum(axis=(1, 2), keepdims=True) + 1e-9)).ravel()
    found = {
        word: _grouped(pieces, graphemes, vowels)
        for batch in batches
        for word, pieces in zip(batch.words, batch.best(table), strict=True)
    }
    return [found.get((word, said), (Piece(word, said),)) for word, said in words]
