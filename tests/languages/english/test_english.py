"""English as a whole. Its parts have tests of their own."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import delta
from vm.core import IS_COMPILED

FRAGMENTS = """the of I Dr. St. a.m. 1 12 1,000 3.5 1999 's n't $ % - / : . , ? @ ( ) " ° &
e ing ed un s XIV kg www""".split()
texts = st.text(max_size=12) | st.lists(
    st.sampled_from([*FRAGMENTS, " ", " "]) | st.characters(), max_size=8
).map("".join)


@pytest.fixture(scope="module")
def english():
    return delta.load("english")


@settings(max_examples=400 if IS_COMPILED else 40)
@given(texts)
def test_any_text_runs_and_every_word_has_sounds(english, text):
    result = english.run(text)
    if any(character.isascii() and character.isalnum() for character in result.input):
        assert result.names("word") or result.warnings
    for word in result.tokens("word"):
        assert any(word.left <= each.left < word.right for each in result.tokens("phoneme"))


def test_a_users_dictionary_needs_no_rebuild(command):
    Path("mine.tsv").write_text("cat\td ao1 g\nzorp\td ao1 g\n")
    assert (
        command(
            "deltarun", "english", "--dictionary", "mine.tsv", "--stream", "phoneme", stdin="cat zorps\n"
        ).stdout
        == "d ao g d ao g z\n"
    )


@pytest.mark.skipif(not IS_COMPILED, reason="needs both builds")
@pytest.mark.parametrize(
    "program, text", [("english", "Is Dr. Lee's café at 21 Elm St.?"), ("spanish", "¿Hay 3 años?")]
)
def test_compiled_and_uncompiled_runs_agree(command, program, text):
    results = []
    for is_pure in "", "1":
        environment = {"DELTA_PURE_PYTHON": is_pure}
        assert ("pure Python" in command("deltarun", "--version", environment=environment).stdout) == bool(
            is_pure
        )
        done = command("deltarun", program, "--json", "-o", "a.wav", stdin=text, environment=environment)
        results.append((done.stdout, Path("a.wav").read_bytes()))
    assert results[0] == results[1]


@pytest.mark.slow_uncompiled
def test_a_corpus_on_a_dask_cluster(folder):
    Path("corpus.txt").write_text("cats\nact\n" * 20)
    script = [sys.executable, ROOT / "examples" / "corpus_on_dask.py", "corpus.txt"]
    lines = subprocess.run(
        script, capture_output=True, text=True, check=True, timeout=240
    ).stdout.splitlines()
    assert dict(map(str.split, lines)) == {"k": "40", "ae": "40", "t": "40", "s": "20"}
