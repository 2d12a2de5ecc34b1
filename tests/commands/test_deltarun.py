import contextlib
import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import soundfile
from praatio import textgrid
from wcwidth import wcswidth

DELTARUN = Path(sys.executable).with_name("deltarun")
PHONEMES = ("p.dl", "--stream", "phoneme")


@pytest.fixture
def run(command, sample):
    return lambda *arguments, **options: command("deltarun", *arguments, **options)


@pytest.mark.parametrize("name", ["deltarun", "deltalab derive", "deltadbg --text a"])
def test_a_program_that_is_run_from_source_has_its_warnings_shown(command, folder, name):
    (folder / "w.dl").write_text("stream %text; name: a, b; end %text;\nrules r; a -> b; a -> a; end r;")
    done = command(*name.split(), "w.dl", stdin="" if "--text" in name else "a\n")
    assert done.stderr.count("w.dl:2:18: warning: this rule never applies") == 1


def test_a_line_comes_out_for_each_that_goes_in(run):
    done = run(*PHONEMES, stdin="undo\n\nxx\nrose", status=1)
    assert done.stdout == "u n d u\n\n\nr o z\n"
    assert "p.dl:48:" in done.stderr and "two of them" in done.stderr and "input line 3" in done.stderr


def test_a_program_with_no_main_runs_from_its_listing_and_gives_a_stream_alone(run, command, folder):
    (folder / "n.dl").write_text("stream %text; name: a, b; end %text; rules r; a -> b / _ #; end r;")
    command("deltac", "-S", "n.dl", "-o", "n.dla")
    command("deltac", "n.dla", "-o", "n.dlo")
    command("deltapatch", "r", "n.dlo")
    assert run("n.dlo", "--jobs", "2", stdin="aa\ta\u3000a \n\n").stdout == "ab\tb\u3000b \n\n"
    done = run("n.dlo", "--stream", "text", stdin="aa\n")
    assert (done.stdout, done.stderr) == ("a b\n", "")


def test_a_field_of_a_stream(run):
    assert run("p.dl", "--stream", "phoneme.stress", stdin="toe\n").stdout == "none 1\n"
    assert run("p.dl", "--stream", "phoneme.voicing", stdin="toe\n").stdout == "false true\n"


def test_an_uncovered_name_is_reported_once(run):
    assert run(*PHONEMES, stdin="aq\nqq\n").stderr.count("no rule covers 'q'") == 1


def test_json_has_marks_fields_times_and_errors(run):
    first, second = map(json.loads, run("p.dl", "--json", stdin="toe\nxx\n", status=1).stdout.splitlines())
    assert first["streams"]["phoneme"][1] == {
        "name": "o",
        "from": first["streams"]["phoneme"][0]["to"],
        "to": first["streams"]["text"][-1]["to"],
        "fields": {"voicing": True, "stress": 1},
        "start": 50,
        "end": 100,
    }
    assert second["input"] == "xx" and "two of them" in second["error"]


def test_programs_chain_through_json(run):
    Path("q.dl").write_text(
        "stream %text; name: *; end %text; stream %phoneme; name: *; stress: number; end %phoneme;"
        "proc main; [(stress: 1) !$v _^right] -> print $v, [^left...^right]; end main;"
    )
    lines = run("p.dl", "--json", stdin="toe\n").stdout
    done = run("q.dl", "--from-json", stdin=lines + "{}\n", status=1)
    assert done.stdout == "o t o\n\n"
    assert "declares no %morph" in done.stderr and "input line 2" in done.stderr


def test_the_table_is_aligned_by_display_width_and_wrapped(run):
    blocks = (
        run("p.dl", stdin="字a e\u0301 " * 8 + "\n", environment={"COLUMNS": "50"})
        .stdout.strip()
        .split("\n\n")
    )
    assert len(blocks) > 1

    def bars(line):
        return {wcswidth(line[:at]) for at, character in enumerate(line) if character == "|"}

    for block in blocks:
        rows = {line.split()[0]: line for line in block.splitlines()}
        assert max(map(wcswidth, rows.values())) <= 50
        assert bars(rows["%phoneme"]) <= bars(rows["%text"])
    assert "".join(blocks).count("字") == 8


@pytest.mark.parametrize(
    "split, expected",
    [
        ("paragraph", ["One. Dr. A. Two went on! No", "Last."]),
        ("sentence", ["One.", "Dr. A. Two went on!", "No", "Last."]),
    ],
)
def test_splitting(run, sample, split, expected):
    sample.write_text(sample.read_text() + "set sentence-abbreviations contains {dr};")
    lines = run(
        "p.dl", "--json", "--split", split, stdin="One. Dr.\nA. Two went\non!\nNo\n\n\nLast.\n"
    ).stdout
    assert [json.loads(line)["input"] for line in lines.splitlines()] == expected


@pytest.mark.parametrize("ending", ["wav", "flac", "aiff"])
def test_sound_files_last_as_long_as_the_delta(run, ending):
    assert run("p.dl", "-o", f"a.{ending}", "-D", "length=123", stdin="do\ntoe\n").stdout == ""
    samples, rate = soundfile.read(f"a.{ending}")
    assert (rate, len(samples)) == (16000, 4 * 123 * 16) and abs(samples).max() > 0.05


