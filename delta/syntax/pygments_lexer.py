"""A Pygments lexer for Delta source. editors/ has a TextMate grammar that colours alike.

The parser takes a word as a keyword only where one fits, so `{do}` is two letters. Colouring comes
close to that: inside the brackets of a pattern no word is a keyword.
"""

from pygments.lexer import RegexLexer, bygroups, include, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from vm.bytecode.builtin_numbers import TABLE

DECLARING = """alias const defaults dictionary end enum extern global include lexicon option pattern proc
    rules set stream syllables time track""".split()
CONTROLLING = """advance affects around as at contains continue curve delete diacritic do else except exit
    fail fence fi find for forall from groups has if in insert label leftward like links loop mark merge od on
    over place pool print project read require return skip speak tag target to until when""".split()
RULE_OPTIONS = ["across-words", "again", "each", "longest", "optional", "simultaneous"]
CONSTANTS = ["GAP", "false", "none", "true"]
FUNCTIONS = sorted({*(function.name for function in TABLE), "count", "dur", "start", "time", "wanted"})

# Python's `\w` leaves out combining marks, which may go on a name.
_MARKS = r"\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0dff\u0e31-\u0e4e\u1ab0-\u1aff\u1dc0-\u1dff"
_PART = rf"(?:[^\W_]|[{_MARKS}])"
_REST = rf"{_PART}*(?:[-_]{_PART}+)*"
_NAME = rf"[^\W\d_]{_REST}"
_WHOLE = rf"(?![-_]?{_PART})"
_DEFINED = bygroups(Keyword.Declaration, Whitespace, Name.Function)  # type: ignore[no-untyped-call]


class DeltaLexer(RegexLexer):
    name = "Delta"
    aliases = ["delta"]
    filenames = ["*.dl"]
    mimetypes = ["text/x-delta"]

    tokens = {
        "root": [
            (rf"(proc|rules|extern|pattern)([ \t]+)({_NAME})", _DEFINED),
            (rf"(end)([ \t]+)(?!dictionary\b)({_NAME})(?=\s*;)", _DEFINED),
            (rf"{_NAME}(?=:(?!\[))", Name.Label),
            (r"(?:contains|end|time)(?=\()", Name.Builtin),
            (words(DECLARING, suffix=_WHOLE), Keyword.Declaration),
            (words(CONTROLLING, suffix=_WHOLE), Keyword),
            (
                words(
                    RULE_OPTIONS,
                    suffix=r"(?=\s*[;,]|\s+(?:across-words|fence|leftward|longest|each|simultaneous)\b)",
                ),
                Keyword,
            ),
            (rf"unless{_WHOLE}(?=[^;]*_)", Keyword),
            include("anywhere"),
        ],
        "pattern": [
            (r"'\](?!')|[\]}]", Punctuation, "#pop"),
            (r"(?=;)", Text, "#pop"),  # A bracket that was left open must not discolour the rest.
            (r"in(?=\s+%)", Keyword),
            include("anywhere"),
        ],
        "anywhere": [
            (r"\s+", Whitespace),
            (r"--.*", Comment.Single),
            (r"\['(?=\s)(?! ')|[\[{]", Punctuation, "pattern"),
            (r"'(?:[^'\\\n]|\\.)+'", String.Char),
            (r'"(?:[^"\\\n]|\\.)*"', String.Double),
            (rf"%{_NAME}", Name.Class),
            (rf"@{_NAME}", Name.Decorator),
            (rf"\^\^?[^\W_]{_REST}", Name.Variable),
            (rf"\$\$?[^\W_]{_REST}", Name.Variable.Instance),
            (r"[α-ω](?=[a-z]{2}[-\w]* *[,)>])", Name.Variable),  # A feature variable, as in `(αback)`.
            (words(CONSTANTS, suffix=_WHOLE), Keyword.Constant),
            (words(FUNCTIONS, suffix=r"(?=\()"), Name.Builtin),
            (rf"{_NAME}(?=\()", Name.Function),
            (_NAME, Name),
            (r"[0-9]+(?:\.[0-9]+)?|∅", Number),
            (r"->|=>|\.\.\.?|\\\\|//|\+\+|\*\*|[-+*/=!<>]=?|[%~&|?#_→]", Operator),
            (r"[;,:.()\]}]", Punctuation),
            (r"[^\x00-\x7f]", Text),  # Marks of other scripts, which may go on a name.
        ],
    }
