"""Induce the letter rules from CMUdict, and write them as Delta."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tools.english.analogy import Analogy
from tools.english.contexts import FOCUS, Fact, context, facts_after, facts_before
from tools.english.corpus import notice
from tools.english.decision_list import Example, Rule, learn
from tools.english.pieces import LONGEST_GRAPHEME, Alignment, Piece, is_vowel, spelling_of, stress_of
from tools.english.spelling import Spelling

LEAST_GAIN = 1.5  # In words: what only one word needs belongs in the lexicon.
PRICE = 0.5  # Of one more condition in a rule.
PRICE_OF_LENGTH = 0.03  # Of each item in a condition.
EXAMPLES_SHOWN = 2
EXAMPLE_LENGTH = 6  # The words that are shown are those nearest to this length.
COMMENT_COLUMN = 76

HEADER = """\
-- Letter-to-sound rules, induced from CMUdict by `python -m tools.english rules`. Do not edit.
--
-- A root is scanned leftward, and at each place the first rule that fits applies, so each letter's
-- exceptions come before its usual sound. The classes and patterns are in spelling.dl. A comment gives
-- words that need the rule, with its letters in capitals; those marked * were guessed by analogy.
--
{notice}
rules letter-rules %letter -> %phoneme leftward fence %morph;
"""
FOOTER = """\
  '\\'' -> 0;
end letter-rules;
"""


def guess(
    words: Iterable[str], every: Sequence[Alignment], ordinary: Sequence[Alignment], spelling: Spelling
) -> list[Alignment]:
    """Pronunciations by analogy for words that CMUdict lacks."""

    def folded(known: Sequence[Alignment]) -> list[Alignment]:
        return [tuple(map(spelling.fold, word)) for word in known]

    analogy = Analogy(folded(every), folded(ordinary))
    return [found for word in words if (found := analogy.guess(word))]


def letter_rules(known: Iterable[Alignment], guessed: Iterable[Alignment], spelling: Spelling) -> str:
    """The source of letter-rules.dl."""
    lessons = _Lessons(spelling)
    for word in known:
        lessons.add(word, is_guess=False)
    for word in guessed:
        lessons.add(word, is_guess=True)
    blocks = [lessons.source_for(letter) for letter in sorted(lessons.examples)]
    return HEADER.format(notice=notice()) + "\n".join([*blocks, FOOTER])


class _Origin(NamedTuple):
    """Where an example comes from."""

    word: str  # With the piece's letters in capitals.
    piece: Piece  # Before folding.
    is_guess: bool


class _Lessons:
    """Each piece of each word as an example, filed under its last letter, which the scan meets first."""

    def __init__(self, spelling: Spelling) -> None:
        self.spelling = spelling
        self.examples: dict[str, list[Example[Piece]]] = defaultdict(list)
        self._origins: dict[str, list[_Origin]] = defaultdict(list)
        self._numbers: dict[Fact, int] = {}

    def add(self, word: Alignment, is_guess: bool) -> None:
        """Add a word's pieces from the right, as the rules will meet them."""
        letters = spelling_of(word)
        end = len(letters)
        stresses: list[str] = []  # Of the vowels after the piece.
        for piece in reversed(word):
            folded, start, last_letter = self.spelling.fold(piece), end - len(piece.letters), letters[end - 1]
            self.examples[last_letter].append(self._example(folded, letters[:end], letters[end:], stresses))
            shown = letters[:start] + piece.letters.upper() + letters[end:]
            self._origins[last_letter].append(_Origin(shown, piece, is_guess))
            stresses = [stress_of(sound) for sound in folded.sounds if is_vowel(sound)] + stresses
            end = start

    def _example(self, piece: Piece, up_to: str, after: str, stresses: list[str]) -> Example[Piece]:
        """The piece that ends the letters `up_to`.

        A rule for any grapheme that ends there could take it, so it has the facts of them all.
        """
        ahead = self._numbered(facts_after(self.spelling, after, stresses))
        behind = {}
        for start in range(max(0, len(up_to) - LONGEST_GRAPHEME), len(up_to)):
            focus = up_to[start:]
            if len(focus) == 1 or focus in self.spelling.graphemes:
                behind[focus] = self._numbered(facts_before(self.spelling, up_to[:start], focus))
        facts = [*ahead, *(fact for some in behind.values() for fact in some)]
        usable = behind[piece.letters] + ahead
        return Example(piece, 1.0, np.array(facts, dtype=np.int32), np.array(usable, dtype=np.int32))

    def _numbered(self, facts: Iterable[Fact]) -> list[int]:
        return [self._numbers.setdefault(fact, len(self._numbers)) for fact in facts]

    def source_for(self, letter: str) -> str:
        """The rules for the graphemes that end in a letter, one to a line."""
        facts, lines = list(self._numbers), []
        for rule in self._rules_for(letter):
            origins = [self._origins[letter][number] for number in rule.corrected]
            lines.append(_line(rule.outcome, [facts[number] for number in rule.conditions], origins))
        return "".join(lines)

    def _rules_for(self, letter: str) -> list[Rule[Piece]]:
        """Learn a letter's rules. They end with one that has no context, so that it always has a sound."""
        examples = self.examples[letter]
        rules = learn(examples, [_price(fact) for fact in self._numbers], LEAST_GAIN)
        no_context = (self._numbers[Fact(FOCUS, (letter,))],)
        for index, rule in enumerate(rules):
            if rule.conditions == no_context:
                return rules[: index + 1]
        usual = _commonest(each.outcome for each in examples if each.outcome.letters == letter)
        instances = [number for number, example in enumerate(examples) if example.outcome == usual]
        return [*rules, Rule(no_context, usual, instances)]


def _price(fact: Fact) -> float:
    return 0 if fact.side == FOCUS else PRICE + PRICE_OF_LENGTH * len(fact.items)


def _commonest(pieces: Iterable[Piece]) -> Piece:
    counts = Counter(pieces)
    return max(counts, key=lambda piece: counts[piece])


def _line(outcome: Piece, facts: list[Fact], origins: list[_Origin]) -> str:
    """A rule, and a comment with words that need it."""
    # Of the sounds that were folded together, say the one that CMUdict prefers in these words.
    piece = _commonest([origin.piece for origin in origins if not origin.is_guess] or [outcome])
    change = f"{' '.join(piece.letters)} -> {' '.join(piece.sounds) or 0}"
    rule = f"  {change} {context(facts)}".rstrip() + ";"
    words = {f"{origin.word}*" if origin.is_guess else origin.word for origin in origins}
    best = sorted(words, key=lambda word: ("*" in word, abs(len(word) - EXAMPLE_LENGTH), word))
    return f"{rule:{COMMENT_COLUMN - 1}} -- {', '.join(best[:EXAMPLES_SHOWN])}\n"
