"""deltalab on programs with syllables, tones and composed names."""

import pytest
from phonologies import REPAIRS, TONAL
from workbench import lab


@pytest.fixture(autouse=True)
def scratch_folder(folder):
    """Each test writes its files in a folder of its own."""


def why(source, text, *flags):
    return lab("why", "p.dl", text, "--json", *flags, p_dl=source).json


@pytest.mark.parametrize(
    ("source", "text", "changes"),
    [
        (REPAIRS, "akʷʰa", ["akʷʰa → a.kʷʰa", "kʷʰ → ɡʷʰ", "σ → ˈσ"]),
        (REPAIRS, "kabida", ["kabida → ka.bi.da", "i → ∅", "ka.b.da → kab.da", "b → p", "σ → ˈσ"]),
        (TONAL, "toteti", ["o → ó", "e → ˈe", "i: weight light → heavy"]),
        (TONAL, "taˈlɛ", ["ɛ → je"]),
        (TONAL, "bùá", ["ù → ∅", "L: dock → right"]),
    ],
)
def test_a_change_is_told_as_it_would_be_written(source, text, changes):
    assert [step["change"] for step in why(source, text)["steps"]] == changes


def test_a_syllable_comes_from_the_declaration_or_else_from_the_input():
    assert [each["place"] for each in why(REPAIRS, "pa")["streams"]["syllable"]] == ["p.dl:2"]
    assert [each["place"] for each in why(TONAL, "pa")["streams"]["syllable"]] == [None]


def test_a_tone_is_traced_to_the_rule_that_gave_it_or_moved_it():
    tones = [each for each in why(TONAL, "bùátàto")["streams"]["tone"] if each["name"]]
    assert [(each["name"], each["steps"]) for each in tones] == [("L", [3]), ("H", []), ("L", []), ("H", [2])]
    assert [each["place"] for each in tones] == ["p.dl:10", None, None, "p.dl:4"]


def test_the_table_has_no_dots_and_no_empty_tier():
    table = lab("why", "p.dl", "ta.ta", p_dl=REPAIRS).out.split("\n\n")[1]
    assert table.splitlines() == ["%phoneme  |ˈt|a|t|a|", "%syllable |ˈσ¹ | σ |"]


@pytest.mark.parametrize(
    ("rule", "text", "verdict"),
    [
        ("t -> d / ˈa _ á", "ˈtata", "the right context needs `á`, but finds `a`"),
        ("t -> d / _ ˈɛ", "ˈta", "the right context needs `ˈɛ`, but finds `ˈa`"),
        ("a -> e / _ k", "aˈta", "the right context needs `k`, but finds `t`"),
        ("i -> e / CVC _", "aati", "the left context needs `CVC`, but finds `aat`"),
        ("k -> ɡ / _ atʰi", "kati", "the right context needs `atʰi`, but finds `at`"),
        ("k -> ɡ / _ (vowel, H)", "kà", "the right context needs `(vowel, H)`, but finds `à`"),
    ],
)
def test_an_item_is_blamed_as_it_was_written(rule, text, verdict):
    source = f'include "ipa";\nrules changes;\n  it: {rule};\nend changes;\n'
    [outcome] = why(source, text, "--rule", "it")["rules"]
    assert verdict in [each["verdict"] for each in outcome["attempts"]]


def forms(source, word):
    found = lab("derive", "p.dl", word, "--json", p_dl=source).json
    steps = zip(found["rules"], found["words"][0]["steps"], strict=True)
    return [(rule["name"], step["form"]) for rule, step in steps if step]


def test_derive_starts_with_the_syllables_and_puts_stress_in_the_row_of_its_rule():
    assert forms(REPAIRS, "kabida") == [
        ("syllables", "ka.bi.da"),
        ("syncope", "kab.da"),
        ("devoicing", "kap.da"),
        ("penult", "ˈkap.da"),
    ]
    assert forms(REPAIRS, "ta.ta") == [("penult", "ˈta.ta")]


def test_derive_puts_a_docked_tone_in_the_row_of_its_rule():
    assert forms(TONAL, "bùá") == [("elision", "b◌̀á"), ("docking", "bǎ")]


def score(source, lexicon):
    return lab("score", "p.dl", "words.txt", "--json", p_dl=source, words_txt=lexicon).json


@pytest.mark.parametrize(
    ("source", "row"),
    [
        (REPAIRS, "kabida\tˈkap.da"),
        (REPAIRS, "kabida\t[ˈkapda]"),
        (REPAIRS, "kabida\tk ˈa p d a"),
        (REPAIRS, "kabida\tkap.da"),
        (REPAIRS, "takʷʰa\t/ˈtagʰʷa/"),
        (REPAIRS, "t͡ʃa\tt͜ʃa"),
        (REPAIRS, "underlying,surface\nkabida,ˈkapda"),
        (TONAL, "bùá\tba\u030c"),
        (TONAL, "man˧˥\tm a n ˧˥"),
        (TONAL, "ta.ta\ttata"),
        (TONAL, "ba◌̀\tba◌̀"),
    ],
)
def test_a_reference_is_read_as_the_stream_reads_its_input(source, row):
    summary = score(source, f"{row}\n")["summary"]
    assert (summary["words"], summary["word_accuracy"]) == (1, 100)


@pytest.mark.parametrize(
    ("source", "row", "confusion", "place"),
    [
        (REPAIRS, "takʷʰa\ttaɡʷa", ("ɡʷ", "ɡʷʰ"), "p.dl:6"),
        (REPAIRS, "tatu\tta.ˈtu", ("a", "ˈa"), "p.dl:9"),
        (TONAL, "bùá\tbá", ("á", "ǎ"), "p.dl:10"),
        (TONAL, "to\ttò", ("ò", "ó"), "p.dl:4"),
        (TONAL, "ba◌̀\tba", ("", "◌̀"), "p.dl:10"),
    ],
)
def test_a_wrong_segment_stress_or_tone_is_put_down_to_its_rule(source, row, confusion, place):
    found = score(source, f"{row}\n")
    assert confusion in [(each["expected"], each["got"]) for each in found["confusions"]]
    assert place in found["words"][0]["rules"]


@pytest.mark.parametrize(
    ("old", "new", "place"), [("C? V C?", "C** V", "new.dl:2"), ("i -> ∅", "u -> ∅", "p.dl:4")]
)
def test_diff_blames_the_syllables_only_if_their_declaration_has_changed(old, new, place):
    files = {"p_dl": REPAIRS, "new_dl": REPAIRS.replace(old, new), "words_txt": "kabida\n"}
    found = lab("diff", "p.dl", "new.dl", "words.txt", "--json", **files).json
    assert [each["place"] for each in found["rules"]] == [place]
