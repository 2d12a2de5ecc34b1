"""deltafmt: rewrite source in the one style."""

import contextlib
import os
import sys
from collections.abc import Iterator
from itertools import zip_longest

from delta.base.errors import DeltaError, Diagnostic, Place, file_error
from delta.commands.flags import add_encoding_flag, new_parser, report, run_command
from delta.modules.module_files import write_file
from delta.syntax.formatter.formatter import formatted
from vm.base.text_files import UnreadableText, decode_text

STANDARD_INPUT = "-"
BYTE_ORDER_MARK = "\ufeff"
ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")  # Those found unaided.


def _source_files(paths: list[str]) -> Iterator[str]:
    """The files named, and the .dl files under the folders named. Hidden folders are passed over."""
    for path in paths:
        if not os.path.isdir(path):
            yield path
            continue
        for folder, folders, names in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            yield from (os.path.join(folder, name) for name in sorted(names) if name.endswith(".dl"))


def _saved_like(original: bytes, text: str, tidy: str, encoding: str | None) -> bytes:
    """`tidy` with the encoding, byte-order mark and line ends of the file from which `text` was read."""
    for candidate in [encoding] if encoding else ENCODINGS:
        with contextlib.suppress(UnicodeError, UnreadableText):
            if decode_text(original, candidate) == text:
                written = original.decode(candidate)
                mark = BYTE_ORDER_MARK if written.startswith(BYTE_ORDER_MARK) else ""
                line_end = "\r\n" if "\r\n" in written else "\n"
                return (mark + tidy.replace("\n", line_end)).encode(candidate)
    raise UnreadableText("it cannot be written back in its own encoding; save it as UTF-8 first")


def _first_difference(text: str, tidy: str) -> int:
    pairs = enumerate(zip_longest(text.split("\n"), tidy.split("\n")), 1)
    return next(number for number, (old, new) in pairs if old != new)


def _format(path: str, only_check: bool, encoding: str | None) -> bool:
    """Rewrite one file if it needs it. False if it is only being checked, and is not in the style."""
    is_piped = path == STANDARD_INPUT
    name = "<stdin>" if is_piped else path
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if is_piped else open(path, "rb") as file:
            data = file.read()
        text = decode_text(data, encoding, lambda guess: report(Diagnostic("warning", guess, Place(name))))
        tidy = formatted(text, name)
        if tidy != text and not only_check:
            data = _saved_like(data, text, tidy, encoding)
    except (OSError, UnreadableText) as error:
        raise file_error(name, error) from None
    if only_check:
        if tidy != text:
            report(
                Diagnostic("error", "deltafmt would change this", Place(name, _first_difference(text, tidy)))
            )
        return tidy == text
    if is_piped:
        sys.stdout.buffer.write(data)
    elif tidy != text:
        write_file(path, data)
    return True


def _format_all() -> int:
    """A file that cannot be done is reported, and the others are still done."""
    parser = new_parser("deltafmt", "Rewrite Delta source in the one style.")
    parser.add_argument(
        "paths", nargs="+", metavar="FILE", help="a file, a folder of .dl files, or - for standard input"
    )
    parser.add_argument(
        "--check", action="store_true", help="change nothing; exit with 1 if a file is untidy"
    )
    add_encoding_flag(parser)
    arguments = parser.parse_intermixed_args()
    status = 0
    for path in _source_files(arguments.paths):
        try:
            if not _format(path, arguments.check, arguments.encoding):
                status = 1
        except DeltaError as error:
            report(error)
            status = 1
    return status


def main() -> int:
    return run_command(_format_all)
