"""Tokens are shown as they are written, only shared marks line up, and a token 'GAP' is no GAP."""

import copy
import json
import pickle
import re
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from written import GAPS, STRESS, TONES

import delta
from delta.base.mark_layout import Span, mark_columns
from delta.base.stream_table import Cell, table
from delta.base.terminal import width_of
from delta.formats.json_delta import delta_from_json, utterance_record
from delta.formats.textgrid import timed_tiers
from delta.observe.trace import PROCEDURES, RULES, TracingRunner
from delta.running.runner import Runner
from delta.running.settings import Settings
from delta.running.variants import run_utterance


def bars(line):
    return [width_of(line[: found.start()]) for found in re.finditer(r"\|", line)]


def trace(source, text, depth):
    lines = []
    runner = TracingRunner(delta.compile(source)._module, Settings(), "p", depth, [], lines.append)
    list(runner.variants(text))
    return "\n".join(lines)


# Marks


def test_marks_that_are_not_shared_are_drawn_apart():
    assert str(delta.compile(TONES).run("ab")) == "%text |a|b |\n%tone |L |H|"
    assert "%text |a|b |\n    %tone |L |H|" in trace(TONES, "ab", PROCEDURES)


@settings(derandomize=True, max_examples=100, database=None)
@given(st.lists(st.dictionaries(st.integers(1, 9), st.integers(0, 4)), min_size=1, max_size=4))
def test_each_mark_has_its_own_column_and_each_stretch_its_room(streams):
    spans = []
    for rooms in streams:
        ends = [*sorted(rooms), 10]
        spans += [Span(start, end, rooms.get(end, 0)) for start, end in zip([0, *ends], ends, strict=False)]
    columns = mark_columns(spans)
    assert len(set(columns.values())) == len(columns)
    assert all(columns[span.end] - columns[span.start] >= span.room for span in spans)


def test_a_notebook_gives_width_to_every_column():
    class Rows(HTMLParser, list):
        def handle_starttag(self, tag, attributes):
            if tag == "tr":
                self.append([])
            elif tag in ("td", "th"):
                self[-1].append(int(dict(attributes).get("colspan", 1)))

    rows = Rows()
    rows.feed(delta.compile(TONES).run("ab")._repr_html_())
    text, tone, spacers = rows
    assert text != tone and spacers == [1] * sum(text) == [1] * sum(tone)


@pytest.mark.parametrize(
    "name, shown",
    [
        ("t͡ʃ", "t͡ʃ"),
        ("ɛ̃ː", "ɛ̃ː"),
        ("k͡pʷ", "k͡pʷ"),
        ("◌̀", "◌̀"),
        ("\u0300", "◌̀"),
        ("\u0300¹", "◌̀¹"),
        ("\u0361", "◌͡"),
        ("\u093e", "◌ा"),
    ],
)
def test_accents_keep_a_table_in_line(name, shown):
    rows = {"a": [Cell(name, 0, 1), Cell("x", 1, 2)], "b": [Cell("y", 0, 1), Cell(name, 1, 2)]}
    first, second = table(rows, 80).splitlines()
    assert bars(first) == bars(second) and first.startswith(f"%a |{shown}|")


# The written form


def test_python_has_names_and_written_forms():
    result = delta.compile(STRESS).run("kˈaka")
    assert (result.text(), result.text("%text"), result.text("phoneme")) == ("kˈaka", "kˈaka", "k ˈa g aa")
    assert result.names("phoneme") == ["k", "a", "g", "aa"]
    assert [each.written for each in result.streams["phoneme"]] == ["k", "ˈa", "g", "aa"]
    assert "%phoneme |k|ˈa|g|aa|" in str(result) and ">ˈa<" in result._repr_html_()
    with pytest.raises(delta.UsageError, match="did you mean `phoneme`"):
        result.text("phonem")


def test_json_has_the_written_form_only_where_it_is_not_the_name():
    records = delta.compile(STRESS).run("kaka").to_json()["streams"]["phoneme"]
    assert [(each["name"], each.get("written")) for each in records[:2]] == [("k", None), ("a", "ˈa")]


def test_a_trace_tells_a_label_by_writing_it():
    told = trace(STRESS, "kaka", RULES)
    assert "%phoneme k [a] k a -> ˈa\n" in told and "%phoneme k ˈa [k] a -> g\n" in told


def test_a_textgrid_has_the_written_form():
    source = STRESS.replace("proc main;", "time stream %ms; proc main; insert [%ms 9] ^left...^right;")
    program = delta.compile(source)
    tiers = timed_tiers(program._module, program.run("kˈak").streams).intervals
    assert (tiers["text"][0].label, tiers["phoneme"][0].label) == ("kˈak", "k ˈa k")


# A token named 'GAP'


def test_a_token_named_gap_is_a_token():
    result = delta.compile(GAPS).run("ab")
    assert result.names("word") == ["GAP"] and result.text("word") == "GAP"
    assert result.alignment("text", "word") == [(["a"], ["GAP"]), (["b"], [])]
    assert str(result).splitlines()[1] == "%word |'GAP'|GAP|"
    assert "&#x27;GAP&#x27;" in result._repr_html_()


def test_a_stretch_is_still_a_tuple_of_six():
    token, gap = delta.compile(GAPS).run("ab").streams["word"]
    assert token == ("GAP", 0, 1, {}, None, None) == delta.Stretch("GAP", 0, 1, {})
    assert repr(gap) == "Stretch(name='GAP', left=1, right=2, fields={}, start=None, end=None)"
    copies = [pickle.loads(pickle.dumps(token)), copy.deepcopy(token), token._replace(left=5)]
    assert all(each.is_token for each in copies) and not gap.is_token
    assert token._replace(name="b").written == "b"


def test_it_survives_json():
    program = delta.compile(GAPS)
    record = program.run("ab").to_json()
    assert [each.get("is_token") for each in record["streams"]["word"]] == [True, None]
    reader = Runner(delta.compile(GAPS.split("proc main")[0] + "proc main; end main;")._module, Settings())
    stored = delta_from_json(json.dumps(record), reader.module, pytest.fail)
    assert utterance_record("ab", run_utterance(reader, stored.delta)) == record


def test_a_trace_quotes_it():
    assert "-> %word 'GAP'" in trace(GAPS, "ab", RULES)
    assert "%word |'GAP'|" in trace(GAPS, "a", PROCEDURES)


def test_a_variant_that_has_it_is_not_one_that_has_a_gap():
    source = GAPS.replace("a -> 'GAP'", "a -> 'GAP', optional")
    assert [each.names("word") for each in delta.compile(source).run("a").variants] == [["GAP"], []]
