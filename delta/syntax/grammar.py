"""The grammar of Delta, and the tree that each phrase builds. productions.py explains the notation.

BROKEN is never in the source: the parser puts one in place of whatever it had to skip.
"""

from delta.syntax import tree as t
from delta.syntax.productions import Flaw, Productions, keyword_type
from vm.base.memory_layout import LEFTWARD, RIGHTWARD

DECLARATION_WORDS = "include defaults time stream syllables extern proc rules"
DEFINITION_WORDS = "track option const enum global alias pattern"
DICTIONARY_WORDS = "dictionary set contains like lexicon in when find end"
STREAM_WORDS = "has except read as label for diacritic on affects groups around links to"
STATEMENT_WORDS = "if do loop insert delete mark project merge place target curve exit continue return fail"
OTHER_WORDS = "require print skip speak tag else fi od pool forall from until advance leftward at over fence"
_WORDS = DECLARATION_WORDS, DEFINITION_WORDS, DICTIONARY_WORDS, STREAM_WORDS, STATEMENT_WORDS, OTHER_WORDS
KEYWORDS = {word: keyword_type(word) for words in _WORDS for word in words.split()}
# The word that closes each kind of block.
CLOSER_OF_BLOCK = {
    "K_DO": "od",
    "K_IF": "fi",
    "K_LOOP": "pool",
    "K_PROC": "end",
    "K_RULES": "end",
    "K_STREAM": "end",
    "K_DICTIONARY": "end",
}
BLOCK_CLOSERS = {KEYWORDS[word] for word in CLOSER_OF_BLOCK.values()}
UNITS = ("PROGRAM", "STATEMENTS", "ENTRIES")  # The parser starts with one of these, to say what it reads.
MOST_REPEATS = 1_000_000

# From the loosest to the tightest.
PRECEDENCE = (
    ("left", "SHORTEST"),  # Where a phrase could stop or go on, it goes on.
    ("left", "IN_STREAM", "NUMBER"),
    ("left", "|"),
    ("left", "&"),
    ("nonassoc", "COMPARES", "<", ">"),
    ("left", "+", "-"),
    ("left", "*", "/", "%", "REPEATS", "?", "PIECE"),
    ("right", "UNARY"),
)

PRODUCTIONS = Productions()
add, builds = PRODUCTIONS.add, PRODUCTIONS.builds
any_number, one_or_more = PRODUCTIONS.any_number, PRODUCTIONS.one_or_more

add("""
    unit: -PROGRAM declarations
    unit: -STATEMENTS statements
    unit: -ENTRIES entries
""")
for _member in "declaration", "stream_part", "rule", "entry", "statement", "arm":
    add(f"{_member}: -BROKEN", t.Broken)

# Names

add("word: NAME", t.Word)
add("literal: QUOTED", t.Quoted)
add("literal: NUMBER", t.Number)
add("string: STRING", t.String)
add("stream: STREAM", t.StreamName)
add("marked_variable: POINTER", t.Pointer)
add("pointer: POINTER", t.Pointer)
add("in_stream: -IN_STREAM stream")
add("""
    name: word
    name: literal
    variable: word
    variable: marked_variable
""")


@builds("marked_variable: TOKEN_VARIABLE")
def _token_or_run(at: int, name: str) -> t.Node:
    return t.RunVariable(at, name) if name.startswith("$$") else t.TokenVariable(at, name)


# Declarations

any_number("declarations", "declaration")
add("declaration: 'include' STRING ';'", t.Include)
add("declaration: 'defaults' stream ',' stream ';'", t.Defaults)
add("declaration: 'extern' NAME parameters ';'", t.Extern)
add("declaration: 'syllables' pattern ';'", t.Syllables)
add("declaration: set")
one_or_more("variables", "variable")
add("enumeration: words", t.Enumeration)
one_or_more("words", "word")
add("closing: 'end' word ';'", t.Closing)
add("stream_closing: 'end' stream ';'", t.Closing)


@builds("""
    declaration: !'track' word '=' expression ';'
    declaration: !'option' word '=' expression ';'
    declaration: !'const' word '=' expression ';'
    declaration: !'enum' word '=' enumeration ';'
    declaration: !'global' variable ['=' expression] ';'
    declaration: !'alias' name '=' item ';'
    declaration: !'pattern' word '=' pattern ';'
""")
def _definition(at: int, keyword: str, name: t.Name | t.Variable, value: t.Node | None) -> t.Node:
    definition = t.Definition(at, keyword, name.name, value)
    if isinstance(name, t.RunVariable):
        raise Flaw(
            name.at, f"a run of tokens cannot be global; pass `{name.name}` as a parameter", definition
        )
    return definition


