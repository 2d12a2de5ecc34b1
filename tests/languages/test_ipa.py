"""The `ipa` library: its chart, its reading and writing of any text, and the spelling of changed segments."""

import functools
import itertools
import unicodedata
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Program

CHART = """i y ɨ ʉ ɯ u ɪ ʏ ʊ e ø ɘ ɵ ɤ o ə ɛ œ ɜ ɞ ʌ ɔ æ ɐ a ɶ ɑ ɒ
p b t d ʈ ɖ c ɟ k ɡ q ɢ ʔ m ɱ n ɳ ɲ ŋ ɴ ʙ r ʀ ⱱ ɾ ɽ ɸ β f v θ ð s z ʃ ʒ ʂ ʐ ç ʝ x ɣ χ ʁ ħ ʕ h ɦ ɬ ɮ
ʋ ɹ ɻ j ɰ l ɭ ʎ ʟ ʍ w ɥ ʜ ʢ ʡ ɕ ʑ ɺ ɧ ʘ ǀ ǃ ǂ ǁ ɓ ɗ ʄ ɠ ʛ t͡s d͡ʒ k͡p""".split()
MARKS = "ʰʱʲʷˠˤːˑʼⁿˈˌ.˥˩◌-I \u0303\u0325\u0329\u032f\u032a\u0324\u0301\u0300\u030c\u0328\u0361"
TEXTBOOK_CHANGES = [
    ("-voice", "b d͡ʒ zʲ ɡʷ bʱ ɣ n l w i", "p t͡ʃ sʲ kʷ pʰ x n̥ l̥ ʍ i̥"),
    ("+voice", "p t͡s kʷ ç n̥", "b d͡z ɡʷ ʝ n"),
    ("+continuant", "p t k b d ɡ kʷ q t͡s t͡ʃ", "ɸ θ x β ð ɣ xʷ χ s ʃ"),
    ("+continuant, +strident", "t d", "s z"),
    ("-continuant", "ɸ s x ɣ", "p t k ɡ"),
    ("+delayed-release", "t d p", "t͡s d͡z p͡ɸ"),
    ("+nasal", "p d k l a ɛː w", "m n ŋ n ã ɛ̃ː w̃"),
    ("-nasal", "m n ŋ ã", "b d ɡ a"),
    ("+lateral", "n r", "l l"),
    ("tap", "t d", "ɾ ɾ"),
    ("fricative", "p k ɡ", "ɸ x ɣ"),
    ("velar", "n t s nʲ", "ŋ k x ŋʲ"),
    ("dental", "n t s", "n̪ t̪ s̪"),
    ("labiodental", "n", "ɱ"),
    ("labiovelar", "n", "ŋ͡m"),
    ("postalveolar", "s t͡s n", "ʃ t͡ʃ n̠"),
    ("glottal", "s t", "h ʔ"),
    ("retroflex", "n t s", "ɳ ʈ ʂ"),
    ("+high, -back", "t p", "tʲ pʲ"),
    ("+palatalized", "t k", "tʲ kʲ"),
    ("+velarized", "l t", "ɫ tˠ"),
    ("+round", "k i e ɯ", "kʷ y ø u"),
    ("-round", "kʷ y ø", "k i e"),
    ("+spread-glottis", "p b a", "pʰ bʱ a̤"),
    ("+constricted-glottis", "k a", "kʼ a̰"),
    ("-syllabic", "i u y e", "j w ɥ e̯"),
    ("+syllabic", "j w n r", "i u n̩ r̩"),
    ("-back", "u o ɔ a ɑ ɯ", "y ø œ æ æ i"),
    ("+back", "y ø æ i", "u o ɑ ɯ"),
    ("+high", "e o ø eː", "i u y iː"),
    ("-high", "i u ɪ", "e o ɛ"),
    ("+low, +back", "e", "a"),
    ("-low, -back", "a", "e"),
    ("-low, +round", "a", "o"),
    ("-tense", "i u e o", "ɪ ʊ ɛ ɔ"),
    ("+ATR", "ɪ ʊ ɛ ɔ a", "i u e o a̘"),
    ("+reduced", "a o e", "ə ə ə"),
    ("+long", "a t ã ą", "aː tː ãː ąː"),
]


