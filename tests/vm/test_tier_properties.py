"""Whatever rules do to a word, its syllables and tones are true afterwards."""

import functools
import itertools
import re
import unicodedata

from hypothesis import given
from hypothesis import strategies as st
from support import Program

STREAMS = """
stream %text;
  name: p, t, r, a, i, u, ' ';
  class: consonant(p-r), vowel(a-u);
  read longest;
end %text;
stream %syllable;
  groups %text around vowel;
  stress: stressed;
  label '.' for dotted;
  label '*' for stressed;
end %syllable;
stream %tone;
  links to %text at vowel;
  name: H, L;
  diacritic '◌́' for H;
  diacritic '◌̀' for L;
end %tone;
alias V = (vowel);
alias C = (consonant);
"""
ON_SEGMENTS = [
    "i -> 0", "t -> 0", "V -> 0 / _ V", "0 -> i / C _ C", "0 -> t / V _ V", "0 -> a / _ #", "0 -> u / # _",
    "a i -> u", "u -> a i", "u -> r / _ V", "r -> i / C _ C", "r !$r V !$v -> $v $r", "V !$v -> $v t $v",
    "a t V -> i", "V C V C -> u r a", "C V C -> 0", "' ' -> 0", "p -> ' '",
]  # fmt: skip
ON_TONES = [
    "H -> (spread: right)", "L -> (spread: left)", "(floating) -> (dock: right)",
    "(floating) -> (dock: left)", "L -> (floating) / H _", "H -> (dock: right)", "H H -> H",
]  # fmt: skip
RULES = [*(("%text", rule) for rule in ON_SEGMENTS), *(("%tone", rule) for rule in ON_TONES)]
VOWELS = st.builds(
    str.__add__, st.sampled_from("aiu"), st.sampled_from(["", "\u0301", "\u0300", "\u0300\u0301"])
)
WORDS = st.lists(st.sampled_from("ptr ") | VOWELS | VOWELS.map("*".__add__), max_size=12).map("".join)
CHOICES = st.lists(st.integers(0, len(RULES) - 1), max_size=4)


@functools.cache
def program_for(is_declared):
    """It applies the rules whose numbers its option lists."""
    blocks = [
        f"rules r{number} {stream}; {rule}; end r{number};" for number, (stream, rule) in enumerate(RULES)
    ]
    calls = [f'(number == "{number}") -> r{number}();' for number in range(len(RULES))]
    syllables = "syllables {C r?}? V C?;" if is_declared else ""
    main = f"loop for number in split(order); {' '.join(calls)} pool; print {{^left...^right}};"
    return Program(f'{STREAMS} {syllables} option order = ""; {" ".join(blocks)} proc main; {main} end main;')


def outcome_of(numbers, text, is_declared):
    program = program_for(is_declared)
    program.configure({"order": " ".join(map(str, numbers))})
    return program.run(text)


def tokens(outcome, stream):
    return [each for each in outcome.streams[stream] if each.is_token]


def under(outcome, upper):
    return [each for each in tokens(outcome, "text") if upper.left <= each.left and each.right <= upper.right]


@given(CHOICES, WORDS)
def test_declared_syllables_are_the_longest_from_the_right(numbers, text):
    outcome = outcome_of(numbers, text, is_declared=True)
    spelled = "".join(each.name for each in tokens(outcome, "text"))
    backwards = re.findall("[ptr]?[aiu](?:r[ptr]|[ptr])?", spelled[::-1])
    found = [
        "".join(each.name for each in under(outcome, syllable)) for syllable in tokens(outcome, "syllable")
    ]
    assert found == [syllable[::-1] for syllable in reversed(backwards)]


@given(CHOICES, WORDS, st.booleans())
def test_every_vowel_is_in_a_syllable_whose_stress_it_has(numbers, text, is_declared):
    outcome = outcome_of(numbers, text, is_declared)
    covered = []
    for syllable in tokens(outcome, "syllable"):
        segments = under(outcome, syllable)
        assert {each.fields["stress"] for each in segments} == {syllable.fields["stress"]}
        assert any(each.name in "aiu" for each in segments)
        covered += segments
    assert all(each in covered for each in tokens(outcome, "text") if each.name in "aiu")
    assert outcome.printed[0].count("*") <= text.count("*")


@given(CHOICES, WORDS, st.booleans())
def test_the_tier_and_the_written_form_have_the_same_tones(numbers, text, is_declared):
    def melody(names):
        return [name for name, _ in itertools.groupby(names)]

    outcome = outcome_of(numbers, text, is_declared)
    accents = {"\u0301": "H", "\u0300": "L"}
    written = [accents[each] for each in unicodedata.normalize("NFD", outcome.printed[0]) if each in accents]
    on_tier = [each.name for each in tokens(outcome, "tone")]
    assert melody(written) == melody(on_tier)
    if not any("$v t" in RULES[number][1] or "floating) /" in RULES[number][1] for number in numbers):
        assert melody(on_tier) == melody(accents[each] for each in text if each in accents)
