"""deltalab coverage, align, score and diff."""

import csv
import io
import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT
from workbench import TOY, lab, place

from delta.lexicon.edit_distance import edits
from delta.lexicon.symbol import Symbol
from delta.modules.module_files import translate, write_module


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


WORDS = "chance cat\ncoup\n\ndance\nhad\n"
FAULTY = TOY.replace("  letters();", '  {_^left u} -> error("no good");\n  letters();')


def by_rule(records):
    return {each["rule"]: each for each in records}


def test_coverage_counts_rules_entries_and_statements():
    record = lab("coverage", "toy.dl", "w.txt", "--json", w_txt=WORDS).json
    rules = by_rule(record["rules"])
    soft = rules["soft: c -> s / _ {e | i};"]
    assert (soft["place"], soft["applied"], soft["examples"]) == (place("soft:"), 2, ["chance", "dance"])
    assert (rules["c -> k;"]["tried"], rules["c -> k;"]["applied"]) == (2, 1)  # An entry had filled "coup".
    assert [rules[each]["applied"] for each in ("{coup} => [k u];", "{tsa} => [s a];")] == [1, 0]
    stressing = rules["[_^b t] -> mark [(stress: 1)] ^a...^b;"]
    assert (stressing["tried"], stressing["applied"], stressing["examples"]) == (4, 2, ["cat", "had"])
    times = {each["procedure"]: each for each in record["time"]}
    assert times["letters"]["calls"] == record["summary"]["utterances"] == 4
    assert sum(each["percent"] for each in times.values()) == pytest.approx(100, abs=0.1)


def test_coverage_lists_the_rules_that_never_fired():
    applied, unused = lab("coverage", "toy.dl", "w.txt", w_txt=WORDS).out.split("Never fired")
    assert "c -> t / _ a;" in unused and "c -> t / _ a;" not in applied
    assert "c -> k;" in applied and "c -> k;" not in unused


def test_coverage_tells_applications_that_were_undone():
    source = (
        TOY.replace("  letters();", "  trial();\n  letters();") + "proc trial; letters(); fail; end trial;"
    )
    rule = by_rule(lab("coverage", "toy.dl", "w.txt", "--json", w_txt="cat", toy_dl=source).json["rules"])[
        "c -> k;"
    ]
    assert (rule["applied"], rule["kept"]) == (2, 1)


def test_coverage_lists_every_word_that_a_rule_touches():
    ran = lab("coverage", "toy.dl", "w.txt", "--rule", "soft", "--csv", w_txt="ce ca ci\ncet cen\ncic ce ca")
    rows = list(csv.DictReader(io.StringIO(ran.out)))
    assert {row["word"]: row["times"] for row in rows} == {
        "ce": "2",
        "ci": "1",
        "cet": "1",
        "cen": "1",
        "cic": "1",
    }


def test_align_gives_words_and_frequencies_both_ways():
    record = lab("align", "toy.dl", "w.txt", "--json", w_txt=WORDS).json
    assert record["words"][0] == {"word": "chance", "alignment": "ch:sh  a:a  n:n  ∅:t  c:s  e:∅"}
    assert [
        (each["to"], each["count"], each["percent"]) for each in record["forward"] if each["from"] == "c"
    ] == [
        ("s", 2, 66.67),
        ("k", 1, 33.33),
    ]
    assert {each["from"] for each in record["backward"] if each["to"] == "t"} == {"", "d", "t"}
    assert "ch:ʃ  a:ɑ" in lab("align", "toy.dl", "w.txt", "--to", "phoneme.ipa").out


LEXICON = (
    "cat K A1 T\nchance SH A N S\nchance(2) SH A N S E E\nhad H A D\ntat T A0 T\ndose D O S E\nhot H A1 T\n"
)


def test_score_measures_and_blames():
    ran = lab("score", "toy.dl", "l.txt", "--json", l_txt=LEXICON)
    summary = ran.json["summary"]
    assert (summary["words"], summary["words_right"], summary["word_accuracy_without_stress"]) == (
        6,
        1,
        33.33,
    )
    assert summary["phoneme_accuracy"] == 75  # Five errors in twenty.
    assert {each["word"]: each["rules"] for each in ran.json["words"]} == {
        "chance": [place("0 -> t")],
        "had": [place("d -> t")],
        "tat": [place("[_^b t]")],  # Only the stress is wrong.
        "dose": [place("e -> 0")],  # What is missing was silenced.
        "hot": [place("o -> o") + ":19"],  # The vowel was chosen before it was stressed.
    }


