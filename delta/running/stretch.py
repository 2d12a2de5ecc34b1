"""A stretch of a stream, as the Python API gives it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

GAP_NAME = "GAP"


def unlike_gap(text: str) -> str:
    """What a token shows, in quotes if it could be taken for a GAP."""
    return f"'{text}'" if text == GAP_NAME else text


class _Items(NamedTuple):
    """What a Stretch unpacks to, and is compared by."""

    name: str | None
    """A token's name, "GAP", or None for an empty stretch."""
    left: int
    """Marks are numbered from 0, in an order that agrees with every stream."""
    right: int
    fields: Mapping[str, Any]
    """The fields that are set. A link is `{"stream": name, "from": left mark}`."""
    start: float | None = None
    """Milliseconds, if the program has a time stream."""
    end: float | None = None


class Stretch(_Items):
    """What lies between two neighbouring marks of a stream.

    It is a named tuple of six items. `is_token` and `written` are not among them.
    """

    _token_text: str | None = None  # Given only to a token whose name does not tell those two.
    _lone_text: str | None = None  # The same without its syllable's dot.

    @property
    def is_token(self) -> bool:
        """False for a GAP and an empty stretch, and true for any token, even one named "GAP"."""
        return self._token_text is not None or self.name not in (None, GAP_NAME)

    @property
    def written(self) -> str | None:
        """A token as `print` writes it, with its labels. For any other stretch, the same as `name`."""
        return self.name if self._token_text is None else self._token_text

    def _replace(self, **items: Any) -> "Stretch":
        """A copy with some items changed. While it keeps its name, it is written as before."""
        copy = super()._replace(**items)
        if copy.name == self.name:
            copy._token_text, copy._lone_text = self._token_text, self._lone_text
        return copy


def written_token(stretch: Stretch, written: str, lone: str | None = None) -> Stretch:
    """A copy that is a token and is written so. Only one whose name does not tell that needs this."""
    token = Stretch(*stretch)
    token._token_text, token._lone_text = written, lone
    return token


def lone_text(stretch: Stretch) -> str:
    """A stretch as it is written in a cell of its own, where no dot is needed to part the syllables."""
    return stretch._lone_text or stretch.written or ""
