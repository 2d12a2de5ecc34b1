"""Where the standard library is, and how a module records its sources so that they can move with it."""

import os
import zlib

from delta.base.errors import DeltaError, file_error
from vm.base.text_files import UnreadableText, Warn, decode_text
from vm.bytecode.module import Module

LIBRARY_PREFIX = "stdlib:"
PACKAGE = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
IS_INSTALLED = os.path.isdir(os.path.join(PACKAGE, "stdlib"))
LIBRARY = os.path.join(PACKAGE if IS_INSTALLED else os.path.dirname(PACKAGE), "stdlib")
LANGUAGES = os.path.join(LIBRARY, "languages")
# A library file is named from the first of these that holds it: "english/voice.dl", "text/saying.dl".
LIBRARY_ROOTS = (LANGUAGES, LIBRARY)


def library_name(path: str) -> str | None:
    """The name by which a file is included from the library, or None if it is no part of that."""
    real = os.path.realpath(path)
    for root in LIBRARY_ROOTS:
        if real.startswith(root + os.sep):
            return os.path.relpath(real, root).replace(os.sep, "/")
    return None


def in_library(path: str) -> bool:
    return library_name(path) is not None


def _library_path(name: str) -> str:
    is_in_language = os.path.isdir(os.path.join(LANGUAGES, name.partition("/")[0]))
    return os.path.join(LANGUAGES if is_in_language else LIBRARY, name)


def recorded_path(path: str, folder: str) -> str:
    """A source's path as a module in `folder` stores it."""
    if name := library_name(path):
        return LIBRARY_PREFIX + name
    try:
        return os.path.relpath(os.path.realpath(path), os.path.realpath(folder)).replace(os.sep, "/")
    except ValueError:  # On another drive.
        return os.path.realpath(path)


def shown_path(path: str) -> str:
    """Relative to the working folder, if it is inside that."""
    try:
        relative = os.path.relpath(path)
    except (ValueError, OSError):
        return path
    return os.path.abspath(path) if relative.startswith("..") else relative


def source_path(module: Module, index: int) -> str:
    """Where one of a module's sources is now. Text that came from no file has a name in angle brackets."""
    path = module.sources[index].path
    if path.startswith("<"):
        return path
    if path.startswith(LIBRARY_PREFIX):
        return shown_path(_library_path(path.removeprefix(LIBRARY_PREFIX)))
    return shown_path(os.path.join(module.folder, path))


def digest(text: str) -> str:
    """Enough to tell that a text was edited. It is no defence against forgery."""
    data = text.encode(errors="replace")
    return f"{len(data)}-{zlib.crc32(data):08x}"


def read_text(path: str, encoding: str | None = None, warn: Warn = lambda message: None) -> str:
    """A file's text in NFC. `warn` is told if its encoding had to be guessed. Raises DeltaError."""
    try:
        with open(path, "rb") as file:
            return decode_text(file.read(), encoding, warn)
    except (OSError, UnreadableText, ValueError) as error:
        raise file_error(path, error) from None


def source_text(module: Module, index: int) -> str | None:
    """A source as it was compiled, or None if it has changed or gone."""
    source = module.sources[index]
    if source.text is not None:
        return source.text
    try:
        path = source_path(module, index)
        text = read_text(path, source.encoding) if os.path.isfile(path) else None
    except DeltaError:
        return None
    return text if text is not None and digest(text) == source.digest else None
