"""deltalab derive."""

import csv
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from workbench import lab

from delta.base.terminal import width_of

STREAM = "stream %text; name: a, b, c, d, e, h, s, t, x; class: vowel(a, e); end %text;\n"
HISTORY = f"""{STREAM}
rules early each;
  lenition: t -> d / (vowel) _ (vowel);
  e -> 0 / _ #;
  idle: x -> x;
end early;
rules late;
  devoicing: d -> t / _ #;
end late;
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def table(source, *arguments, **files):
    """Each row of the CSV, with `|` between its cells."""
    ran = lab("derive", "p.dl", *arguments, "--csv", p_dl=source, **files)
    assert ran.status == 0, ran.err
    return ["|".join(row) for row in csv.reader(io.StringIO(ran.out))]


def test_each_rule_has_a_row_and_each_word_a_column():
    assert lab("derive", "p.dl", "bate", "xata e", p_dl=HISTORY).out.splitlines() == [
        "       underlying    bate  xata  e",
        "early  lenition      bade  xada  —",
        "       e -> 0 / _ #  bad   —     ∅",
        "       idle          —     —     —",
        "late   devoicing     bat   —     —",
        "       surface       bat   xada  ∅",
    ]


@pytest.mark.parametrize(
    ("flags", "middle"),
    [
        ("--blocks", ["early|bad", "late|bat"]),
        ("--changed", ["lenition|bade", "e -> 0 / _ #|bad", "devoicing|bat"]),
        ("--only late --only idle", ["idle|—", "devoicing|bat"]),
        ("--only late --blocks", ["late|bat"]),
    ],
)
def test_rows_can_be_limited(flags, middle):
    assert table(HISTORY, "bate", *flags.split()) == ["underlying|bate", *middle, "surface|bat"]


def test_a_long_list_is_turned_round_unless_a_flag_says_otherwise():
    words = ["bate"] * 20
    assert len(lab("derive", "p.dl", *words, p_dl=HISTORY).out.splitlines()) == 22
    assert len(lab("derive", "p.dl", *words, "--words-across").out.splitlines()) == 6
    assert table(HISTORY, "bate", "--blocks", "--words-down") == [
        "underlying|early|late|surface",
        "bate|bad|bat|bat",
    ]


def test_on_a_terminal_a_wide_table_comes_in_parts(monkeypatch):
    monkeypatch.setattr("debugger.lab.commands.derive._is_on_terminal", lambda arguments: True)
    lines = lab("derive", "p.dl", *["bate"] * 20, "--words-across", p_dl=HISTORY).out.splitlines()
    assert max(map(len, lines)) <= 80
    assert [line.count("bate") for line in lines if "underlying" in line] == [10, 10]


def test_columns_line_up_under_combining_marks_and_wide_characters():
    lines = lab("derive", "p.dl", "ɛ̃ːate", "漢字ate", "bate", p_dl=HISTORY).out.splitlines()
    assert len({width_of(line.rpartition("  ")[0]) for line in lines}) == 1


@pytest.mark.parametrize(
    "content",
    [
        "bate\nata\n",
        "bate ata",
        "Some verbs\nword\tgloss\nbate\tbeat\nata\tfather\n",
        "bate\tto beat, or hit\n\nata\n",
        'gloss,word\nbeat,bate\n"father, dad",ata\n',
        "\ufeffunderlying;meaning\r\nbate;to beat\r\nata;father\r\n",
        "# Verbs\nbate   to beat\nata 'my father'\n",
    ],
)
def test_a_word_list_gives_only_its_words(content):
    assert table(HISTORY, "words.txt", words_txt=content)[0] == "underlying|bate|ata"


def test_words_come_from_standard_input_by_default():
    Path("p.dl").write_text(HISTORY)
    command = [sys.executable, "-m", "debugger.lab.main", "derive", "p.dl", "--csv"]
    ran = subprocess.run(command, input="bate\tbeat\n", capture_output=True, encoding="utf-8", check=True)
    assert ran.stdout.splitlines()[-1] == "surface,bat"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.txt", "no such file"),
        ("empty.txt", "no words"),
        ("bate --only lat", "did you mean `late`"),
        ("bate --stream text.class", "no written forms"),
        ("empty.txt -o empty.txt", "empty.txt"),
    ],
)
def test_mistakes_are_refused(arguments, message):
    ran = lab("derive", "p.dl", *arguments.split(), p_dl=HISTORY, empty_txt="\n")
    assert (ran.status > 0, ran.out) == (True, "")
    assert message in ran.err


def test_rules_that_share_a_scan_show_what_they_make_together():
    source = STREAM + "rules swap; a -> b; b -> a; c -> d; end swap;"
    assert table(source, "ab", "ba", "a")[1:4] == ["a -> b|ba|ab|b", "b -> a|ba|ab|—", "c -> d|—|—|—"]
    shown = lab("derive", "p.dl", "ab", "a").out
    assert re.search(r"a -> b +ba † +b\n", shown)
    assert "† These rules do not apply one after another" in shown


def test_simultaneous_rules_have_a_form_between_them_only_with_each():
    rules = "first: a -> b / a _; second: b -> c / _ #; end r;"
    together = table(f"{STREAM} rules r simultaneous; {rules}", "aaab")
    assert together[1:] == ["first|abbc", "second|abbc", "surface|abbc"]
    in_turn = table(f"{STREAM} rules r simultaneous each; {rules}", "aaab")
    assert in_turn[1:] == ["first|abbb", "second|abbc", "surface|abbc"]


def test_a_phrase_is_kept_whole_for_a_block_across_words():
    source = STREAM + "rules sandhi across-words; elision: e -> 0 / _ # a; end sandhi;"
    assert table(source, "bate ata")[1:] == ["elision|bat ata", "surface|bat ata"]


def test_a_block_that_fills_a_stream_shows_that_stream():
    source = f"""{STREAM} stream %sound; name: a, sh, t; end %sound;
        rules letters -> %sound each; s h -> sh; a -> a; e -> 0; end letters;
        rules sounds %sound; sh -> t / _ #; end sounds;"""
    assert table(source, "ashe")[1:] == [
        "s h -> sh|sh",
        "a -> a|a sh",
        "e -> 0|a sh",
        "sh -> t / _ #|a t",
        "surface|a t",
    ]
    assert table(source, "ashe", "--stream", "text", "--changed") == ["underlying|ashe", "surface|ashe"]


