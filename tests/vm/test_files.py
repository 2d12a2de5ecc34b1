"""Text, source and word lists as people save them."""

import unicodedata
from pathlib import Path

import pytest

import delta
from vm.base.text_files import UnreadableText, decode_chunks, decode_text

TEXT = "A naïve café.\n\n“She couldn’t.”\n"
FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [1, 5, 1000])
def test_every_form_reads_the_same_however_it_arrives(form, size):
    data, guesses = FORMS[form](TEXT), []
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    assert unicodedata.normalize("NFC", "".join(decode_chunks(chunks, None, guesses.append))) == TEXT
    assert len(guesses) == (form in ("cp1252", "utf-16-unmarked"))


@pytest.mark.parametrize("form", FORMS)
def test_source_in_every_form(sample, form):
    sample.write_bytes(FORMS[form](sample.read_text(encoding="utf-8")))
    assert delta.load(sample).run("dé").names("phoneme") == ["d", "e"]


def test_a_stray_byte_does_not_spoil_its_line():
    assert decode_text("naïve café".encode() + b"\x85") == "naïve café…"


def test_a_named_encoding():
    assert decode_text("да".encode("koi8-r"), "koi8-r") == "да"
    with pytest.raises(UnreadableText, match="line 2 is not utf-8"):
        decode_text(b"a\n\xff\n", "utf-8")


def test_a_binary_file_is_called_one(command, sample):
    Path("noise").write_bytes(bytes(range(256)) * 4)
    assert "noise: error: this is a binary file" in command("deltarun", "p.dl", "noise", status=1).stderr
    assert "binary file" in command("deltac", "noise", status=1).stderr


@pytest.mark.parametrize(
    "text",
    [
        ";;; a comment\nDO  D OW\nDO(2)  D U\n".replace("OW", "O1"),
        "word\tphonemes\n\ndo\td o1\n",
        'Word;Sounds\n;\n"Do";"d o1"\n',
        "do, d o1",
    ],
)
def test_word_lists(sample, text):
    Path("words.txt").write_text(text)
    tokens = delta.load(sample).with_dictionary("words.txt").run("do").tokens("phoneme")
    assert [(each.name, each.fields.get("stress")) for each in tokens] == [("d", None), ("o", 1)]


def test_a_mistake_in_a_word_list_has_its_place(sample):
    Path("words.txt").write_text("do\td o\nso\ts oh\n")
    with pytest.raises(delta.CompileError, match=r"words.txt:2:6: error: .*`oh`"):
        delta.load(sample).with_dictionary("words.txt")
