"""Who decides where a sentence ends, and that the text is cut without losing or holding back any of it."""

import json
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delta
from delta.formats.utterances import WINDOW, sentences
from delta.running.sentences import SentenceFinder

# Its sentences end at a semicolon. It reads some characters as two tokens or none, and deletes others.
SEMICOLONS = """
stream %text; name: a, b, x, ';', ' ', '-'; read 'æ' as a b; read '~' as 0; end %text;
stream %sentence; name: sentence; end %sentence;
extern note();
proc main;
  {_^left 'x'} -> note();
  loop forall {_^a '-' !^b}; delete %text ^a...^b; pool;
  loop forall {_^a (~' ', ~';') (~';')** !^b};
    insert [%sentence sentence] ^a...^b;
    continue from ^b;
  pool;
end main;
"""


def split(program, text):
    return sentences(text, SentenceFinder(program._module, program._settings))


@pytest.fixture(scope="module")
def semicolons():
    return delta.compile(SEMICOLONS)


@pytest.fixture(scope="module")
def english():
    return delta.load("english")


@pytest.mark.parametrize(
    "expected",
    [
        ["She left the U.S.", "It is far.", "We met at 5 p.m.", "Then we ate."],
        ["Ask Dr. Lee of the U.S. Army.", '"Why?" he asked.', '"Go!"', "(She went.)", "$5 is enough."],
        ["Æsop’s ﬁrst ½ was naïve…", "“Then” came № 2.", "Wait . . .", "Go"],
    ],
)
def test_english_is_cut_where_it_finds_sentences_itself(english, expected):
    text = " ".join(expected)
    assert list(split(english, text)) == expected
    assert len(english.run(text).tokens("sentence")) == len(expected)


def test_the_commands_ask_the_program_and_keep_the_lines(command):
    text = "She left the\nU.S. It is far. We met at 5 p.m.\nThen we ☃\u0378 ate.\n"
    done = command("deltarun", "english", "--json", "--split", "sentence", stdin=text)
    inputs = [json.loads(line)["input"] for line in done.stdout.splitlines()]
    assert inputs[:3] == ["She left the U.S.", "It is far.", "We met at 5 p.m."]
    assert "in input line 3 of <stdin>: Then we" in done.stderr


def test_a_user_can_add_an_abbreviation(english, tmp_path):
    text = "See Abb. Four. It is there."
    (tmp_path / "mine.dl").write_text("set sentence-abbreviations contains {abb};")
    assert len(list(split(english, text))) == 3
    assert list(split(english.with_dictionary(tmp_path / "mine.dl"), text)) == [
        "See Abb. Four.",
        "It is there.",
    ]


@given(st.lists(st.text("ab æ~-.", max_size=WINDOW // 3).map(lambda middle: f"a{middle}b;"), max_size=12))
@settings(max_examples=40)
def test_a_program_decides_whatever_it_does_to_its_input(semicolons, expected):
    assert list(split(semicolons, " ".join(expected))) == expected
    assert list(split(semicolons, "\n".join(expected))) == expected


def test_an_extern_is_not_called_ahead_and_punctuation_stands_in(semicolons):
    calls = []
    program = semicolons.with_externs(note=lambda: calls.append("called"))
    assert list(split(program, "xa; b. A. Bb; a")) == ["xa; b.", "A. Bb; a"]
    assert calls == []


def test_little_is_read_ahead_and_an_endless_sentence_is_not_searched_for_ever(semicolons):
    searched = []

    class Counting(SentenceFinder):
        def starts(self, text):
            searched.append(len(text))
            return super().starts(text)

    finder = Counting(semicolons._module, semicolons._settings)
    assert list(islice(sentences("ab; " * 100_000, finder), 2)) == ["ab;", "ab;"]
    assert sum(searched) <= WINDOW
    searched.clear()
    endless = "ab ab ab ab ab ab ab ab ab ab ab ab ab\n" * 800
    assert list(sentences(endless + "a; b", finder)) == [endless.replace("\n", " ") + "a;", "b"]
    assert sum(searched) < 6 * len(endless)