def test_score_ranks_rules_by_their_errors():
    rules = lab("score", "toy.dl", "l.txt", "--json", l_txt="ca T A\nco T O\ncu K U\nhi I\ndx D K").json[
        "rules"
    ]
    assert (rules[0]["rule"], rules[0]["wrong"], rules[0]["used"]) == ("c -> k;", 2, 3)
    assert {each["place"] for each in rules[1:]} == {place("h -> h;"), "(no rule)"}


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ([], 1),
        (["--minimum", "50"], 0),
        (["--minimum", "51%"], 1),
        (["--ignore-stress"], 0),
        (["--minimum", "x"], 2),
    ],
)
def test_score_has_an_exit_status(flags, status):
    assert lab("score", "toy.dl", "l.txt", *flags, l_txt="cat K A1 T\ntat T A0 T\n").status == status


@pytest.mark.parametrize(
    "saved",
    [
        ";;; A comment\nCAT  K A1 T\nCHAN  SH A N\nCHAN(1)  K A N\n",
        "cat k a1 t # usual\r\nchan sh a n\r\n",
        "cat\t0.9\t0.1\tk a t\nchan\t1\t0.2\tsh a n\n",
        "Word,Pronunciation\ncat,K A1 T\n\n,\nchan,SH A N".encode("utf-16"),
        '\ufeffMy list;;\nnote;Phonemes;Word\n"two\nlines; here";k a t;cat\n;"sh a n";chan\n',
        "palabra\tsonidos\ncat\tk a t\nchan\tsh a n\n",
        "cat\t/ˈkɑt/\nchan\t/kɑn/, /ˈʃɑ.n/\n",
    ],
)
def test_score_reads_lists_as_people_save_them(saved):
    summary = lab("score", "toy.dl", "l.txt", "--json", l_txt=saved).json["summary"]
    assert (summary["words"], summary["word_accuracy"]) == (2, 100)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("", "l.txt: error: no row has a word"),
        ("cat\nhad\n", "l.txt: error: no row has a word"),
        ("cat QQ WW\n", "l.txt:1: error: %phoneme has no `qq`, `ww`"),
        ("cat K A T\nhad\nhat H AE T\n", "l.txt:2: warning: `had` has no pronunciation"),
        ("cat K A T\nhat H AE T\n", "l.txt:2: warning: %phoneme has no `ae`"),
        (b"\x89PNG\r\n", "binary file"),
    ],
)
def test_score_names_what_is_wrong_with_a_list(saved, message):
    ran = lab("score", "toy.dl", "l.txt", l_txt=saved)
    assert ran.status == 1 and message in ran.err


def distance(one, other):
    if not one or not other:
        return len(one + other)
    swap = distance(one[1:], other[1:]) + (one[0] != other[0])
    return min(swap, distance(one[1:], other) + 1, distance(one, other[1:]) + 1)


@settings(derandomize=True, deadline=None)
@given(st.text("abc", max_size=5), st.text("abc", max_size=5))
def test_edits_are_fewest_and_lead_from_the_output_to_the_lexicon(expected, got):
    found, mended = edits(list(map(Symbol, expected)), list(map(Symbol, got))), list(got)
    for position, wanted, given_symbol in reversed(found):
        mended[position : position + bool(given_symbol)] = [wanted.base] if wanted else []
    assert ("".join(mended), len(found)) == (expected, distance(expected, got))


def changed(new, *flags, old="toy.dl"):
    ran = lab("diff", old, "new.dl", "w.txt", "--json", *flags, new_dl=new, w_txt=WORDS)
    words = [(each["word"], each["old"], each["new"]) for each in ran.json["words"]]
    return ran.status, words, [(each["place"], each["change"]) for each in ran.json["rules"]]


def test_diff_ignores_layout():
    assert changed("-- A new first line\n" + TOY.replace("c -> k", "c  ->  k")) == (0, [], [])


def test_diff_names_the_new_rule_and_only_the_word_that_changed():
    new = "\n" + TOY.replace("  c -> k;", "  c -> p / _ a t;\n  c -> k;")
    cause = (place("c -> p", new, "new.dl"), "new or edited")
    assert changed(new) == (1, [("cat", "k a t", "p a t")], [cause])


def test_diff_names_the_rule_that_was_narrowed_and_not_the_one_that_stepped_in():
    _, words, rules = changed(TOY.replace("{e | i}", "i"))
    assert [each[0] for each in words] == ["chance", "dance"]
    assert rules == [(place("soft:"), "removed or edited")]


