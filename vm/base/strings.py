"""Characters and values as text."""

import unicodedata
from collections.abc import Sequence
from typing import Any

ASCII_CODES = 128
FIRST_COMBINING = "\u0300"  # No character below this joins its neighbour, or is changed by NFC.
SIGNIFICANT_DIGITS = 14  # Of a number that is shown.
LARGEST_IN_FULL = 1e21  # A whole number above this is shown with an exponent.
DEEPEST_SHOWN = 5  # Lists within lists. One may hold itself.
LONGEST_DESCRIBED = 38  # Characters of a string in an error message.


def graphemes(text: str) -> list[str]:
    """The characters of a text as a reader counts them, each with its accents."""
    if text.isascii():
        return list(text)
    if not any(_may_join(character) for character in set(text)):
        return list(text)
    import regex  # Slow to import, and most text has no need of it.

    found: list[str] = regex.findall(r"\X", text)
    return found


def _may_join(character: str) -> bool:
    """False for the characters of everyday European text, which are always clusters by themselves."""
    return character >= FIRST_COMBINING and not "\u2010" <= character <= "\u2027"


def is_one_character(text: str) -> bool:
    return len(text) == 1 or (not text.isascii() and len(graphemes(text)) == 1)


def nfc(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def well_formed(text: str) -> str:
    """Text from outside as the machine takes it: in NFC, with `?` for any half of a surrogate pair."""
    return nfc(text.encode(errors="replace").decode())


def tidy(number: float) -> float | int:
    """A whole number as an int, and any other without the noise of binary fractions."""
    if number % 1 == 0:
        return int(number) if abs(number) < LARGEST_IN_FULL else number
    number = float(f"{number:.{SIGNIFICANT_DIGITS}g}")
    return int(number) if number % 1 == 0 else number


def shortened(text: str, most: int) -> str:
    """The text if it has at most so many characters, and otherwise its start and an ellipsis."""
    return text if len(text) <= most else text[: most - 1] + "…"


def listed(items: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first so many items, with an ellipsis in place of any others."""
    return separator.join(items if len(items) <= most else [*items[:most], "…"])


def show(value: Any, depth: int = 0) -> str:
    """A value as `print` writes it. A string is quoted only inside a list or table."""
    if isinstance(value, str):
        return f'"{value}"' if depth else value
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        return str(tidy(value))
    if depth > DEEPEST_SHOWN:
        return "..."
    if isinstance(value, list):
        return f"list({', '.join(show(item, depth + 1) for item in value)})"
    return f"table({', '.join(show(part, depth + 1) for pair in value.items() for part in pair)})"


def describe(value: Any) -> str:
    """A value as an error message names it."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if value is None:
        return "none (as an unset field or a failed call gives)"
    if isinstance(value, str):
        return f'"{shortened(value, LONGEST_DESCRIBED)}"'
    return show(value)
