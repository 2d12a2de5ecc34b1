"""Find what the compiled rules get wrong, and write just that as dictionaries.

First each word is read as one root, and its wrong pieces are fixed from the right until the rules manage the
rest. Then, from short words to long, a word is listed if morphology cannot build it from those listed.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

from tools.english.lexicon_source import TITLES, built_words, dictionary, entry
from tools.english.pieces import (
    MAIN,
    Alignment,
    Sounds,
    is_vowel,
    sounds_of,
    stress_of,
    unstressed,
    with_one_main_stress,
)
from tools.english.spelling import Spelling
from tools.english.trial import Result, Trial

# Words are settled a length at a time, or an inflection would be listed along with its stem.
LENGTHS = range(2, 15)
# Short words make up most of any text, so theirs are whole entries, which save running the rules.
LONGEST_WHOLE = 4
MOST_ROUNDS = 5  # A word that is still wrong after so many corrections is given whole.


class Lexicon:
    """Chooses the entries. `variants` has each word's pronunciations, of which an entry gives the first."""

    def __init__(
        self,
        variants: Mapping[str, Sequence[Alignment]],
        ordinary: Collection[str],
        spelling: Spelling,
        trial: Trial,
    ) -> None:
        self.variants = {
            word: [with_one_main_stress(one) for one in found] for word, found in variants.items()
        }
        self.wanted = {word: first for word, (first, *_) in self.variants.items()}
        self.ordinary = ordinary
        self.spelling = spelling
        self.trial = trial
        self.fixed: dict[str, set[int]] = {
            word: set() for word in variants
        }  # The pieces that an entry gives.
        self.listed: set[str] = set()  # The words that have an entry.
        self.built: set[str] = set()  # Those that need none, but are named so that they count as stems.

    def build(self) -> dict[str, str]:
        """The source of each dictionary, by the name of its file."""
        self._fix_roots()
        for shorter, longest in pairwise([0, *LENGTHS]):
            self._settle(word for word in self.variants if shorter < len(word) <= longest)
        # A new entry can change how any other word divides.
        while not self._settle(self.variants):
            pass
        return self._sources(self.listed, self.ordinary)

    def _fix_roots(self) -> None:
        """Find the pieces that each word's entry would have to give, one mistake in each round."""
        for word in self.variants:
            if len(word) <= LONGEST_WHOLE and word in self.ordinary:
                self._fix_whole(word)
        pending = sorted(self.variants)
        rounds = 0
        while pending:
            rounds += 1
            entries = {word for word in pending if self.fixed[word]}
            self._install(entries, ordinary=entries)
            results = self.trial.run(pending, "as-root=1")
            pending = []
            for word, result in results.items():
                if not self._is_right(word, result) and (mistake := self._last_mistake(word, result.pieces)):
                    if rounds < MOST_ROUNDS:
                        self.fixed[word] |= mistake
                        pending.append(word)
                    else:
                        self._fix_whole(word)

    def _fix_whole(self, word: str) -> None:
        self.fixed[word] = set(range(len(self.wanted[word])))

    def _last_mistake(self, word: str, said: Alignment) -> set[int]:
        """The unfixed pieces of the last stretch of letters that sounds wrong."""
        wanted = self.wanted[word]
        wanted_at, said_at = _piece_starts(wanted), _piece_starts(said)
        shared = sorted(wanted_at.keys() & said_at.keys())
        for start, end in reversed(list(pairwise(shared))):
            unfixed = set(range(wanted_at[start], wanted_at[end])) - self.fixed[word]
            right, given = wanted[wanted_at[start] : wanted_at[end]], said[said_at[start] : said_at[end]]
            if unfixed and self._as_judged(word, right) != self._as_judged(word, given):
                return unfixed
        return set()

    def _settle(self, words: Iterable[str]) -> bool:
        """List those of the words that need it, and tell whether none did."""
        self._install(self.listed, self.ordinary)
        before = len(self.listed), len(self.built)
        for word, result in self.trial.run([word for word in words if word not in self.listed]).items():
            # An ordinary root is listed even if the rules can read it, so that it is known as a stem.
            if not self._is_right(word, result) or (word in self.ordinary and "guessed" in result.morphs):
                self.listed.add(word)
            elif word in self.ordinary and not result.is_stem and word.isalpha():
                self.built.add(word)
        return before == (len(self.listed), len(self.built))

    # Judging

    def _is_right(self, word: str, result: Result) -> bool:
        """A root needs the first variant. A built word may have any with the same stressed vowel."""
        if len(result.morphs) == 1:
            return self._as_judged(word, result.pieces) == self._as_judged(word, self.wanted[word])
        said = self._folded(result.pieces)
        first, *others = map(self._folded, self.variants[word])
        return said == first or (said in others and _peak(said) == _peak(first))

    def _folded(self, pieces: Alignment) -> Sounds:
        return sounds_of(tuple(map(self.spelling.fold, pieces)))

    def _as_judged(self, word: str, pieces: Alignment) -> Sounds:
        """In an ordinary root the vowels must be exact, though their lesser stress need not be."""
        if word not in self.ordinary:
            return self._folded(pieces)
        pairs = zip(sounds_of(pieces), self._folded(pieces), strict=True)
        return tuple(folded if unstressed(folded) == unstressed(sound) else sound for sound, folded in pairs)

    # Writing

    def _sources(self, words: Collection[str], ordinary: Collection[str]) -> dict[str, str]:
        """The files in which these words have entries, by their names."""
        entries: dict[str, list[str]] = {name: [] for name in TITLES}
        for word in sorted(words):
            name = "ordinary-words" if word in ordinary else "proper-names"
            entries[name].append(entry(self.wanted[word], self.fixed[word]))
        sources = {f"{name}.dl": dictionary(name, found) for name, found in entries.items()}
        return {**sources, "built-words.dl": built_words(self.built.difference(words))}

    def _install(self, words: Collection[str], ordinary: Collection[str]) -> None:
        for name, source in self._sources(words, ordinary).items():
            self.trial.write(name, source)


def _piece_starts(word: Alignment) -> dict[int, int]:
    """For each count of letters at which a piece starts or the word ends, the count of pieces before it."""
    starts = accumulate((len(piece.letters) for piece in word), initial=0)
    return {letters: pieces for pieces, letters in enumerate(starts)}


def _peak(sounds: Sounds) -> tuple[int, str] | None:
    """How many vowels come before the one with main stress, and that vowel."""
    vowels = enumerate(filter(is_vowel, sounds))
    return next(((before, vowel) for before, vowel in vowels if stress_of(vowel) == MAIN), None)
