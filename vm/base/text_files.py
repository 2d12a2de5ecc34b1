"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from vm.base.strings import nfc

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = bytes(code for code in range(ord(" ")) if code not in b"\t\n\v\f\r\x1b")  # Not found in text.
_BINARY_STARTS = (
    b"\x89PNG",
    b"\x89DLO",
    b"%PDF-",
    b"PK\x03\x04",
    b"\x1f\x8b",
    b"\x7fELF",
    b"\xff\xd8\xff",
    b"\xd0\xcf\x11",
)
_NOT_FOR_FILES = ("utf-7", "unicode-escape", "raw-unicode-escape", "punycode", "idna")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # As the error handler "surrogateescape" leaves one.

# An encoding is judged by a file's first bytes: enough for any byte-order mark, and more if they have come.
_FEWEST_JUDGED = 4
_MOST_JUDGED = 4096
# In UTF-16, over this share of the bytes are zeros on one side, and few beside those are on the other.
_WIDE_ZEROS = 1 / 4
_ZEROS_PER_STRAY = 10
# A file is binary if it has more than so many control characters, and more than one in so many bytes.
_STRAY_CONTROLS = 8
_BYTES_PER_CONTROL = 20
_LONGEST_STEM = 100  # Of a temporary file's name, which must still be a name that the system takes.
_RANDOM_BYTES = 4

Warn = Callable[[str], None]


class UnreadableText(Exception):
    """Bytes that are not text, or not in the encoding that was named. The caller adds the file's name."""


def is_encoding(name: str) -> bool:
    """Whether Python knows it as an encoding in which files are saved."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return codecs.lookup(name).name not in _NOT_FOR_FILES


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 with no byte-order mark shows as a zero in every other byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    fewer, more = sorted((even, odd))
    if len(start) >= _FEWEST_JUDGED and more > _WIDE_ZEROS * len(start) and fewer * _ZEROS_PER_STRAY <= more:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_binary(start: bytes) -> bool:
    """A stray control character in text is no reason to refuse it."""
    controls = len(start) - len(start.translate(None, _CONTROLS))
    return start.startswith(_BINARY_STARTS) or (
        controls > _STRAY_CONTROLS and controls * _BYTES_PER_CONTROL > len(start)
    )


def _choose_encoding(start: bytes, warn: Warn) -> str | None:
    """None leaves it to be decided line by line."""
    for mark, encoding in _MARKED:
        if start.startswith(mark):
            return encoding
    if wide := _wide_encoding(start):
        warn(f"no encoding is marked, so it is read as {wide.upper()}; --encoding names another")
        return wide
    if _is_binary(start):
        raise UnreadableText("this is a binary file, not text")
    return None


class _Guesser:
    """Reads UTF-8, and any line that is not that as Windows-1252."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._warned = False
        self._held: list[bytes] = []
        self._lines = 0

    def decode(self, chunk: bytes, final: bool = False) -> str:
        """The text of the lines that are complete. The rest is held, since each line is judged whole."""
        end = len(chunk) if final else max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        if not end and not final:
            self._held.append(chunk)
            return ""
        whole, self._held = b"".join([*self._held, chunk[:end]]), [chunk[end:]]
        try:
            text = whole.decode()
        except UnicodeDecodeError:
            lines = enumerate(whole.splitlines(keepends=True), self._lines + 1)
            text = "".join(self._line(number, line) for number, line in lines)
        self._lines += whole.count(b"\n") or whole.count(b"\r")
        return text

    def _line(self, number: int, line: bytes) -> str:
        """Decode one line. If it is mostly UTF-8, only its stray bytes are guessed at."""
        with contextlib.suppress(UnicodeDecodeError):
            return line.decode()
        if not self._warned:
            self._warned = True
            self._warn(f"line {number} is not UTF-8, so it is read as Windows-1252; --encoding names another")
        mixed = line.decode(errors="surrogateescape")
        strays = len(_STRAY_BYTE.findall(mixed))
        sound = len([character for character in mixed if not character.isascii()]) - strays
        try:
            return line.decode("cp1252") if sound <= strays else _STRAY_BYTE.sub(_stray_character, mixed)
        except UnicodeDecodeError:
            raise UnreadableText(
                f"line {number} is neither UTF-8 nor Windows-1252; give --encoding"
            ) from None


def _stray_character(found: re.Match[str]) -> str:
    return found[0].encode(errors="surrogateescape").decode("cp1252")


def _first_bytes(source: Iterator[bytes]) -> bytes:
    """Enough chunks to judge the encoding by, without waiting for more than a line."""
    start = b""
    for chunk in source:
        start += chunk
        if len(start) >= _FEWEST_JUDGED or b"\n" in start:
            break
    return start


def decode_chunks(chunks: Iterable[bytes], encoding: str | None, warn: Warn) -> Iterator[str]:
    """Text with every line end as a line feed, as soon as its bytes have come. It is not yet normalised."""
    source = iter(chunks)
    start = _first_bytes(source)
    encoding = encoding or _choose_encoding(start[:_MOST_JUDGED], warn)
    if encoding and not is_encoding(encoding):
        raise UnreadableText(f"no text encoding is named {encoding}")
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else _Guesser(warn)
    line = 1
    unwanted = "\ufeff"  # At the start of the next text: a byte-order mark, or the second half of a line end.
    pending: bytes | None = start
    while True:
        try:
            text = decoder.decode(pending or b"", pending is None)
        except UnicodeError as error:
            line += getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
            raise UnreadableText(f"line {line} is not {encoding} text; --encoding names another") from None
        if text:
            text = text.removeprefix(unwanted)
            unwanted = "\n" if text.endswith("\r") else ""
            text = text.replace("\r\n", "\n").replace("\r", "\n")
            line += text.count("\n")
            yield text
        if pending is None:
            return
        pending = next(source, None)


def decode_text(data: bytes, encoding: str | None = None, warn: Warn = lambda message: None) -> str:
    """A whole file's text, in NFC."""
    return nfc("".join(decode_chunks([data], encoding, warn)))


@contextlib.contextmanager
def atomic_file(path: str) -> Iterator[BinaryIO]:
    """A file that takes its name only once it is complete. A device or a pipe is written directly."""
    mode = None
    with contextlib.suppress(FileNotFoundError):
        mode = os.stat(path).st_mode
    folder, name = os.path.split(os.path.realpath(path))
    temporary = os.path.join(folder, f".{name[:_LONGEST_STEM]}.{os.urandom(_RANDOM_BYTES).hex()}.part")
    is_device = mode is not None and not stat.S_ISREG(mode)
    try:
        with open(path, "wb") if is_device else open(temporary, "x+b") as file:
            yield file
        if not is_device:
            if mode is not None:
                os.chmod(temporary, stat.S_IMODE(mode))
            os.replace(temporary, os.path.join(folder, name))
    except OSError as error:
        if error.filename in (temporary, None):
            error.filename = path
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def write_atomically(path: str, data: bytes) -> None:
    with atomic_file(path) as file:
        file.write(data)
