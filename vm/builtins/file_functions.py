"""Files that a program names, which it may use only inside the folder that its user allowed."""

import os

from vm.base.errors import Fault
from vm.base.text_files import UnreadableText, decode_text, write_atomically
from vm.builtins.context import Context

WIDEST_CHARACTER = 4  # Bytes, in any encoding.


def _allowed(context: Context, name: str) -> str:
    """The real path of a file, which must be inside the allowed folder once links are followed."""
    if context.files is None:
        raise Fault(f"this program may not use the file {name}; --allow-files FOLDER lets it")
    folder = os.path.realpath(context.files)
    path = os.path.realpath(os.path.join(folder, name))
    if os.path.commonpath([folder, path]) != folder:
        raise Fault(f"{name} is outside {context.files}, the folder that this program may use")
    return path


def read_file(context: Context, name: str) -> str:
    """A file that is sure to be over the limit `string` is refused unread."""
    try:
        path = _allowed(context, name)
        context.check_length(os.path.getsize(path) // WIDEST_CHARACTER)
        with open(path, "rb") as file:
            return decode_text(file.read(), warn=lambda message: context.warn(f"{name}: {message}"))
    except OSError as error:
        raise Fault(f"cannot read {name}: {error.strerror}") from None
    except UnreadableText as error:
        raise Fault(f"cannot read {name}: {error}") from None


def write_file(context: Context, name: str, text: str) -> None:
    try:
        write_atomically(_allowed(context, name), text.encode())
    except OSError as error:
        raise Fault(f"cannot write {name}: {error.strerror}") from None


def append_file(context: Context, name: str, text: str) -> None:
    try:
        with open(_allowed(context, name), "ab") as file:
            file.write(text.encode())
    except OSError as error:
        raise Fault(f"cannot write {name}: {error.strerror}") from None