@builds("""
    parameters:
    parameters: '(' [variables] ')'
""")
def _parameters(at: int, variables: list[t.Variable] | None = None) -> list[t.Variable]:
    return variables or []


def _closed(block: t.Node, name: str, closing: t.Closing) -> t.Node:
    """The block, if its `end` has the right name."""
    if closing.name.name != name:
        written = f"%{name}" if isinstance(closing.name, t.StreamName) else name
        raise Flaw(
            closing.name.at, f"this `end` closes `{written}`, so it should read `end {written};`", block
        )
    return block


@builds("declaration: 'proc' NAME parameters ';' statements closing")
def _procedure(
    at: int, name: str, parameters: list[t.Variable], body: list[t.Node], closing: t.Closing
) -> t.Node:
    return _closed(t.Procedure(at, name, parameters, body, closing.at), name, closing)


# Streams

any_number("stream_parts", "stream_part")
add("stream_part: 'read' name 'as' sequence ';'", t.Reading)
add("stream_part: 'label' QUOTED 'for' parts ';'", t.Label)
add("stream_part: 'read' word ';'", t.ReadingManner)
add("stream_part: 'diacritic' QUOTED 'for' parts ['on' parts] ';'", t.Diacritic)
add("stream_part: members 'affects' words ';'", t.Affects)
add("stream_part: 'groups' stream 'around' parts ';'", lambda at, base, parts: t.Tier(at, True, base, parts))
add("stream_part: 'links' 'to' stream 'at' parts ';'", lambda at, base, parts: t.Tier(at, False, base, parts))
one_or_more("field_values", "field_value")
add("field_value: member", t.FieldValue)
add("field_value: any_name", t.FieldValue)
add("field_value: name '(' members ')'", t.FieldValue)
add("any_name: '*'", lambda at: t.Range(at, None, None))
one_or_more("members", "member")
add("member: name")
add("member: name '-' name", t.Range)


@builds("declaration: 'time' 'stream' STREAM ';'")
def _time_stream(at: int, name: str) -> t.Node:
    return t.StreamDeclaration(at, name, [], is_time=True)


@builds("declaration: 'stream' STREAM ';' stream_parts stream_closing")
def _stream(at: int, name: str, parts: list[t.Node], closing: t.Closing) -> t.Node:
    return _closed(t.StreamDeclaration(at, name, parts), name, closing)


@builds("stream_part: name ':' field_values ';'")
def _field(at: int, name: t.Name, values: list[t.FieldValue]) -> t.Node:
    return t.FieldDeclaration(at, name.name, values)


@builds("field_value: word in_stream")
def _value_in_stream(at: int, word: t.Word, stream: t.StreamName) -> t.Node:
    return t.FieldValue(at, word, None, stream)


@builds("stream_part: members 'has' parts ';'")
def _has(at: int, names: list[t.Node], parts: list[t.Node]) -> t.Node:
    return t.Initial(at, names, None, parts)


@builds("stream_part: members 'like' name ['except' parts] ';'")
def _like(at: int, names: list[t.Node], model: t.Name, parts: list[t.Node] | None) -> t.Node:
    return t.Initial(at, names, model, parts or [])


# Rewrite rules

any_number("block_options", "block_option")
add("block_option: NAME [stream]", t.Clause)
any_number("rules", "rule")
add("rule: plain_rule")
add("context: [pattern] -FOCUS [pattern]", t.Context)
one_or_more("contexts", "context", separator="-CONTEXT_COMMA")
any_number("rule_options", "',' rule_option")
add("rule_option: NAME ['(' expression ')']", t.Clause)


@builds("declaration: 'rules' NAME [stream] ['->' stream] block_options ';' rules closing")
def _rules(
    at: int,
    name: str,
    stream: t.StreamName | None,
    target: t.StreamName | None,
    options: list[t.Clause],
    rules: list[t.Rule],
    closing: t.Closing,
) -> t.Node:
    return _closed(t.Rules(at, name, stream, target, options, rules, closing.at), name, closing)


@builds("""
    plain_rule: pattern '->' pattern ['/' contexts] [-UNLESS contexts] rule_options ';'
    plain_rule: pattern '->' pattern ['/' contexts] -CONTEXT_COMMA -UNLESS contexts rule_options ';'
""")
def _rule(
    at: int,
    focus: t.Node,
    change: t.Node,
    contexts: list[t.Context] | None,
    exceptions: list[t.Context] | None,
    options: list[t.Clause],
) -> t.Node:
    if not isinstance(change, t.Sequence):  # Alternatives need no braces.
        change = t.Sequence(change.at, [change], begins=change.begins, ends=change.ends)
    return t.Rule(at, None, focus, change, contexts or [], exceptions or [], options)


