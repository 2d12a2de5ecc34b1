"""The tool that makes English's letter rules and lexicon."""

import numpy as np
from support import ROOT

import delta
from tools.english.align import align
from tools.english.analogy import Analogy
from tools.english.corpus import without_derived
from tools.english.decision_list import Example, learn
from tools.english.induce import letter_rules
from tools.english.lexicon_source import entry
from tools.english.pieces import Piece, with_one_main_stress
from tools.english.spelling import Spelling

MODULES = ROOT / "stdlib/languages/english/pronunciation"


def sounds(program, text):
    return " ".join(f"{t.name}{t.fields.get('stress', '')}" for t in program.run(text).tokens("phoneme"))


def pieces(text):
    """`sh=sh i=ih1 p=p` as an alignment."""
    pairs = (each.split("=") for each in text.split())
    return tuple(Piece(letters, tuple(filter(None, said.split(".")))) for letters, said in pairs)


def test_alignment_learns_which_letters_spell_what():
    words = "ship=sh.ih1.p sip=s.ih1.p pip=p.ih1.p six=s.ih1.k.s hip=hh.ih1.p pix=p.ih1.k.s pish=p.ih1.sh"
    found = align(pieces(words), {"sh"}, "aeiou")
    assert found[0] == pieces("sh=sh i=ih1 p=p")
    assert found[3] == pieces("s=s i=ih1 x=k.s")


def test_a_decision_list_puts_exceptions_first():
    def example(outcome, *facts):
        return [Example(outcome, 1.0, np.array([0, *facts]), np.array([0, *facts]))]

    examples = 20 * example("k", 1) + 8 * example("s", 2, 1) + 4 * example("sh", 2, 3) + example("ch", 1, 4)
    rules = learn(examples, [0, 0.1, 0.1, 0.1, 0.1], least_gain=1.5)
    assert {(rule.conditions, rule.outcome) for rule in rules[:2]} >= {((0, 3), "sh")}
    assert [rule.outcome for rule in rules] == ["sh", "s", "k"]


def test_induced_rules_compile_and_generalise():
    words = [
        f"c={'s' if v == 'i' else 'k'} {v}={said} {c}={c}"
        for v, said in (("i", "ih1"), ("a", "ae1"))
        for c in "bdnt"
    ]
    source = letter_rules([pieces(word) for word in words], [], Spelling(MODULES))
    program = delta.compile(
        'include "english/streams"; include "english/phonemes"; include "english/pronunciation/spelling";'
        f"stream %morph; name: root; end %morph; {source} proc main;"
        "insert [%letter (names: {^left...^right})] ^left...^right;"
        "insert [%morph root] ^left...^right; letter-rules(); end main;"
    )
    assert [sounds(program, word) for word in ("cid", "cadd", "nid")] == ["s ih1 d", "k ae1 d d", "n ih1 d"]


def test_analogy_guesses_from_like_words():
    words = [
        pieces(f"{a}={a} i={v} {b}={b}{e}")
        for a in "bdt"
        for b in "mnp"
        for v, e in (("ih1", ""), ("ay1", " e="))
    ]
    known = [word for word in words if (word[0].letters, word[2].letters) != ("t", "p")]
    assert Analogy(known, known).guess("tipe") == pieces("t=t i=ay1 p=p e=")


def test_entries_give_only_the_odd_letters():
    assert entry(pieces("gl=g.l o=ah1 v=v e="), {1, 3}) == "gl o:[ah1] v e:[];"
    assert entry(pieces("s=s e=eh1 t=t"), set()) == "s et;"
    assert with_one_main_stress(pieces("t=t.iy1 v=v.iy1")) == pieces("t=t.iy1 v=v.iy2")
    assert without_derived({"hop", "hope", "hopping", "hoping", "sing", "bus"}, {"ing", "s"}) == [
        "bus",
        "hop",
        "hope",
        "sing",
    ]


def test_spelling_is_read_whatever_its_layout(tmp_path):
    (tmp_path / "spelling.dl").write_text("""
        stream  %letter; class: vowel (a,
          e), -- not(this)
          consonant(t); place: coronal(t); end %letter;
        set graphemes contains %letter : ea, t t;
        rules alike %phoneme; ih0->ah0; end alike;""")
    (tmp_path / "suffixes.dl").write_text("set free-suffixes contains %letter: ate;")
    spelling = Spelling(tmp_path)
    assert spelling.classes == {"a": ["vowel"], "e": ["vowel"], "t": ["consonant", "coronal"]}
    assert (spelling.graphemes, spelling.free_suffixes) == ({"ea", "tt"}, {"ate"})
    assert spelling.fold(Piece("e", ("ih0",))) == Piece("e", ("ah0",))
