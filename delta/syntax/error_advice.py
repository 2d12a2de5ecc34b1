"""What to tell the writer of a syntax error: the habit that probably caused it, or the form to follow.

The habits are other languages' notations, which Delta's lexer cannot read, so they are known by their text.
"""

import re

HERE = "\0"  # Stands just before the unexpected token.
ANYWHERE = ""
# The other places are the grammar's names for its lists.
IN_RULES = "rules"
IN_STREAM = "stream_parts"
IN_ENTRIES = "entries"
IN_CODE = "statements"
AT_TOP = "declarations"
_OPEN_SQUARE, _OPEN_CURLY, _OPEN_ROUND = r"\[[^][(){}]*@", r"\{[^][(){}]*@", r"\([^][(){}]*@"

# Each row is where the error is, a regular expression for the statement with @ at the error, and the advice.
# The first that fits is given.
HABITS = [
    (ANYWHERE, r"^@(#|//|/\*)", "a comment starts with `--`"),
    (ANYWHERE, r"^@;", "one `;` is enough"),
    (ANYWHERE, r"\[' '[^]]*@", "`' '` is the space token, so to negate a quoted name write `[' {'-'} ']`"),
    (ANYWHERE, r"@\.\.(?!\.)", "a range has three dots, as in `^a...^b`"),
    (ANYWHERE, r"@\.\d", "a number starts with a digit, as in 0.5"),
    (
        ANYWHERE,
        r"<\w[^<>]*>[^<>()]*@>|<\w[^<>()]*@[<>=!]=?",
        "a comparison needs round brackets, as in `(length > 80)`",
    ),
    (AT_TOP, r"^@[^;]*->", "a rewrite rule stands in a block: `rules NAME %stream; ... end NAME;`"),
    (AT_TOP, r"^@\w+ *=", "write `const`, `option` or `global` before it, or put it in a procedure"),
    (AT_TOP, r"^@(print|insert|loop|if)\b", "a statement stands in a procedure: `proc main; ... end main;`"),
    (IN_STREAM, r"@\.\.\.", "list every name; a value's list may then use a run such as `a-z`"),
    (IN_STREAM, r'[:,(] *@"', "a token's name takes single quotes, as in `' '`"),
    (IN_STREAM, r"[:,(] *@[^\w;,]", "punctuation as a token's name takes quotes, as in `'?'`"),
    (IN_STREAM, r":.*[\w'] +@[\w']", "commas separate the names of a list"),
    (IN_RULES, r"^\w+: *@->|(->|/).*\w@:", "a colon ends a rule's label; the IPA's mark of length is `ː`"),
    (IN_RULES, r"^@->", "a rule that inserts has the focus `0`"),
    (IN_RULES, r"-> *@[;/]", "a rule that deletes has the change `0`"),
    (IN_RULES, r"_@_", "one `_` marks the place of the focus"),
    (IN_RULES, r"/.*\w_\w.*@;", "the `_` needs spaces around it, or it is part of a name"),
    (IN_RULES, r"->[^/]*\|@\|", "a `/` comes before the context"),
    (IN_RULES, r"->(?!.*unless)[^/]*(@_|, *@[^;]*_)", "a `/` comes before the context"),
    (IN_RULES, r", *@?(optional|again|when)\b.* @?unless ", "a rule's options come after its exceptions"),
    (IN_RULES, r"unless .*@unless ", "one `unless` is enough; commas separate the exceptions"),
    (IN_RULES, r"unless [^/]*@/", "the contexts come before the `unless`"),
    (IN_RULES, r"/.*_.*@[_/]", "commas separate contexts, as in `/ a _ b, c _ d`, and each has one `_`"),
    (ANYWHERE, r"[(<,] *[-+]?[α-ω] +@\w", "a feature variable is joined to its field, as in `(αback)`"),
    (ANYWHERE, r"@∅", "`∅` is nothing, in a rule or a pattern; as a token's name it takes quotes"),
    (ANYWHERE, r"\[ *@[-+]\w", "values go in round brackets, as in `(+high, -back)` or `(~voiced)`"),
    (ANYWHERE, r"= *\[[^]]*@,", "a list is written `list(1, 2)`"),
    (ANYWHERE, r"\[%duration[^]]*@[^];]", "a computed duration goes in round brackets, as in `(2 * n)`"),
    (IN_RULES, r"[\w')}]@\+|\* *@", "repetition is written `X++`, `X**`, `X?` or `X*2..4`"),
    (ANYWHERE, r"[{\[].*([\w')}]@\+|\*@)[^=]*[}\]]", "repetition is written `X++`, `X**`, `X?` or `X*2..4`"),
    (ANYWHERE, _OPEN_CURLY + ",", "alternatives are written `{a | b}`, and a sequence `{a b}`"),
    (ANYWHERE, _OPEN_SQUARE + ",", "spaces separate tokens, not commas"),
    (
        ANYWHERE,
        rf"({_OPEN_CURLY}|{_OPEN_SQUARE})[-.:?+*/=%]",
        "punctuation as a token takes quotes, as in `'-'`",
    ),
    (IN_RULES, r"^([^()]|\([^()]*\))*@[-.:?+*%]", "punctuation as a token takes quotes, as in `'-'`"),
    (ANYWHERE, r"[{\[].*_@\w", "an anchor is `_` and a pointer, as in `_^left`"),
    (
        ANYWHERE,
        r"&@&|\|@\||@(and|or)\b|\bnot +@|!@[{\[(]",
        "tests are joined by `&` and `|`, and negated by `~`",
    ),
    (ANYWHERE, r"[<>]=?[^&|()]*@[<>]", "compare two values at a time, as in `(0 < n & n < 9)`"),
    (IN_CODE, r"^print *\([^()]*@,", "`print` takes no brackets: `print a, b;`"),
    (IN_CODE, r"^print .*@\.\.\.", "the text of a range is `{^a...^b}` or `[%stream ^a...^b]`"),
    (IN_CODE, r"\w *@\+\+ *;", "to count, write `n += 1;`"),
    (IN_CODE, r"@:=", "assign with `=`"),
    (IN_CODE, r"[\d)] *@(\*\*|\^\d)", "a power is `pow(x, y)`"),
    (IN_CODE, r"^[^{\[]*(=|print )[^{\[]*[\w)] *@%\w", "a remainder needs a space after its `%`"),
    (IN_CODE, r"^forall\b", "write `loop forall {_^a ...}; ... pool;`"),
    (IN_CODE, r"^for\b", "write `loop for x in items; ... pool;`"),
    (
        IN_CODE,
        r"^(const|enum|option|global|pattern|alias|track|set|include) +@",
        "declarations stand outside procedures",
    ),
    (IN_CODE, r"^find +@", "`find` takes a range, as in `find {^a...^b}`"),
    (
        ANYWHERE,
        r"(?<!\w)" + _OPEN_ROUND + r"(?<= \0)\w",
        "commas separate the tests of one token, and `{a b}` is a sequence",
    ),
]

