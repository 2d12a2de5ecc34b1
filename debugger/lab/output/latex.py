"""A table as a whole document for XeLaTeX or LuaLaTeX."""

from collections.abc import Collection, Sequence

from delta.base.terminal import printable

MOST_ROWS_ON_PAGE = 40
FONTS = ("Charis SIL", "Doulos SIL", "Gentium Plus", "DejaVu Serif", "Times New Roman")  # The first found.
_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "#$%&_{}"},
        **{sign: f"{{{sign}}}" for sign in "[]*"},  # At the start of a row, `\\` would take these.
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "`": r"\textasciigrave{}",
        "'": r"\textquotesingle{}",
        '"': r"\textquotedbl{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "∅": r"$\emptyset$",  # Few text fonts have it.
    }
)


def escaped(text: str) -> str:
    """Text that LaTeX sets just as it is written."""
    return printable(text).translate(_ESCAPES).replace("--", r"-\kern0pt-\kern0pt ")


def _font_choice() -> str:
    """LaTeX's own font lacks most of the IPA."""
    choice = ""
    for font in reversed(FONTS):
        choice = f"\\IfFontExistsTF{{{font}}}{{\\setmainfont{{{font}}}}}{{%\n{choice}}}"
    return choice


def latex_document(rows: Sequence[Sequence[str]], ruled_above: Collection[int], notes: Sequence[str]) -> str:
    """The table has a line above the rows with those indexes, and a paragraph under it for each note."""
    is_long = len(rows) > MOST_ROWS_ON_PAGE
    table = "longtable" if is_long else "tabular"
    lines = [r"\documentclass{article}", r"\usepackage[margin=2cm]{geometry}", r"\usepackage{fontspec}"]
    if is_long:
        lines.append(r"\usepackage{longtable}")
    lines += [
        _font_choice(),
        r"\begin{document}",
        r"\noindent",
        f"\\begin{{{table}}}{{{'l' * len(rows[0])}}}",
    ]
    for index, row in enumerate(rows):
        if index in ruled_above:
            lines.append(r"\hline")
        lines.append(" & ".join(map(escaped, row)) + r" \\")
    lines.append(f"\\end{{{table}}}")
    lines += [f"\n\\medskip\\noindent {escaped(note)}" for note in notes]
    return "\n".join([*lines, r"\end{document}", ""])
