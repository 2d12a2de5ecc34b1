"""A delta as a table in HTML, for a notebook."""

import html

from delta.base.terminal import printable, seated
from delta.running.readout import Streams, cell_text
from delta.running.stretch import Stretch

_CELL_STYLE = "border:1px solid #8888;padding:1px 5px;text-align:center;white-space:pre"
_SPACER = '<td style="border:0;padding:0 4px"></td>'


def _cell(stretch: Stretch) -> str:
    fields = html.escape(", ".join(f"{name}: {value}" for name, value in stretch.fields.items()))
    style = _CELL_STYLE + ("" if stretch.is_token else ";opacity:.5")
    text = html.escape(seated(printable(cell_text(stretch))))
    return f'<td colspan="{stretch.right - stretch.left}" title="{fields}" style="{style}">{text}</td>'


def html_table(streams: Streams) -> str:
    """A row for each stream, and a column from each mark to the next.

    A browser gives no width to a column that has no cell of its own, and two marks would then look like
    one. So an unseen last row has a cell in each.
    """
    rows = [
        f"<tr><th>%{html.escape(name)}</th>{''.join(map(_cell, row))}</tr>" for name, row in streams.items()
    ]
    last_mark = max((row[-1].right for row in streams.values()), default=0)
    spacers = f'<tfoot aria-hidden="true"><tr>{_SPACER * (1 + last_mark)}</tr></tfoot>'
    table = f'<table style="border-collapse:collapse">{"".join(rows)}{spacers}</table>'
    return f'<div style="overflow-x:auto">{table}</div>'