# By the keyword that starts the statement, or else by where it is.
_FORMS = {
    "K_INCLUDE": '`include "file";`',
    "K_DEFAULTS": "`defaults %primary, %secondary;`",
    "K_STREAM": "`stream %name; name: a, b; end %name;`",
    "K_PROC": "`proc name(^a, n); ... end name;`",
    "K_RULES": "`rules name %stream;` or `rules name %from -> %to;`, with any options before the `;`",
    "K_DICTIONARY": "`dictionary(^beg, ^end, ^1, ^2); ... end dictionary;`",
    "K_SET": "`set name contains {one}, {two};`",
    "K_PATTERN": "`pattern name = {...};`",
    "K_TRACK": "`track F0 = 100;`",
    "K_OPTION": "`option name = value;`",
    "K_CONST": "`const name = value;`",
    "K_ENUM": "`enum name = one, two, three;`",
    "K_INSERT": "`insert [k u] ^a...^b;`, or `^a...` or `...^a` to add beside a mark",
    "K_DELETE": "`delete %stream ^a...^b;`",
    "K_MARK": "`mark [%stream (value)] ^a...^b;`",
    "K_TARGET": "`target F0 = 100 at ^a + 20;`",
    "K_CURVE": "`curve F0 += 2 * t over ^a...^b;`",
    "K_PLACE": "`place ^new at ^a + 20;`",
    "K_PRINT": "`print a, b;`",
    "K_LOOP": "`loop forall {_^a ...} OPTIONS; ... pool;`, with any of `leftward in %s from ^b until ^c`",
    "K_IF": "`if TEST -> STATEMENT; ... else -> STATEMENT; fi;`, with `do ... od;` around several statements",
    IN_RULES: "`focus -> change / left _ right;`",
    IN_STREAM: "`name: a, b;` or `field: value(a, b);` or `a has value;` or `b like a except value;`",
    IN_ENTRIES: "`{word} => [sounds];` or `{word} -> STATEMENT;`",
}


def habit(where: str, statement: str) -> str | None:
    """`statement` runs from its start to the end of the error's line, with HERE in it."""
    statement = statement.replace("→", "->")
    for place, pattern, advice in HABITS:
        if place in (ANYWHERE, where) and re.search(pattern.replace("@", HERE), statement):
            return advice
    return None


def form(construct: str) -> str | None:
    return f"the form is {_FORMS[construct]}" if construct in _FORMS else None