@builds("rule: NAME ':' plain_rule")
def _labelled_rule(at: int, label: str, rule: t.Rule) -> t.Node:
    rule.label, rule.at = label, at
    return rule


# Dictionaries

any_number("entries", "entry")
add("entry: set")
add("entry: stream ':'")
add("entry: 'lexicon' STRING ['->' stream] ';'", t.Lexicon)
add("entry: sequence ['=>' bracket] ';'", t.Entry)
add("entry: sequence '->' statement", lambda at, key, action: t.Entry(at, key, action=action))
add("entry: sequence 'like' sequence ';'", lambda at, key, model: t.Entry(at, key, model=model))
add("set: 'set' NAME 'contains' [stream ':'] sequences ';'", t.Set)
one_or_more("sequences", "sequence")


@builds("declaration: 'dictionary' [NAME] parameters ';' entries closing")
def _dictionary(
    at: int, name: str | None, parameters: list[t.Variable], entries: list[t.Node], closing: t.Closing
) -> t.Node:
    dictionary = t.Dictionary(at, name or "", parameters, entries)
    if closing.name.name == "dictionary":
        return dictionary
    return _closed(dictionary, name or "dictionary", closing)


# Statements

any_number("statements", "statement")
add("statement: expression ';'", lambda at, test: t.Conditional(at, test, None))
add("statement: expression '->' statement", t.Conditional)
add("statement: 'if' arms ['else' '->' statement] 'fi' ';'", t.If)
one_or_more("arms", "arm", separator="")
add("arm: expression '->' statement", t.Conditional)
add("statement: 'require' expression ';'", t.Require)
add("statement: 'skip' ';'", t.Skip)
add("statement: 'do' statements 'od' ';'", t.Block)
add("statement: expression !'=' expression ';'", t.Assignment)
add("statement: expression ADJUSTS expression ';'", t.Assignment)
add("statement: 'print' [expressions] ';'", lambda at, values: t.Print(at, values or []))
one_or_more("expressions", "expression")
add(
    """
    statement: !'exit' ';'
    statement: !'continue' ['from' expression] ';'
    statement: !'return' [expression] ';'
    statement: !'fail' ';'
    statement: !'speak' ';'
    statement: !'tag' word ';'
    """,
    t.Simple,
)


# Changes

add("statement: 'delete' stream argument ';'", t.Delete)
add("statement: 'mark' bracket range ';'", t.Mark)
add("statement: 'project' stream expression ';'", t.Project)
add("statement: 'merge' range ';'", t.Merge)
add("statement: 'place' pointer 'at' expression ';'", t.PlaceMark)
add("statement: 'target' track_values 'at' expression ';'", t.Target)
add("statement: 'curve' curve_value 'over' range ';'", t.Curve)
one_or_more("track_values", "track_value")
add("track_value: NAME !'=' expression", t.Setting)
add("curve_value: NAME ADJUSTS expression", t.Setting)
add("range: primary '...' primary", t.Range)
add("open_range: primary '...' [primary]", t.Range)
add("open_range: '...' primary", lambda at, end: t.Range(at, None, end))


@builds("statement: 'insert' bracket open_range [!'project'] ';'")
def _insert(at: int, items: t.Bracket, span: t.Range, project: str | None) -> t.Node:
    return t.Insert(at, items, span, project is not None)


# Loops

add("statement: 'loop' ';' statements 'pool' ';'", t.Loop)
add("statement: 'loop' 'for' word 'in' expression ';' statements 'pool' ';'", t.ForEach)
add("statement: 'loop' 'forall' expression loop_options ';' statements 'pool' ';'", t.Forall)
any_number("loop_options", "loop_option")
add(
    """
    loop_option: !'leftward'
    loop_option: !'from' expression
    loop_option: !'until' expression
    loop_option: !'advance' marked_variable
    loop_option: IN_STREAM stream
    """,
    t.Clause,
)

# Values and tests. Inside angle brackets `<` and `>` cannot compare, so only a `sum` may stand there.

add("""
    expression: primary
    sum: primary
    primary: variable
    primary: literal
    primary: string
    primary: nearest
    primary: bracket
    primary: out
    primary: stream
    primary: '(' expression ')'
    argument: expression
    argument: range
""")
add("expression: primary 'fence' stream", t.Fenced)
add("expression: 'find' bracket ['in' word]", t.Find)
add("primary: NAME '(' [arguments] ')'", lambda at, name, arguments: t.Call(at, name, arguments or []))
one_or_more("arguments", "argument")
add("primary: primary '.' NAME", t.FieldOf)
add("primary: primary '[' expression ']'", t.Index)
add("out: '!' variable", t.Out)


