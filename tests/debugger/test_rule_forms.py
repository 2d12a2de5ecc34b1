"""The debugger, traces and deltalab take a rule as one, in whatever form it is written."""

import pytest
from debugging import Debugger
from workbench import lab

from delta.compiler.build import compile_file
from delta.modules.assembler import assemble
from delta.modules.disassembler import listing
from delta.observe.trace import TracingRunner
from delta.running.settings import Settings

pytestmark = pytest.mark.usefixtures("folder")
SOURCE = """\
stream %text; name: a, e, i, o, j, t; back: feature; a has +back; e has -back; end %text;
rules at-once simultaneous;
  glide: 0 -> j / _ a;
  long: a a -> o;
  raise: {a | e} -> {e | i} / a _, e _;
end at-once;
rules in-turn each;
  copy: {t ()} !$$x -> $$x $$x / # _;
  harmony: o -> (αback) / (αback) ()** _;
end in-turn;
"""


def test_a_breakpoint_on_a_simultaneous_rule_stops_before_its_change():
    debug = Debugger(SOURCE, "eae")
    debug("break raise")
    assert "%text ej[a]e" in debug("go")
    assert "%text eje[e]" in debug("go")


def test_going_back_undoes_simultaneous_changes_one_at_a_time():
    debug = Debugger(SOURCE, "eae")
    debug("break in-turn", "go")
    forms = []
    for _ in range(3):
        debug("back")
        forms.append(debug("print {^left...^right}").strip())
    assert forms == ["ejee", "ejae", "eae"]
    debug("go")
    assert debug("print {^left...^right}").strip() == "ejei"


def test_runs_and_feature_variables_are_shown_and_can_be_used():
    debug = Debugger(SOURCE, "teo")
    debug('break copy if $$x == "te"', "break harmony", "go")
    assert '$$x = "te"' in debug("vars")
    debug("go")
    assert 'α = "-"' in debug("vars")
    debug("$$kept = $$x", "insert {$$kept} ...^right")
    assert debug("print {^left...^right}").strip() == "teteote"


def test_a_trace_tells_each_change_under_its_rule():
    Debugger(SOURCE, "")
    lines = []
    list(
        TracingRunner(compile_file("p.dl")[0], Settings(), "p.dl", "rules", [], lines.append).variants("eae")
    )
    assert [line.strip() for line in lines[1:]] == [
        "p.dl:3 at-once, glide: %text e_ae -> j",
        "p.dl:5 at-once, raise: %text ej[a]e -> e",
        "p.dl:5 at-once, raise: %text eje[e] -> i",
    ]


def test_why_tells_which_simultaneous_rule_took_a_place():
    [record] = lab("why", "p.dl", "eaae", "--rule", "raise", "--json", p_dl=SOURCE).json["rules"]
    assert record["conclusion"] == "It applied once."
    assert [(each["at"], each["taken_by"]) for each in record["attempts"] if each["matched"]] == [
        ("e[a]ae", "p.dl:4"),
        ("ea[a]e", "p.dl:4"),
        ("eaa[e]", None),
    ]


def test_why_follows_a_simultaneous_insertion():
    [record] = lab("why", "p.dl", "eaaa", "--rule", "glide", "--json", p_dl=SOURCE).json["rules"]
    verdicts = [(each["at"], each["verdict"]) for each in record["attempts"] if each["matched"]]
    assert verdicts == [("e[]aaa", "it applied"), ("eaa[]a", "it applied")]


def test_coverage_counts_all_of_a_rule_s_alternatives_together():
    out = lab("coverage", "p.dl", "words.txt", p_dl=SOURCE, words_txt="eae\n").out
    [row] = [line.split() for line in out.splitlines() if "raise:" in line]
    assert row[:4] == ["p.dl:5", "2", "2", "2"]


def test_a_listing_of_these_rules_is_read_back_as_it_was():
    Debugger(SOURCE, "")
    module, _ = compile_file("p.dl")
    again = assemble("\n".join(listing(module)), "p.dla")
    assert [each.code for each in again.procedures] == [each.code for each in module.procedures]
