from pathlib import Path

import pytest

UNTIDY = "proc main;\nprint  'é' ;   -- café\nend main;\n"
TIDY = "proc main;\n  print 'é';   -- café\nend main;\n"


def test_check_names_the_line_and_changes_nothing(command):
    Path("a.dl").write_text(UNTIDY, encoding="utf-8")
    assert command("deltafmt", "--check", "a.dl", status=1).stderr.startswith("a.dl:2: error:")
    assert Path("a.dl").read_text(encoding="utf-8") == UNTIDY
    command("deltafmt", "a.dl")
    assert Path("a.dl").read_text(encoding="utf-8") == TIDY
    assert command("deltafmt", "--check", "a.dl").stderr == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_keeps_its_encoding_and_line_ends(command, encoding):
    Path("a.dl").write_bytes(UNTIDY.replace("\n", "\r\n").encode(encoding))
    command("deltafmt", "a.dl")
    assert Path("a.dl").read_bytes() == TIDY.replace("\n", "\r\n").encode(encoding)


def test_a_bad_file_is_left_alone_and_the_others_are_done(command):
    files = {
        "rules/broken.dl": b"proc main;\nx = ;\nend main;\n",
        "rules/mixed.dl": UNTIDY.encode() + b"-- \xe9\n",
        "rules/notes.txt": UNTIDY.encode(),
    }
    Path("rules/more").mkdir(parents=True)
    for name, data in {**files, "rules/more/sound.dl": UNTIDY.encode()}.items():
        Path(name).write_bytes(data)
    said = command("deltafmt", "missing.dl", "rules", status=1).stderr
    assert "missing.dl: error: no such file" in said
    assert "rules/broken.dl:2:5: error: unexpected `;`" in said
    assert "rules/mixed.dl: error: it cannot be written back" in said
    assert {name: Path(name).read_bytes() for name in files} == files
    assert Path("rules/more/sound.dl").read_text(encoding="utf-8") == TIDY


def test_standard_input_goes_to_standard_output(command):
    assert command("deltafmt", "-", stdin=UNTIDY).stdout == TIDY
