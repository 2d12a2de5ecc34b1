"""A lexicon's symbols mean the same to the compiler and to deltalab score."""

import pytest
from workbench import lab

from delta.lexicon.symbol import Symbol, decode


@pytest.mark.parametrize(
    "written, symbol",
    [
        ("AH0", Symbol("ah", "0")),
        ("ah", Symbol("ah")),
        ("N", Symbol("N")),
        ("N1", Symbol("N", "1")),
        ("A1", Symbol("a1")),
        ("ah²", None),
        ("1", None),
    ],
)
def test_a_whole_name_comes_before_a_name_with_stress(written, symbol):
    assert decode(written, {"ah", "n", "N", "A", "a1"}) == symbol


def test_a_program_scores_full_marks_on_its_own_lexicon(folder):
    source = """
        stream %text; name: a, b; end %text;
        stream %phoneme; name: ah, b, A, a1; stress: number; end %phoneme;
        dictionary(^beg, ^end); lexicon "words.txt"; end dictionary;
        proc main; find {^left...^right}; end main;
    """
    ran = lab("score", "toy.dl", "words.txt", "--json", toy_dl=source, words_txt="ab AH1 B\nba B A1\n")
    assert (ran.status, ran.json["summary"]["word_accuracy"]) == (0, 100)
