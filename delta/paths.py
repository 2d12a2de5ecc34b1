"""Where the standard library is, and how a module records its sources so that they can move with it."""

import os
import zlib

from delta.errors import DeltaError, file_error
from vm.files import UnreadableText, Warn, decode_text
from vm.module import Module

LIBRARY_PREFIX = "stdlib:"
_HERE = os.path.dirname(os.path.realpath(__file__))
IS_INSTALLED = os.path.isdir(os.path.join(_HERE, "stdlib"))
LIBRARY = os.path.join(_HERE if IS_INSTALLED else os.path.dirname(_HERE), "stdlib")


def in_library(path: str) -> bool:
    return os.path.realpath(path).startswith(LIBRARY + os.sep)


def recorded_path(path: str, folder: str) -> str:
    """A source's path as a module in `folder` stores it."""
    prefix, start = (LIBRARY_PREFIX, LIBRARY) if in_library(path) else ("", os.path.realpath(folder))
    try:
        return prefix + os.path.relpath(os.path.realpath(path), start).replace(os.sep, "/")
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
    folder = LIBRARY if path.startswith(LIBRARY_PREFIX) else module.folder
    return shown_path(os.path.join(folder, path.removeprefix(LIBRARY_PREFIX)))


def digest(text: str) -> str:
    data = text.encode(errors="replace")
    return f"{len(data)}-{zlib.crc32(data):08x}"


def read_text(path: str, encoding: str | None = None, warn: Warn = lambda message: None) -> str:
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
