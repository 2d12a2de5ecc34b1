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
_CONTROLS = bytes([*range(9), *range(14, 27), *range(28, 32)])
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
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
Warn = Callable[[str], None]


class UnreadableText(Exception):
    pass


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return codecs.lookup(name).name not in (
        "utf-7",
        "unicode-escape",
        "raw-unicode-escape",
        "punycode",
        "idna",
    )


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 with no byte-order mark shows as a zero in every other byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if len(start) >= 4 and max(even, odd) * 4 > len(start) and min(even, odd) * 10 <= max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_binary(start: bytes) -> bool:
    """A stray control character in text is no reason to refuse it."""
    controls = len(start) - len(start.translate(None, _CONTROLS))
    return start.startswith(_BINARY_STARTS) or (controls > 8 and controls * 20 > len(start))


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
        end = len(chunk) if final else max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        if not end and not final:
            self._held.append(chunk)
            return ""
        whole, self._held = b"".join([*self._held, chunk[:end]]), [chunk[end:]]
        try:
            text = whole.decode()
        except UnicodeDecodeError:
            text = "".join(map(self._line, enumerate(whole.splitlines(keepends=True), self._lines + 1)))
        self._lines += whole.count(b"\n") or whole.count(b"\r")
        return text

    def _line(self, numbered: tuple[int, bytes]) -> str:
        number, line = numbered
        with contextlib.suppress(UnicodeDecodeError):
            return line.decode()
        if not self._warned:
            self._warned = True
            self._warn(f"line {number} is not UTF-8, so it is read as Windows-1252; --encoding names another")
        try:
            mixed = line.decode(errors="surrogateescape")
            strays = _STRAY_BYTE.findall(mixed)
            if sum(not character.isascii() for character in mixed) <= 2 * len(strays):
                return line.decode("cp1252")
            # Mostly UTF-8, so only its stray bytes are guessed at.
            return _STRAY_BYTE.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252"), mixed)
        except UnicodeDecodeError:
            raise UnreadableText(
                f"line {number} is neither UTF-8 nor Windows-1252; give --encoding"
            ) from None


def decode_chunks(chunks: Iterable[bytes], encoding: str | None, warn: Warn) -> Iterator[str]:
    """Text with every line end as a line feed, as soon as its bytes have come. It is not yet normalised."""
    source, start = iter(chunks), b""
    for chunk in source:
        start += chunk
        if len(start) >= 4 or b"\n" in start:
            break
    encoding = encoding or _choose_encoding(start[:4096], warn)
    if encoding and not is_encoding(encoding):
        raise UnreadableText(f"no text encoding is named {encoding}")
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else _Guesser(warn)
    is_first, after_return, lines = True, False, 1
    pending: bytes | None = start
    while True:
        try:
            text = decoder.decode(pending or b"", pending is None)
        except UnicodeError as error:
            lines += getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
            raise UnreadableText(f"line {lines} is not {encoding} text; --encoding names another") from None
        if text:
            text = text.removeprefix("\ufeff" if is_first else "\n" if after_return else "")
            is_first, after_return = False, text.endswith("\r")
            text = re.sub("\r\n?", "\n", text) if "\r" in text else text
            lines += text.count("\n")
            yield text
        if pending is None:
            return
        pending = next(source, None)


def decode_text(data: bytes, encoding: str | None = None, warn: Warn = lambda message: None) -> str:
    return nfc("".join(decode_chunks([data], encoding, warn)))


@contextlib.contextmanager
def atomic_file(path: str) -> Iterator[BinaryIO]:
    """A file that takes its name only once it is complete. A device or a pipe is written directly."""
    mode = None
    with contextlib.suppress(FileNotFoundError):
        mode = os.stat(path).st_mode
    folder, name = os.path.split(os.path.realpath(path))
    temporary = os.path.join(folder, f".{name[:100]}.{os.urandom(4).hex()}.part")
    is_device = mode is not None and not stat.S_ISREG(mode)
    try:
        with open(path, "wb") if is_device else open(temporary, "x+b") as file:
            yield file
        if not is_device:
            if mode is not None:
                os.chmod(temporary, stat.S_IMODE(mode))
            os.replace(temporary, os.path.join(folder, name))
    except OSError as error:
        error.filename = path if error.filename in (temporary, None) else error.filename
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def write_atomically(path: str, data: bytes) -> None:
    with atomic_file(path) as file:
        file.write(data)
