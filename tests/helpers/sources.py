"""Delta source for property tests: real programs, and nonsense that the grammar allows."""

import re
from collections import defaultdict

from hypothesis import assume
from hypothesis import strategies as st
from support import ROOT

from delta.syntax.grammar import KEYWORDS, PRODUCTIONS
from delta.syntax.lexer import tokens_of
from delta.syntax.parser import parse_text

PROGRAMS = sorted([*ROOT.glob("examples/*.dl"), *ROOT.glob("tests/programs/*/*.dl")])
# Those that compile, also from a text in memory, which one that includes itself does not.
SOUND_PROGRAMS = [
    path
    for path in PROGRAMS
    if not re.search(f'-- error:|include "{path.stem}"', path.read_text(encoding="utf-8"))
]
SPELLINGS = {
    **{kind: [word] for word, kind in KEYWORDS.items()},
    "NAME": ["a", "b", "tʃ", "long-name", "like", "at", "do"],
    "QUOTED": ["'a'", "' '", "' a'", "'-'", "'\\''", "']'", "'語'"],
    "STRING": ['"a -- b"', '""'],
    "NUMBER": ["0", "12"],
    "POINTER": ["^a", "^1"],
    "TOKEN_VARIABLE": ["$v", "$$x"],
    "STREAM": ["%text"],
    "IN_STREAM": ["in"],
    "PATTERN_NAME": ["@onset"],
    "ARROW": ["->", "→"],
    "EMPTY_SET": ["∅"],
    "CONTEXT_COMMA": [","],
    "UNLESS": ["unless"],
    "INSERTS": ["=>"],
    "ELLIPSIS": ["..."],
    "UP_TO": [".."],
    "ADJUSTS": ["+=", "-="],
    "COMPARES": ["==", "<="],
    "NEAREST": ["//", "\\\\"],
    "REPEATS": ["++", "**"],
    "NOT_OPEN": ["['  "],
    "NOT_CLOSE": ["']"],
    "ANCHOR": ["_"],
    "FOCUS": ["_"],
    "PIECE": [":"],
}
GAPS = [
    *[" "] * 12,
    "  ",
    "     ",
    "\t",
    "\n",
    "\n",
    "\n\n\n   ",
    " -- a note\n",
    "\n  -- apart\n",
    "    --\n",
]
WAYS = defaultdict(list)
for production in PRODUCTIONS:
    if "BROKEN" not in production.symbols:
        WAYS[production.name].append(production.symbols)


def _heights():
    """The fewest levels in which each phrase can be finished."""
    heights = {}
    while len(heights) < len(WAYS):
        known = dict(heights)
        for name, ways in WAYS.items():
            if any(all(each in known or each not in WAYS for each in way) for way in ways):
                heights.setdefault(name, max(known.values(), default=0) + 1)
    return heights


HEIGHTS = _heights()


def _words(symbol, room, random):
    if symbol not in WAYS:
        return [random.choice(SPELLINGS.get(symbol, [symbol]))]
    room = max(room, HEIGHTS[symbol])
    way = random.choice([way for way in WAYS[symbol] if all(HEIGHTS.get(each, 0) < room for each in way)])
    if symbol.endswith("closing"):
        return ["end", "%text" if symbol == "stream_closing" else "a", ";"]
    words = [word for each in way for word in _words(each, room - 1, random)]
    if "closing" in way:
        words[-2] = "dictionary" if words[0] == "dictionary" else words[1]
    return words


def _scattered(words, random):
    """With any white space and comments between, apart from where they would change the tokens."""
    gaps = [
        "" if (word, after) == (":", "[") else random.choice(GAPS)
        for word, after in zip(words, [*words[1:], ""], strict=True)
    ]
    return "".join(word + gap for word, gap in zip(words, gaps, strict=True))


@st.composite
def grammatical(draw):
    random = draw(st.randoms(use_true_random=True))
    texts = (_scattered(_words("declaration", 12, random), random) for _ in range(30))
    text = "".join(each for each in texts if not parse_text(each).errors)
    assume(not parse_text(text).errors)
    return text


@st.composite
def untidied(draw):
    """A real program's path, and its source with the white space between its tokens made random."""
    path, random = draw(st.sampled_from(SOUND_PROGRAMS)), draw(st.randoms(use_true_random=True))
    text = path.read_text(encoding="utf-8")
    parts, position = [], 0
    for token in tokens_of(text):
        gap = text[position : token.begins]
        is_free = gap and not text.endswith("['", 0, position)
        parts += [gap + random.choice(GAPS) if is_free else gap, text[token.begins : token.ends]]
        position = token.ends
    return path, "".join(parts)


@st.composite
def damaged(draw):
    """A real program with a few tokens lost, added or cut off."""
    text = draw(st.sampled_from(PROGRAMS)).read_text(encoding="utf-8")
    for _ in range(draw(st.integers(1, 4))):
        if tokens := tokens_of(text):
            token, other = draw(st.sampled_from(tokens)), draw(st.sampled_from(tokens))
            added = draw(st.sampled_from(["", text[other.begins : other.ends] + " ", "'", "→", " end "]))
            rest = draw(st.sampled_from([token.begins, token.ends, token.ends, len(text)]))
            text = text[: token.begins] + added + text[rest:]
    return text
