"""deltalab shows tokens as they are written, and scores them however a lexicon writes them."""

import pytest
from workbench import lab
from written import GAPS, STRESS, TONES

from debugger.lab.analysis.derivation import Recorder

PLAIN = """
stream %text; name: a, b, l, o, s, t; end %text;
stream %phoneme; name: a, β, l, o, s, t, ts, ch; end %phoneme;
rules letters %text -> %phoneme; a -> a; b -> β; l -> l; o -> o; s -> s; t -> t; end letters;
proc main; letters(); end main;
"""


@pytest.fixture(autouse=True)
def scratch_folder(folder):
    """Each test writes its files in a folder of its own."""


def score(source, lexicon, *flags):
    return lab("score", "p.dl", "words.txt", "--json", *flags, p_dl=source, words_txt=lexicon).json


def accuracies(source, lexicon, *flags):
    summary = score(source, lexicon, *flags)["summary"]
    return summary["word_accuracy"], summary.get("word_accuracy_without_stress")


@pytest.mark.parametrize(
    "reference",
    [
        "s t ˈa t i",
        "s t ˈ a t i",
        "ˈs t a t i",
        "ˈ s t a . t i",
        "/ˈsta.ti/",
        "[stˈati]",
        "ˈstati",
        "S T A1 T I0",
    ],
)
def test_stress_is_compared_however_it_is_written(reference):
    assert accuracies(STRESS, f"stati\t{reference}\n") == (100, 100)
    assert accuracies(STRESS, f"stati\t{reference}\n", "--ignore-stress") == (100, None)


@pytest.mark.parametrize("reference", ["s t a t ˈi", "/staˈti/", "/ˈstaˈti/", "S T A0 T I1"])
def test_stress_in_the_wrong_place_is_wrong_unless_it_is_ignored(reference):
    assert accuracies(STRESS, f"stati\t{reference}\n") == (0, 100)
    assert accuracies(STRESS, f"stati\t{reference}\n", "--ignore-stress") == (100, None)


def test_a_lexicon_without_stress_accepts_any():
    assert accuracies(STRESS, "stati\ts t a t i\n") == (100, None)
    assert accuracies(STRESS, "stati\ts t ˈa t i\nki\tk i\n") == (100, 100)


def test_any_character_may_be_the_label():
    source = STRESS.replace("ˈ", "*")
    assert accuracies(source, "kit\tk *i t\nsit\ts*it\ntat\tT A1 T\nkiti\tk i t *i\n") == (75, 100)


def test_digits_are_compared_with_a_field_that_also_has_a_label():
    source = STRESS.replace("stress: stressed", "stress: number").replace("~stressed", "stress: none")
    source = source.replace("stressed", "stress: 1")
    assert accuracies(source, "kit\tK I1 T\nsit\tS I2 T\n") == (50, 100)
    assert accuracies(source, "kit\tˈkit\nsiti\tsiˈti\n") == (50, 100)


def test_the_streams_own_vowels_bear_the_stress():
    source = STRESS.replace("stress: stressed;\n", "stress: stressed; kind: vowel(a, aa);\n")
    source = source.replace("{a | i} ->", "a ->").replace("(~voiced)**", "(~vowel)**")
    assert accuracies(source, "kia\tˈkia\n") == (100, 100)


def test_wrong_stress_is_put_down_to_the_rule_that_set_it():
    found = score(STRESS, "kiti\tkiˈti\n")
    assert found["words"][0]["expected"] == "k i t ˈi" and found["words"][0]["got"] == "k ˈi t i"
    assert "{a | i} -> (stressed) / # (~voiced)** _;" in [each["rule"] for each in found["rules"]]


@pytest.mark.parametrize(
    "row", ["lo\t/lo/", "bo\t/βo/", "lo\t[lo]", "lo\tlo", "lola\t/ˈlo.la/", "lola\t/lo la/", "tso\t/tso/"]
)
def test_a_transcription_without_spaces_is_cut_into_symbols(row):
    assert accuracies(PLAIN, row + "\n") == (100, None)


def test_a_name_that_the_program_lacks_is_not_cut():
    found = score(PLAIN, "sla\tsl a\nlo\t/lox/\nto\tTL\n")
    assert [each["expected"] for each in found["words"]] == ["sl a", "l o x", "tl"]


def test_why_writes_tokens_and_tells_changes_briefly():
    out = lab("why", "p.dl", "kaka", p_dl=STRESS).out
    assert "a → ˈa " in out and "k → g " in out and "|ˈa²˒⁵|" in out
    stretch = lab("why", "p.dl", "kaka", "--json", p_dl=STRESS).json["streams"]["phoneme"][1]
    assert (stretch["name"], stretch["written"]) == ("a", "ˈa")


def test_a_token_is_traced_back_through_a_change_that_is_no_step(monkeypatch):
    keep = Recorder.keep

    def keep_all_but_the_accent(recorder, step):
        if step.site.procedure != "accent":
            keep(recorder, step)

    monkeypatch.setattr(Recorder, "keep", keep_all_but_the_accent)
    source = STRESS.replace("rules accent", "rules unused").replace("end accent", "end unused")
    source += "proc accent; mark [%phoneme (stressed)] ^left...^right; end accent;"
    records = lab("why", "p.dl", "aka", "--json", p_dl=source).json["streams"]["phoneme"]
    assert [(each["written"][0], each["steps"]) for each in records] == [
        ("ˈ", [1]),
        ("ˈ", [2, 4]),
        ("ˈ", [3]),
    ]


def test_diff_and_align_write_tokens():
    old = STRESS.replace("accent(); ", "")
    [word] = lab("diff", "old.dl", "p.dl", "w.txt", "--json", old_dl=old, p_dl=STRESS, w_txt="kit\n").json[
        "words"
    ]
    assert (word["old"], word["new"]) == ("k i t", "k ˈi t")
    assert "k:k  i:ˈi  t:t" in lab("align", "p.dl", "w.txt").out


def test_a_report_writes_tokens():
    assert lab("report", "p.dl", "w.txt", "-o", "r.html", p_dl=STRESS, w_txt="kit\n").status == 0
    with open("r.html", encoding="utf-8") as page:
        assert '"label":"ˈi"' in page.read()


def test_a_token_named_gap_is_quoted():
    out = lab("why", "p.dl", "ab", p_dl=GAPS).out
    assert "a → 'GAP'" in out and "|'GAP'¹|GAP|" in out
    records = lab("why", "p.dl", "ab", "--json").json["streams"]["word"]
    assert [(each["name"], each.get("is_token")) for each in records] == [("GAP", True), ("GAP", None)]
    assert "a:'GAP'  b:GAP" in lab("align", "p.dl", "w.txt", w_txt="ab\n").out
    assert accuracies(GAPS, "a\tGAP\n") == (100, None)


def test_why_draws_unshared_marks_apart():
    source = TONES.replace("name: a, b", "name: aa, bb").replace(
        "main; ins", "main; insert [%text aa bb] ^left...^right; ins"
    )
    *_, text, tone = lab("why", "p.dl", "a", "--stream", "tone", p_dl=source).out.splitlines()
    assert (text, tone) == ("%text |aa|bb |", "%tone |L¹ |H¹|")