def test_sound_to_a_pipe_is_the_same_sound(run):
    run("p.dl", "-o", "a.wav", stdin="do\n")
    piped = soundfile.read(io.BytesIO(run("p.dl", "-o", "-", stdin="do\n").data))[0]
    assert piped.tolist() == soundfile.read("a.wav")[0].tolist()


def test_one_utterance_does_not_affect_the_next(run):
    alone, after = (run("p.dl", "-o", "-", stdin=text).data for text in ("do\n", "sand toe\ndo\n"))
    assert after.endswith(alone[44:])


def test_textgrid_and_tracks(run):
    run("p.dl", "--textgrid", "a.TextGrid", "--tracks", "a.csv", stdin='do\n"toe\n')
    grid = textgrid.openTextgrid("a.TextGrid", includeEmptyIntervals=False)
    assert [tuple(each) for each in grid.getTier("phoneme").entries][:3] == [
        (0, 0.05, "d"),
        (0.05, 0.1, "u"),
        (0.1, 0.15, "t"),
    ]
    assert "".join(each.label for each in grid.getTier("text").entries) == 'do"toe'
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [(row["line"], row["ms"], row["F0"]) for row in rows[9:11]] == [
        ("1", "45", "111"),
        ("1", "50", "110"),
    ]


def test_jobs_keep_the_order(run):
    text = "".join(f"{'do ' * (n % 7)}toe\n" for n in range(300))
    for flags in ["--stream", "phoneme"], ["-o", "-", "-D", "length=5"]:
        assert run("p.dl", *flags, "--jobs", "2", stdin=text).data == run("p.dl", *flags, stdin=text).data


@pytest.mark.parametrize(
    "flags, hint",
    [
        (["--stream", "phonem"], "`phoneme`"),
        (["--stream", "phoneme.stres"], "`stress`"),
        (["-D", "lenght=3"], "`length`"),
        (["-D", "length=long"], "a number"),
        (["-D", "length=nan"], "a number"),
        (["--limit", "step=3"], "steps"),
        (["--encoding", "rot13"], "utf-8"),
        (["-o", "a.txt"], ".wav"),
        (["-o", "-", "--json"], "standard output"),
    ],
)
def test_misuse_exits_2_with_a_hint(run, flags, hint):
    assert hint in run("p.dl", *flags, status=2).stderr


def test_no_output_is_written_over_an_input_or_left_half_written(run, command, folder):
    Path("in.wav").write_text("do\n")
    assert "is an input" in run("p.dl", "in.wav", "-o", "in.wav", status=1).stderr
    assert "is an input" in command("deltac", "p.dl", "-o", "p.dl", status=1).stderr
    assert "missing: error: no such file" in run("p.dl", "in.wav", "missing", "-o", "a.wav", status=1).stderr
    assert sorted(os.listdir(folder)) == ["in.wav", "p.dl"] and Path("in.wav").read_text() == "do\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("flags", [["-o", "a.wav"], ["--tracks", "a.csv"]])
def test_a_full_disk_leaves_the_old_file(run, folder, flags):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    Path(flags[1]).write_text("old")
    assert (
        f"{flags[1]}: error"
        in run("p.dl", *flags, stdin="toe\n" * 50, status=1, preexec_fn=small_disk).stderr
    )
    assert Path(flags[1]).read_text() == "old" and len(os.listdir(folder)) == 2


@contextlib.contextmanager
def started(*arguments):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    # A child would go on ignoring Ctrl-C if the tests were started in the background.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([DELTARUN, *arguments], text=True, bufsize=1, **pipes) as process:
        signal.signal(signal.SIGINT, handler)
        try:
            yield process
        finally:
            process.kill()


def answer(process, text):
    process.stdin.write(f"{text}\n")
    return process.stdout.readline().strip()


def test_a_closed_pipe_is_no_error(sample):
    with started(*PHONEMES) as process:
        assert answer(process, "toe") == "t o"
        process.stdout.close()
        process.stdin.write("toe\n")
        assert process.stderr.read() == ""


def test_watch_takes_up_a_patched_module(command, sample):
    command("deltac", "p.dl")
    with started("p.dlo", "--stream", "phoneme", "--watch") as process:
        assert answer(process, "do") == "d u"
        command("deltapatch", "dictionary", "p.dlo", "--entry", "{do} => [d o]")
        assert answer(process, "do") == "d o"
        Path("p.dlo").write_text("broken")
        assert answer(process, "do") == "d o"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_stops_a_compiled_loop(folder):
    Path("q.dl").write_text(
        "stream %text; name: a; end %text; proc main; {_^left a} -> loop; pool; end main;"
    )
    with started("q.dl", "--stream", "text", "--limit", "steps=1e15") as process:
        assert answer(process, "bcd") == "b c d"
        process.stdin.write("a\n")
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, "")


def test_playing_without_the_extra_says_what_to_install(run):
    Path("sounddevice.py").write_text("raise ImportError")
    assert "[play]" in run("p.dl", "--play", stdin="do\n", status=1, environment={"PYTHONPATH": "."}).stderr
