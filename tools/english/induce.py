"""Induce the letter rules from CMUdict, and write them as Delta."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tools.english.align import LONGEST_GRAPHEME, Alignment, Piece, unstressed
from tools.english.analogy import Analogy
from tools.english.corpus import notice, spelling_of
from tools.english.decision_list import Example, Rule, learn
from tools.english.spelling import Fact, Spelling, context

LEAST_GAIN = 1.5  # in words: what only one word needs belongs in the lexicon
PRICE = 0.5  # of one more condition in a rule
PRICE_OF_LENGTH = 0.03  # of each item in a condition
EXAMPLES_SHOWN = 2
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


def guess(
    words: Iterable[str], every: Sequence[Alignment], ordinary: Sequence[Alignment], spelling: Spelling
) -> list[Alignment]:
    """Pronunciations by analogy for words that CMUdict lacks."""
    analogy = Analogy(*([tuple(map(spelling.fold, word)) for word in group] for group in (every, ordinary)))
    return [found for word in words if (found := analogy.guess(word))]


class _Lessons:
    """Each piece of each word as an example, filed under the last of its letters."""

    def __init__(self, spelling: Spelling) -> None:
        self.spelling = spelling
        self.numbers: dict[Fact, int] = {}
        self.examples: dict[str, list[Example[Piece]]] = defaultdict(list)
        # For each example: the word as a comment shows it, and the piece before folding, if it is CMUdict's.
        self.sources: dict[str, list[tuple[str, Piece | None]]] = defaultdict(list)

    def numbered(self, facts: Iterable[Fact]) -> list[int]:
        return [self.numbers.setdefault(fact, len(self.numbers)) for fact in facts]

    def add(self, word: Alignment, is_guess: bool) -> None:
        letters = spelling_of(word)
        end = len(letters)
        stresses: list[str] = []
        for piece in reversed(word):
            folded = self.spelling.fold(piece)
            after = self.numbered(self.spelling.after(letters[end:], stresses))
            before = {
                letters[start:end]: self.numbered(self.spelling.before(letters[:start], letters[start:end]))
                for start in range(max(0, end - LONGEST_GRAPHEME), end)
                if start == end - 1 or letters[start:end] in self.spelling.graphemes
            }
            facts = np.array([*after, *(fact for facts in before.values() for fact in facts)], dtype=np.int32)
            usable = np.array(before[piece.letters] + after, dtype=np.int32)
            self.examples[letters[end - 1]].append(Example(folded, 1.0, facts, usable))
            start = end - len(piece.letters)
            shown = letters[:start] + piece.letters.upper() + letters[end:]
            self.sources[letters[end - 1]].append((shown + "*", None) if is_guess else (shown, piece))
            stresses[:0] = [sound[-1] for sound in folded.sounds if sound != unstressed(sound)]
            end = start

    def lines(self, letter: str) -> Iterator[str]:
        facts = list(self.numbers)
        prices = [0 if fact.side == "focus" else PRICE + PRICE_OF_LENGTH * len(fact.items) for fact in facts]
        examples = self.examples[letter]
        rules = learn(examples, prices, LEAST_GAIN)
        # Whatever was learned, no letter is left without a sound.
        alone = [number for number, example in enumerate(examples) if example.outcome.letters == letter]
        ((usual, _),) = Counter(examples[number].outcome for number in alone).most_common(1)
        last_resort = (self.numbers[Fact("focus", (letter,))],)
        if all(rule.conditions != last_resort for rule in rules):
            rules.append(
                Rule(last_resort, usual, [number for number in alone if examples[number].outcome == usual])
            )
        for rule in rules:
            sources = [self.sources[letter][number] for number in rule.corrected]
            # Of the sounds that were folded together, say the one that CMUdict prefers in these words.
            ((piece, _),) = Counter([piece for _, piece in sources if piece] or [rule.outcome]).most_common(1)
            words = sorted(
                {word for word, _ in sources}, key=lambda word: ("*" in word, abs(len(word) - 6), word)
            )
            change = f"{' '.join(piece.letters)} -> {' '.join(piece.sounds) or 0}"
            text = f"  {change} {context([facts[number] for number in rule.conditions])}".rstrip() + ";"
            yield f"{text:{COMMENT_COLUMN - 1}} -- {', '.join(words[:EXAMPLES_SHOWN])}\n"
            if rule.conditions == last_resort:
                break


def letter_rules(known: Iterable[Alignment], guessed: Iterable[Alignment], spelling: Spelling) -> str:
    """The source of letter-rules.dl."""
    lessons = _Lessons(spelling)
    for words, is_guess in ((known, False), (guessed, True)):
        for word in words:
            lessons.add(word, is_guess)
    blocks = ["".join(lessons.lines(letter)) for letter in sorted(lessons.examples)]
    return HEADER.format(notice=notice()) + "\n".join([*blocks, "  '\\'' -> 0;\nend letter-rules;\n"])