def test_each_call_of_a_block_has_rows_unless_it_is_undone():
    source = f"""{STREAM}
        rules shift each; c -> d; b -> c; end shift;
        rules lost; d -> x; end lost;
        dictionary(^beg, ^end); {{a}} -> insert {{b}} ^beg...^end; end dictionary;
        proc main;
          find {{^left...^right}};
          loop for turn in list(1, 2, 3); shift(); pool;
          lost() & {{_^left h}};
          {{_^left e}} -> insert {{s}} ...^right;
        end main;"""
    assert table(source, "ec", "a", "h d") == [
        "underlying|ec|a|h d",
        "dictionary|—|b|—",
        "c -> d|ed|—|—",
        "b -> c|—|c|—",
        "c -> d|—|d|—",
        "b -> c|—|—|—",
        "{_^left e} -> insert {s} ...^right|eds|—|—",
        "d -> x|—|—|h x",
        "surface|eds|d|h x",
    ]


def test_each_variant_has_a_column():
    source = STREAM + "rules r each; drop: h -> 0, optional; same: a -> a, optional; end r;"
    assert table(source, "ha") == ["underlying|ha|ha", "drop|a|—", "same|—|—", "surface|a|ha"]


def test_a_word_that_fails_or_warns_leaves_the_others_their_columns():
    source = f"""{STREAM} rules r each;
        a -> b; x -> x, when (error("no x")); h -> h, when (warn("an h")); b -> c; end r;"""
    ran = lab("derive", "p.dl", "ax", "ah", "--json", p_dl=source)
    failed, warned = ran.json["words"]
    assert (ran.status, failed["surface"], warned["surface"]) == (1, None, "ch")
    assert failed["steps"] == [{"form": "bx", "stream": "text", "together": False}, None, None, None]
    assert "no x" in failed["error"] and "no x" in ran.err
    assert warned["warnings"] == ["an h"] and "an h" in ran.err
    assert lab("derive", "p.dl", "ax", "--csv").out.splitlines()[-2:] == ["b -> c,", "surface,(error)"]


def test_the_library_shows_only_the_rules_that_apply():
    found = lab("derive", "spanish", "guerra", "--json").json
    assert found["words"][0]["surface"] == "g e rr a"
    assert all(found["words"][0]["steps"])


def test_latex_is_escaped():
    lab("derive", "p.dl", "a_#%&${}~^\\[", "-o", "table.tex", p_dl=HISTORY)
    document = Path("table.tex").read_text()
    assert r"a\_\#\%\&\$\{\}\textasciitilde{}\textasciicircum{}\textbackslash{}{[}" in document
    assert r"e -\textgreater{} 0 / \_ \#" in document


@pytest.mark.skipif(not shutil.which("xelatex"), reason="XeLaTeX is not installed")
def test_a_long_latex_table_compiles():
    lab("derive", "p.dl", *["[ate*_#$", "e"] * 30, "-o", "table.tex", p_dl=HISTORY)
    assert subprocess.run(["xelatex", "-halt-on-error", "table.tex"], capture_output=True).returncode == 0
