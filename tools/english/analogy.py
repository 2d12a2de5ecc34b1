"""Guess the pronunciation of new words by analogy with aligned ones.

A guess is the sequence of pieces that is likeliest under joint n-gram models (after Bisani and Ney). It
weighs a whole word at once, which no single rule can, so its guesses for words that CMUdict lacks make
good extra examples to learn rules from.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from tools.english.ngrams import EDGE, History, NgramModel
from tools.english.pieces import (
    LONGEST_GRAPHEME,
    WEAK,
    Alignment,
    Piece,
    is_vowel,
    main_stresses,
    stress_of,
    unstressed,
)

BEAM = 12
LEAST_USES = 3  # A rarer piece is a slip or a foreign spelling.
HOPELESS = 1e-5  # How far behind the best a partial guess may fall.
RHYTHM_WEIGHT = 2  # How many times the model of stress has its say.
SYLLABLE_BONUS = 30.0  # Offsets the syllable models' liking for fewer syllables.
MANY_CONSONANTS = 2  # The syllable models do not tell more apart.


class _Partial(NamedTuple):
    """A guess for the end of a word. These sort by their chance."""

    chance: float
    history: History  # EDGE, and then the numbers of its pieces from the right.
    main_stresses: int


class Analogy:
    """Searches leftward with a model of all words; models of the ordinary ones help to pick the winner."""

    def __init__(self, every: Sequence[Alignment], ordinary: Sequence[Alignment]) -> None:
        uses = Counter(piece for word in every for piece in word)
        self._pieces = [Piece("", ()), *uses]  # By their numbers, of which the first is EDGE.
        number_of = {piece: number for number, piece in enumerate(self._pieces)}
        self._main_stresses = [main_stresses((piece,)) for piece in self._pieces]
        self._spelled_by: dict[str, list[int]] = defaultdict(list)
        for piece, count in uses.items():
            if count >= LEAST_USES:
                self._spelled_by[piece.letters].append(number_of[piece])

        all_words = [tuple(number_of[piece] for piece in word) for word in every]
        ordinary_words = [tuple(number_of[piece] for piece in word) for word in ordinary]
        self._leftward = NgramModel(word[::-1] for word in all_words)
        self._ordinary_leftward = NgramModel(word[::-1] for word in ordinary_words)
        self._rightward = NgramModel(all_words)
        self._ordinary_rightward = NgramModel(ordinary_words)

        sounds = (sound for piece in uses.elements() for sound in piece.sounds)
        weak = Counter(sound for sound in sounds if stress_of(sound) == WEAK)
        self._neutral_vowel = unstressed(max(weak, key=lambda sound: weak[sound], default=""))
        self._symbols: dict[Hashable, int] = {}
        syllables = [self._syllables(word) for word in ordinary]
        self._vowels = NgramModel(vowels for vowels, _ in syllables)
        self._rhythm = NgramModel(rhythm for _, rhythm in syllables)

    def guess(self, word: str) -> Alignment | None:
        """The likeliest alignment with one main stress, if there is any."""
        ended = [
            (chance * self._leftward.chance_next(history, EDGE), history[1:][::-1])
            for chance, history, stresses in self._search(word)
            if stresses == 1
        ]
        if not ended:
            return None
        finalists = sorted(ended, reverse=True)[:BEAM]
        _, best = max((chance * self._support(pieces), pieces) for chance, pieces in finalists)
        return tuple(self._pieces[piece] for piece in best)

    def _search(self, word: str) -> list[_Partial]:
        """Guesses for the whole word, by a beam search from its end."""
        starting_at: list[list[_Partial]] = [[] for _ in word]
        starting_at.append([_Partial(1.0, (EDGE,), 0)])
        for end in range(len(word), 0, -1):
            options = [
                piece
                for start in range(max(0, end - LONGEST_GRAPHEME), end)
                for piece in self._spelled_by.get(word[start:end], ())
            ]
            beam = sorted(starting_at[end], reverse=True)[:BEAM]
            for partial in beam:
                floor = HOPELESS * beam[0].chance / partial.chance
                chances = self._leftward.chances(partial.history, options)
                for piece, chance in zip(options, chances, strict=True):
                    stresses = partial.main_stresses + self._main_stresses[piece]
                    if chance > floor and stresses <= 1:
                        longer = _Partial(partial.chance * chance, (*partial.history, piece), stresses)
                        starting_at[end - len(self._pieces[piece].letters)].append(longer)
        return starting_at[0]

    def _support(self, pieces: History) -> float:
        """What the other models make of a guess."""
        vowels, rhythm = self._syllables([self._pieces[piece] for piece in pieces])
        return (
            self._ordinary_leftward.chance(pieces[::-1])
            * self._rightward.chance(pieces)
            * self._ordinary_rightward.chance(pieces)
            * self._vowels.chance(vowels)
            * self._rhythm.chance(rhythm) ** RHYTHM_WEIGHT
            * SYLLABLE_BONUS ** len(vowels)
        )

    def _syllables(self, word: Sequence[Piece]) -> tuple[History, History]:
        """Two views of a word's syllables, last first, which let a model see past the consonants.

        One has each vowel and its spelling, the other only its stress. Both say whether no consonant
        follows, one, or more.
        """
        vowels, rhythm = [], []
        letters = sounds = 0  # Of the consonants after a vowel.
        for piece in reversed(word):
            vowel = next(filter(is_vowel, reversed(piece.sounds)), None)
            if vowel is None:
                letters += len(piece.letters)
                sounds += len(piece.sounds)
                continue
            is_neutral = unstressed(vowel) == self._neutral_vowel
            vowels.append(self._symbol(piece.letters, vowel, min(letters, MANY_CONSONANTS)))
            rhythm.append(self._symbol(stress_of(vowel), is_neutral, min(sounds, MANY_CONSONANTS)))
            letters = sounds = 0
        return tuple(vowels), tuple(rhythm)

    def _symbol(self, *description: Hashable) -> int:
        return self._symbols.setdefault(description, EDGE + 1 + len(self._symbols))
