"""The debugger and the trace on programs with syllables, tones and composed names."""

import pytest
from debugging import Debugger
from phonologies import REPAIRS, TONAL

from delta.compiler.build import compile_file
from delta.observe.trace import TracingRunner
from delta.running.settings import Settings


@pytest.fixture(autouse=True)
def scratch_folder(folder):
    """Each test writes its files in a folder of its own."""


def trace(source, text, depth):
    lines = []
    path = Debugger(source).path
    TracingRunner(compile_file(str(path))[0], Settings(), "p.dl", depth, [], lines.append).run_once(text)
    return "\n".join(lines[1:]).splitlines()


@pytest.mark.parametrize(
    ("source", "text", "changes"),
    [
        (REPAIRS, "takʷʰata", ["%phoneme ta.[kʷʰ]a.ta -> ɡʷʰ", "%syllable σ.[σ].σ -> ˈσ"]),
        (TONAL, "tote", ["%phoneme t[o]te -> ó", "%phoneme tót[e] -> ˈe"]),
        (TONAL, "ˈɛ", ["%phoneme ˈ[ɛ] -> je"]),
    ],
)
def test_a_trace_tells_a_change_as_it_would_be_written(source, text, changes):
    assert [line.split(": ", 1)[1] for line in trace(source, text, "rules")] == changes


def test_a_trace_of_procedures_has_no_line_for_the_syllables():
    assert trace(REPAIRS, "tata", "procedures") == [
        "  after repairs: as before",
        "  after stress:",
        "    %phoneme  |ˈt|a|t|a|",
        "    %syllable | ˈσ | σ |",
    ]


def test_no_step_leads_into_the_syllables():
    debugger = Debugger(REPAIRS, "kabida")
    assert "syllables" not in debugger(*["step"] * 8)


def test_tokens_are_listed_briefly_unless_there_is_only_one():
    debugger = Debugger(REPAIRS, "kʷʰa", "a")
    debugger("break stress", "go")
    assert debugger("tokens %phoneme %syllable").splitlines()[:2] == [
        "%phoneme kʷʰ (consonant, stop, velar, onset, light)  -- input",
        "%phoneme a (vowel, nucleus, light)  -- input",
    ]
    assert "σ (light, moras: 1)  -- syllables at p.dl:2" in debugger("tokens %syllable")
    assert "(vowel, nucleus, light, +syllabic, +continuant," in debugger("go", "tokens %phoneme")


def test_a_tone_comes_from_the_input_or_from_a_change():
    listed = Debugger(TONAL, "tàto")("go", "tokens %tone").splitlines()[-2:]
    assert listed == ["%tone L  -- input", "%tone H  -- a change that segments made to the segments"]


def test_an_error_in_the_pattern_of_the_syllables_is_located():
    source = REPAIRS.replace("C? V C?", "C? (V, size > 1 / zero)")
    said = Debugger(f"{source}global zero = 0;\nstream %phoneme; size: number; end %phoneme;\n", "ta")("go")
    assert "p.dl:2:" in said and "in the `syllables` declaration" in said


def test_a_patch_names_a_changed_declaration_of_the_syllables():
    debugger = Debugger(REPAIRS, "ta")
    debugger.edit("C? V C?", "C? V")
    assert "the `syllables` declaration has changed" in debugger("patch repairs")


def test_the_syllables_keep_their_place_when_a_patch_has_moved_them():
    debugger = Debugger(REPAIRS, "ta")
    debugger.edit("syllables", "-- Open or closed.\nsyllables")
    debugger.edit("i -> ∅", "u -> ∅")
    assert "syllables at p.dl:3" in debugger("patch repairs", "go", "tokens %syllable")


def test_a_change_typed_at_the_prompt_brings_the_tiers_up_to_date():
    debugger = Debugger(REPAIRS, "ta")
    debugger("insert [%phoneme kʷʰǎ] ^left...^right;")
    assert debugger("print delta %tone").split() == ["%tone", "||L|H|"]


def test_the_tiers_are_there_before_any_rule_has_run():
    assert Debugger(REPAIRS, "tata")("print delta %syllable").split() == ["%syllable", "|σ|σ|"]


def test_a_value_that_two_fields_have_is_given_with_its_field():
    listed = Debugger(TONAL, "bùá")("break after %tone", "go", "tokens %tone")
    assert "%tone L (floating, dock: right)" in listed