def _binary(at: int, left: t.Node, operator: str, right: t.Node) -> t.Node:
    return t.Binary(at, operator, left, right)


for _operator in "!'|'", "!'&'", "COMPARES", "!'<'", "!'>'":
    add(f"expression: expression {_operator} expression", _binary)
for _phrase in "expression", "sum":
    for _operator in "+-*/%":
        add(f"{_phrase}: {_phrase} !'{_operator}' {_phrase}", _binary)
    for _operator in "~-+":
        add(f"{_phrase}: !'{_operator}' {_phrase} %prec UNARY", t.Unary)


@builds("""
    nearest: NEAREST marked_variable [in_stream] %prec SHORTEST
    nearest: NEAREST '(' expression ')' [in_stream] %prec SHORTEST
""")
def _nearest(at: int, sign: str, pointer: t.Node, stream: t.StreamName | None) -> t.Node:
    return t.Nearest(at, RIGHTWARD if sign == "//" else LEFTWARD, pointer, stream)


# What stands in the round or angle brackets of one token

one_or_more("parts", "part")
add("part: expression")
add("part: NAME !':' expression", t.Setting)
add("part: NAME ADJUSTS expression", t.Setting)
add("part: !'in' word", t.Clause)
add("part: !'when' expression", t.Clause)
one_or_more("plain_parts", "plain_part")
add("plain_part: sum")
add("plain_part: NAME !':' sum", t.Setting)
add("plain_part: NAME ADJUSTS sum", t.Setting)

# Patterns

add("bracket: '{' [content] '}'", lambda at, content: t.Bracket(at, True, None, content))
add("bracket: '[' [stream] [content] ']'", lambda at, stream, content: t.Bracket(at, False, stream, content))
add("""
    content: pattern
    pattern: conjunction
    conjunction: sequence
    item: marked_variable
    item: literal
    item: string
    item: nearest
    item: bracket
    item: out
""")
add("conjunction: conjunction '&' sequence", t.Both)
add("sequence: item", lambda at, item: t.Sequence(at, [item]))
add("item: NAME", t.Word)
add("item: PATTERN_NAME", t.PatternName)
add("item: '#'", t.Edge)
add("item: -EMPTY_SET", lambda at: t.Number(at, "0", is_empty_set=True))
add("item: -ANCHOR marked_variable", t.Anchor)
add("item: -ANCHOR nearest", t.Anchor)
add("item: -NOT_OPEN pattern -NOT_CLOSE", t.Negation)
add("item: '~' item %prec UNARY", t.Complement)
add("item: item -PIECE bracket", t.Piece)
add("item: item '?'", lambda at, item: t.Repeat(at, item, 0, 1))
add("item: item REPEATS", lambda at, item, sign: t.Repeat(at, item, 1 if sign == "++" else 0, None))
add("item: item '*' count", lambda at, item, count: t.Repeat(at, item, count, count))
add("item: item '*' count '..' [count] %prec SHORTEST", t.Repeat)


@builds("pattern: pattern '|' conjunction")
def _either(at: int, earlier: t.Node, option: t.Node) -> t.Node:
    either = earlier if isinstance(earlier, t.Either) else t.Either(at, [earlier])
    either.options.append(option)
    return either


@builds("sequence: sequence item")
def _longer_sequence(at: int, sequence: t.Sequence, item: t.Node) -> t.Node:
    sequence.items.append(item)
    return sequence


@builds("""
    item: '(' [parts] ')'
    item: '<' [plain_parts] '>'
""")
def _attributes(at: int, parts: list[t.Node] | None) -> t.Node:
    return t.Attributes(at, parts or [])


@builds("content: item '...' item")
def _range_in_bracket(at: int, start: t.Node, end: t.Node) -> t.Node:
    def unbracketed(item: t.Node) -> t.Node:
        """In `{(end($w))...^b}`, the round brackets hold a mark and not a token's tests."""
        return item.parts[0] if isinstance(item, t.Attributes) and len(item.parts) == 1 else item

    return t.Range(at, unbracketed(start), unbracketed(end))


@builds("count: NUMBER")
def _count(at: int, digits: str) -> int:
    if not digits.isdigit() or len(digits) > len(str(MOST_REPEATS)) or int(digits) > MOST_REPEATS:
        raise Flaw(at, f"a count is a whole number, at most {MOST_REPEATS}", 1)
    return int(digits)