UNCHANGING = Program('include "ipa";')


def fields_of(text):
    (segment,) = UNCHANGING.run(text).streams["phoneme"]
    return segment.fields


FEATURES = [name for name, value in fields_of("a").items() if value in ("+", "-")]
SETTINGS = [sign + name for name in FEATURES for sign in "+-"]
CHANGES = [*SETTINGS, *(change for change, _, _ in TEXTBOOK_CHANGES if change not in SETTINGS)]


@functools.cache
def all_changes():
    """A rule for each, on a line of its own, of which an option chooses one."""
    rules = "".join(f'() -> ({change}), when (change == "{change}");\n' for change in CHANGES)
    return Program(f'include "ipa"; option change = ""; rules changes; {rules} end changes;')


def changing(change):
    all_changes().configure({"change": change})
    return all_changes()


def test_every_symbol_has_every_feature_and_none_is_like_another():
    described = {symbol: fields_of(symbol) for symbol in CHART}
    for symbol, fields in described.items():
        assert all(fields.get(name) in ("+", "-") for name in FEATURES), symbol
        assert ("place" in fields) == ("manner" in fields) == (fields["class"] == "consonant"), symbol
    assert [
        pair for pair in itertools.combinations(CHART, 2) if described[pair[0]] == described[pair[1]]
    ] == []


@given(st.lists(st.sampled_from(CHART) | st.sampled_from(MARKS), max_size=10).map("".join))
def test_any_text_is_written_back_whole(text):
    def characters(written):
        """Tones may be written by other accents, and a dotted circle may have gone or come."""
        apart = unicodedata.normalize("NFD", written).replace("\u030c", "\u0300\u0301").replace("◌", "")
        return Counter(
            apart.replace("\u0302", "\u0301\u0300")
            .replace("\u1dc8", "\u0300\u0301\u0300")
            .replace("\u1dc9", "\u0301\u0300\u0301")
        )

    (written,) = UNCHANGING.printed(text)
    assert characters(written) == characters(text)


REREADING = Program(
    """include "ipa";
    stream %phoneme; name: tʃ, ng; read 'sh' as ʃ; end %phoneme;
    extern whole();
    proc main; (whole() != "") -> insert [(names: whole())] ^left...^right; end main;"""
)


@given(
    st.lists(st.sampled_from("tʃngsha") | st.sampled_from(MARKS + "ᵐ\u035c"), min_size=1, max_size=10).map(
        "".join
    )
)
def test_input_is_read_in_parts_as_it_would_be_whole(text):
    def read(whole):
        REREADING.configure(externs={"whole": lambda: whole})
        return [(each.name, each.written) for each in REREADING.run(text).streams["phoneme"] if each.is_token]

    assert read("") == read(text)


@pytest.mark.slow_uncompiled
@pytest.mark.parametrize("setting", SETTINGS)
def test_a_changed_segment_is_read_back_as_it_is(setting):
    program = changing(setting)
    for symbol in CHART:
        outcome = program.run(symbol)
        (segment,) = outcome.streams["phoneme"]
        assert segment.fields[setting[1:]] == setting[0]
        if outcome.warnings:
            assert segment.name == symbol
        else:
            assert fields_of(outcome.printed[0]) == segment.fields, symbol


@pytest.mark.parametrize(("change", "before", "after"), TEXTBOOK_CHANGES)
def test_textbook_changes(change, before, after):
    outcome = changing(change).run(before)
    assert (outcome.printed, outcome.warnings) == ([unicodedata.normalize("NFC", after)], [])


def test_a_change_that_nothing_spells_names_its_rule():
    outcome = changing("glottal").run("n")
    (warning,) = outcome.warnings
    assert outcome.printed == ["n"] and warning.place.line == CHANGES.index("glottal") + 1
    assert "nothing in %phoneme spells `(n, place: glottal)`" in warning.message