def test_diff_sees_fields_entries_and_order():
    assert changed(TOY.replace("stress: 1)", "stress: 2)"))[1][0] == (
        "cat",
        "k a(stress: 1) t",
        "k a(stress: 2) t",
    )
    assert changed(TOY.replace("stress: 1)", "stress: 2)"), "--stream", "phoneme.name")[0] == 0
    assert changed(TOY.replace("[k u]", "[k o]"))[2] == [(place("{coup}", name="new.dl"), "new or edited")]
    swapped = TOY.replace("  c -> k;\n  c -> t / _ a;", "  c -> t / _ a;\n  c -> k;")
    assert changed(swapped)[2] == [(place("c -> t", swapped, "new.dl"), "now applies")]


def test_diff_works_from_a_module_whose_source_was_then_edited():
    Path("new.dl").write_text(TOY, encoding="utf-8")
    write_module(translate("new.dl")[0], "old.dlo")
    new = TOY.replace("  d -> t / _ #;", "")
    assert changed(new, old="old.dlo")[2] == [(place("d -> t", name="new.dl"), "removed or edited")]


def test_diff_sees_what_is_printed_and_new_errors():
    printing = TOY.replace("  adjust();", '  adjust();\n  {_^left h} -> print "aitch";')
    assert changed(printing)[1] == [("had", "", "aitch")]
    ran = lab("diff", "toy.dl", "new.dl", "w.txt", new_dl=FAULTY, w_txt="up\n")
    assert ran.status == 1 and "(run-time error)" in ran.out and "no good" in ran.err


@pytest.mark.parametrize("command", ["coverage", "align", "score"])
def test_a_run_time_error_names_its_line_and_the_rest_still_run(command):
    saved = "up\tu p\ncat\tk a t\n" if command == "score" else "up\ncat\n"
    ran = lab(command, "toy.dl", "w.txt", "--json", toy_dl=FAULTY, w_txt=saved)
    assert ran.status == 1 and "in input line 1 of w.txt: up" in ran.err
    assert ran.json["summary"]["errors"] == 1
    assert "cat" in ran.out or ran.json["summary"]["words_right"] == 1


@pytest.mark.parametrize("command", ["coverage", "align", "score", "report"])
@pytest.mark.parametrize("output", ["w.txt", "toy.dl"])
def test_no_input_is_written_over(command, output):
    ran = lab(command, "toy.dl", "w.txt", "-o", output, w_txt="cat k a t\n")
    assert ran.status == 1 and "will not be written over" in ran.err
    assert (Path("w.txt").read_text(), Path("toy.dl").read_text(encoding="utf-8")) == ("cat k a t\n", TOY)


def test_the_ending_picks_the_format_and_text_stays_text():
    lexicon = '=1+1\tk\n"a, ""b"""\tk\n\x1b[2Jx\tk\n'
    lab("score", "toy.dl", "l.tsv", "-o", "out.csv", l_tsv=lexicon)
    with open("out.csv", encoding="utf-8", newline="") as file:
        assert [row["word"] for row in csv.DictReader(file)] == ["'=1+1", 'a, "b"', "\x1b[2Jx"]
    lab("score", "toy.dl", "l.tsv", "-o", "out.json")
    assert json.loads(Path("out.json").read_text(encoding="utf-8"))["words"][0]["word"] == "=1+1"
    assert "\x1b" not in lab("score", "toy.dl", "l.tsv").out


def test_misuse():
    assert "did you mean `score`" in lab("scroe").err
    assert lab().status == lab("align", "toy.dl", "--to", "phonme").status == 2
    assert "no such file" in lab("coverage", "toy.dl", "absent.txt").err


def test_the_manual_shows_what_the_commands_print():
    manual = (ROOT / "docs" / "workbench.md").read_text(encoding="utf-8")
    source, history, *_ = re.findall(r"```delta\n(.*?)```", manual, re.S)
    files = {"soft_dl": source, "new_dl": source.replace("s / _ e", "s / _ e n"), "history_dl": history}
    files |= {"words_txt": "cat\ncent\nchance\n", "lexicon_txt": "cat K A T\ncent S E N T\nache E K\n"}
    examples = re.findall(r"```console\n\$ deltalab ([^\n]*)\n(.*?)```", manual, re.S)
    assert examples
    for command, shown in examples:
        assert lab(*command.split(), **files).out == shown


def test_score_joins_the_halves_of_a_diphthong():
    source = TOY.replace('a has ipa: "ɑ"', 'a has ipa: "aɪ"')
    ran = lab("score", "toy.dl", "l.txt", "--json", toy_dl=source, l_txt="can\tk a ɪ n\ncat\tk a ɪ n\n")
    assert ran.json["summary"]["phoneme_accuracy"] == 83.33 and "l.txt" not in ran.err
