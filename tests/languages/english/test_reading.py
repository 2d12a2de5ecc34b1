"""English text is read as the right words, phrases and homographs. The cases are model-labelled."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import delta
from delta.running.readout import aligned

CASES = Path(__file__).parent


def cases(name):
    lines = (CASES / name).read_text(encoding="utf-8").split("\n")
    return [line.split("\t") for line in lines if line and not line.startswith("# ")]


@pytest.fixture(scope="module")
def english():
    return delta.load("english")


def words(english, text):
    return " ".join(english.run(text).names("word"))


def inside(result, stream, unit):
    """The names in a stream that lie within a token of another, with any stress."""
    tokens = [t for t in result.tokens(stream) if unit.left <= t.left and t.right <= unit.right]
    return " ".join(f"{t.name}{t.fields.get('stress', '')}" for t in tokens)


def deltarun(*arguments, text):
    command = [Path(sys.executable).with_name("deltarun"), "english", *arguments]
    return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True)


def test_readings(english):
    found = [(text, words(english, text), right) for text, *right in cases("readings.tsv")]
    assert [(text, said) for text, said, right in found if said not in right] == []


def test_homographs_and_weak_forms(english):
    wrong = []
    for marked, right in cases("homographs.tsv"):
        result = english.run(marked.replace("*", ""))
        word = result.tokens("word")[len(marked.split("*")[0].split())]
        if (said := inside(result, "phoneme", word)) != right:
            wrong.append((marked, said))
    assert wrong == []


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        ("It rains. We stay", ["it rains", "we stay"]),
        ("Dr. Lee came. Mr. J. A. Cole left.", ["doctor lee came", "mister j a cole left"]),
        ("It is on Elm St. We went.", ["it is on elm street", "we went"]),
        ("The U.S. Army left the U.S. It is gone.", ["the u s army left the u s", "it is gone"]),
        ("At 5 p.m. on Monday. Come.", ["at five p m on monday", "come"]),
        ("Pens, ink, etc. Sam has them.", ["pens ink et cetera", "sam has them"]),
        ("So did I. Mary left.", ["so did i", "mary left"]),
        ("It is 2.5 kg. Lift it.", ["it is two point five kilograms", "lift it"]),
        ('"Why?" he asked. "Because."', ["why he asked", "because"]),
        ("Well... maybe. Wait... No.", ["well maybe", "wait", "no"]),
        ("(It ends.) ", ["it ends"]),
        ("?!", []),
    ],
)
def test_sentences(english, text, sentences):
    result = english.run(text)
    assert [inside(result, "word", each) for each in result.tokens("sentence")] == sentences


@pytest.mark.parametrize(
    ("text", "endings"),
    [
        ("Yes, it is; come (now).", "comma comma comma statement"),
        ("A well-known man - or not", "comma statement"),
        ("Is it?", "question"),
        ("Where is it, Sam?", "comma wh-question"),
        ("And to whom?", "wh-question"),
        ("When you go, will you call?", "comma question"),
        ("Stop! Really?!", "exclamation question"),
        ("555-0142", "comma statement"),
        ("trailing, ", "statement"),
    ],
)
def test_phrase_endings(english, text, endings):
    assert " ".join(phrase.fields["ending"] for phrase in english.run(text).tokens("phrase")) == endings


def test_parts_of_speech(english):
    tokens = english.run("She quickly opened the old door to record it").tokens("word")
    assert [token.fields["pos"] for token in tokens] == (
        "pronoun adverb past determiner adjective noun particle verb pronoun".split()
    )
    assert [token.name for token in tokens if token.fields.get("role")] == ["she", "the", "to", "it"]


def test_words_stay_with_their_characters(english):
    pairs = english.run("Dr. Fox paid $2 on 7/4/99").alignment("text", "word")
    assert [("".join(text), " ".join(said)) for text, said in pairs if said] == [
        ("dr", "doctor"),
        ("fox", "fox"),
        ("paid", "paid"),
        ("$2", "two dollars"),
        ("on", "on"),
        ("7", "july"),
        ("4", "fourth"),
        ("99", "ninety nine"),
    ]
    assert english.run("fox").alignment("text", "letter") == [([c], [c]) for c in "fox"]


def test_a_folded_character_keeps_its_original(english):
    assert [token.fields.get("original") for token in english.run("né").tokens("text")] == [None, "é"]


def test_what_cannot_be_read_is_reported():
    done = deltarun("--stream", "word", text="a 中 b\n")
    assert done.stdout == "a b\n"
    assert "cannot read U+4E2D" in done.stderr


def test_split_by_sentence_knows_abbreviations():
    done = deltarun("--split", "sentence", "--stream", "word", text="Ask Dr. Lee, e.g. Monday. Then go.\n")
    assert done.stdout == "ask doctor lee for example monday\nthen go\n"


def test_a_users_entry_stops_spelling(tmp_path):
    (tmp_path / "mine.tsv").write_text("sql\ts iy1 k w ah0 l\n")
    done = deltarun("--dictionary", tmp_path / "mine.tsv", "--stream", "phoneme", text="SQL\n")
    assert done.stdout == "s iy k w ah l\n"


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 10**36 - 1))
def test_cardinals_add_up(english, number):
    small = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen"
    values = {name: n for n, name in enumerate(f"{small} sixteen seventeen eighteen nineteen".split())}
    tens = "twenty thirty forty fifty sixty seventy eighty ninety"
    values |= {name: 10 * n for n, name in enumerate(tens.split(), 2)}
    scales = ["thousand", *(f"{x}illion" for x in "m b tr quadr quint sext sept oct non dec".split())]
    total = group = 0
    for word in english.run(f"{number:,}").names("word"):
        if word in scales:
            total, group = total + group * 1000 ** (scales.index(word) + 1), 0
        else:
            group = group * 100 if word == "hundred" else group + values[word]
    assert total + group == number


PIECES = [
    *"0159$%-–/:.,'\"@&°²½é( )\u200b",
    "12",
    "1999",
    "a",
    "I",
    "s",
    "St",
    "May",
    "kg",
    "pm",
    "com",
    "XIV",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_no_letter_or_digit_is_dropped(english, text):
    result = english.run(text)
    for characters, said in aligned(result.streams["text"], result.streams["word"]):
        if any(each.fields.get("kind") in ("letter", "digit") for each in characters):
            assert any(each.is_token for each in said)
    in_phrases = " ".join(inside(result, "word", phrase) for phrase in result.tokens("phrase"))
    assert in_phrases.split() == result.names("word")


def test_an_initialism_is_stressed_on_its_last_letter(english):
    result = english.run("BBC TV")
    assert [syllable.fields["stress"] for syllable in result.tokens("syllable")] == [2, 2, 1, 2, 1]


def test_the_manuals_readings(english):
    manual = (ROOT / "docs" / "english.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\|[ \w]*\| `(.*)` \| ([a-z' ]+) \|$", manual, re.MULTILINE)
    assert len(rows) > 15
    assert [(text, words(english, text)) for text, _ in rows] == rows
