"""Guess the pronunciation of new words by analogy with aligned ones.

A guess is the sequence of pieces that is likeliest under joint n-gram models (after Bisani and Ney) with
Kneser-Ney smoothing. It weighs a whole word at once, which no single rule can, so its guesses for words that
CMUdict lacks make good extra examples to learn rules from.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

from tools.english.align import LONGEST_GRAPHEME, Alignment, Piece, unstressed

History = tuple[int, ...]

ORDER = 6
DISCOUNTS = (0.0, 0.8, 1.2, 1.5)  # taken from a count of 0, 1, 2 and more
BEAM = 12
LEAST_USES = 3  # a rarer piece is a slip or a foreign spelling
HOPELESS = 1e-5  # how far behind the best a partial guess may fall
SYLLABLE_BONUS = 30.0  # offsets the syllable models' liking for fewer syllables
EDGE = 0


class _Model:
    def __init__(self, sequences: Iterable[History]) -> None:
        counts: dict[History, Counter[int]] = defaultdict(Counter)
        for sequence in sequences:
            padded = (EDGE, *sequence, EDGE)
            for end in range(1, len(padded)):
                counts[padded[max(0, end - ORDER + 1) : end]][padded[end]] += 1
        for length in range(ORDER - 1, 0, -1):
            for history in [history for history in counts if len(history) == length]:
                counts[history[1:]].update(counts[history].keys())
        # For each history: the discounted chances of what followed it, and the share left for the rest.
        self.table: dict[History, tuple[dict[int, float], float]] = {}
        for history, following in counts.items():
            total = following.total()
            kept = {piece: (n - DISCOUNTS[min(n, 3)]) / total for piece, n in following.items()}
            self.table[history] = kept, 1 - sum(kept.values())

    def chances(self, history: History, pieces: Sequence[int]) -> list[float]:
        chances = [1e-4] * len(pieces)
        for start in range(len(history), max(-1, len(history) - ORDER), -1):
            found = self.table.get(history[start:])
            if found is None:
                break
            kept, rest = found
            chances = [
                kept.get(piece, 0) + rest * chance for piece, chance in zip(pieces, chances, strict=True)
            ]
        return chances

    def chance(self, sequence: History) -> float:
        padded = (EDGE, *sequence, EDGE)
        product = 1.0
        for end in range(1, len(padded)):
            product *= self.chances(padded[:end], padded[end : end + 1])[0]
        return product


class Analogy:
    """Searches leftward with a model of all words; models of the ordinary ones help to pick the winner."""

    def __init__(self, every: Sequence[Alignment], ordinary: Sequence[Alignment]) -> None:
        uses = Counter(piece for word in every for piece in word)
        self.pieces = [Piece("", ()), *uses]
        number = {piece: n for n, piece in enumerate(self.pieces)}
        self.mains = [sum(sound.endswith("1") for sound in piece.sounds) for piece in self.pieces]
        self.spelling: dict[str, list[int]] = defaultdict(list)
        for piece, count in uses.items():
            if count >= LEAST_USES:
                self.spelling[piece.letters].append(number[piece])
        numbered = [[tuple(number[piece] for piece in word) for word in words] for words in (every, ordinary)]
        self.leftward = [_Model(word[::-1] for word in words) for words in numbered]
        self.rightward = [_Model(words) for words in numbered]
        weak = Counter(sound for piece in uses.elements() for sound in piece.sounds if sound.endswith("0"))
        self.neutral = unstressed(max(weak, key=weak.__getitem__, default=""))
        self.symbols: dict[Hashable, int] = defaultdict(itertools.count(EDGE + 1).__next__)
        self.vowels, self.rhythm = map(_Model, zip(*map(self._syllables, ordinary), strict=True))

    def guess(self, word: str) -> Alignment | None:
        """The likeliest alignment with one main stress, if there is any."""
        partial: list[list[tuple[float, History, int]]] = [[] for _ in range(len(word) + 1)]
        partial[-1].append((1.0, (EDGE,), 0))
        for end in range(len(word), 0, -1):
            options = [
                piece
                for start in range(max(0, end - LONGEST_GRAPHEME), end)
                for piece in self.spelling.get(word[start:end], ())
            ]
            beam = sorted(partial[end], reverse=True)[:BEAM]
            for so_far, history, mains in beam:
                floor = HOPELESS * beam[0][0] / so_far
                for piece, chance in zip(options, self.leftward[0].chances(history, options), strict=True):
                    if chance > floor and mains + self.mains[piece] <= 1:
                        partial[end - len(self.pieces[piece].letters)].append(
                            (so_far * chance, (*history, piece), mains + self.mains[piece])
                        )
        ended = [
            (so_far * self.leftward[0].chances(history, [EDGE])[0], history[:0:-1])
            for so_far, history, mains in partial[0]
            if mains
        ]
        if not ended:
            return None
        _, best = max(
            (chance * self._support(pieces), pieces) for chance, pieces in sorted(ended, reverse=True)[:BEAM]
        )
        return tuple(self.pieces[piece] for piece in best)

    def _support(self, pieces: History) -> float:
        """What the other models make of a guess."""
        vowels, rhythm = self._syllables([self.pieces[piece] for piece in pieces])
        return (
            self.leftward[1].chance(pieces[::-1])
            * self.rightward[0].chance(pieces)
            * self.rightward[1].chance(pieces)
            * self.vowels.chance(vowels)
            * self.rhythm.chance(rhythm) ** 2
            * SYLLABLE_BONUS ** len(vowels)
        )

    def _syllables(self, word: Sequence[Piece]) -> tuple[History, History]:
        """Two views of a word's syllables, last first, which let a model see past the consonants.

        One has each vowel and its spelling, the other only its stress. Both say whether no consonant
        follows, one, or more.
        """
        vowels, rhythm = [], []
        letters = sounds = 0
        for piece in reversed(word):
            vowel = next((sound for sound in reversed(piece.sounds) if sound != unstressed(sound)), None)
            if vowel is None:
                letters += len(piece.letters)
                sounds += len(piece.sounds)
                continue
            vowels.append(self.symbols[piece.letters, vowel, min(letters, 2)])
            rhythm.append(self.symbols[vowel[-1], unstressed(vowel) == self.neutral, min(sounds, 2)])
            letters = sounds = 0
        return tuple(vowels), tuple(rhythm)
