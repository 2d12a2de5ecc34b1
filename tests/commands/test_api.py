import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest
import soundfile
from support import ROOT, SAMPLE

import delta

HEAD = "stream %text; name: a, b; end %text;\n"


@pytest.fixture(scope="module")
def program():
    return delta.load(SAMPLE)


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    members = [name for kind in (delta.Program, delta.Result) for name in vars(kind) if name[0] != "_"]
    assert all(hasattr(delta, name) for name in delta.__all__)
    assert [name for name in [*delta.__all__, *members] if name not in manual] == []


def test_streams_alignment_and_times(program):
    result = program.run("axe")
    assert result.alignment("text", "phoneme") == [(["a"], ["a"]), (["x"], ["k", "s"]), (["e"], [])]
    assert [(each.start, each.end) for each in result.tokens("phoneme")] == [(0, 50), (50, 100), (100, 150)]
    assert [each.name for each in result.streams["phoneme"]] == ["a", "k", "s", None]
    with pytest.raises(delta.UsageError, match="`phoneme`"):
        result.names("phonemes")


def test_audio_whole_in_chunks_and_in_a_file(program, folder):
    result = program.with_options(length=400, sample_rate=22050).run("axe")
    audio, chunks = result.audio(), list(result.audio_chunks())
    assert (result.duration, len(audio), audio.dtype) == (1200, 26460, numpy.float32)
    assert len(chunks) == 3 and (numpy.concatenate(chunks) == audio).all()
    result.save_audio("a.flac")
    assert (soundfile.read("a.flac", dtype="float32")[0] == audio).all()
    assert result.track("F0")[[0, 120]].tolist() == pytest.approx([120, 110])
    assert program.options["length"] == 50


def test_a_long_text_is_spoken_a_sentence_at_a_time(program):
    with pytest.warns(UserWarning, match="no rule covers"):
        chunks = program.speak("do.\nToe\n\nxx")
        for sentence in "do.", "Toe":
            assert (next(chunks) == program.run(sentence).audio()).all()
    with pytest.raises(delta.RunError):
        next(chunks)


def test_errors_carry_their_places(program):
    with pytest.raises(delta.CompileError) as caught:
        delta.compile(HEAD + "proc main;\n {_^left c};\n print n;\nend main;")
    assert [each.place[1:] for each in caught.value.diagnostics] == [(3, 10), (4, 8)]
    with pytest.raises(delta.RunError, match="two of them") as caught:
        program.run("xx")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_externs():
    program = delta.compile(
        HEAD + 'extern look-up(x); proc main; print look-up(list(1, "a"))["n"]; end main;'
    )
    assert (
        program.with_externs(look_up=lambda items: {"n": items * 2}).run("").printed
        == 'list(1, "a", 1, "a")\n'
    )
    with pytest.raises(delta.RunError, match="was not supplied"):
        program.run("")
    with pytest.raises(delta.RunError, match="ZeroDivisionError"):
        program.with_externs(look_up=lambda items: 1 / 0).run("")
    with pytest.raises(delta.UsageError, match="`look-up`"):
        program.with_externs(lookup=len)


def test_files_only_where_allowed(folder):
    program = delta.compile(HEAD + 'proc main; write-file({^left...^right}, "é"); end main;')
    (folder / "inside").mkdir()
    program.with_files("inside").run("a")
    assert (folder / "inside" / "a").read_text(encoding="utf-8") == "é"
    for each, name in (program, "a"), (program.with_files("inside"), "../a"):
        with pytest.raises(delta.RunError, match="may"):
            each.run(name)
    assert not (folder / "a").exists()


def test_variants():
    program = delta.compile(HEAD + "rules r %text; a -> b, optional; end r; proc main; r(); end main;")
    assert ["".join(each.names("text")) for each in program.run("aa").variants] == ["bb", "ba", "ab", "aa"]


def test_threads_share_a_program(program):
    texts = ["undo " * n + "toe" for n in range(40)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(program.run, texts))
    assert [each.streams for each in results] == [program.run(text).streams for text in texts]


def test_programs_and_results_are_pickled_and_saved(program, folder):
    result = pickle.loads(pickle.dumps(program.with_options(length=10))).run("toe")
    assert result.duration == 20 and (pickle.loads(pickle.dumps(result)).audio() == result.audio()).all()
    program.save("p.dlo")
    assert delta.load("p.dlo").run("undo").to_json() == program.run("undo").to_json()


def test_a_notebook_shows_text_as_text_with_sound(program):
    page = program.run("<a>")._repr_html_()
    assert ">&lt;</td>" in page and "<a>" not in page and "<audio" in page
