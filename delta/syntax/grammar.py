"""The LALR grammar. Each function's docstring is its productions, and its body builds the tree."""

from typing import Any

from delta.syntax import lexer
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD

DECLARATION_WORDS = "include defaults time stream track option const global alias pattern extern proc rules"
DICTIONARY_WORDS = "dictionary set contains like lexicon in when find end"
STREAM_WORDS = "has except read as label for"
STATEMENT_WORDS = "if do loop insert delete mark project merge place target curve exit continue return fail"
OTHER_WORDS = "require print speak tag else fi od pool forall from until advance leftward at over fence"
KEYWORDS = {
    word: f"K_{word.upper()}"
    for word in " ".join(
        [DECLARATION_WORDS, DICTIONARY_WORDS, STREAM_WORDS, STATEMENT_WORDS, OTHER_WORDS]
    ).split()
}
MOST_REPEATS = 1_000_000

tokens = (*lexer.tokens, *KEYWORDS.values(), "PROGRAM", "STATEMENTS", "ENTRIES")
start = "unit"
precedence = (
    ("left", "SHORTEST"),  # Where a phrase could stop or go on, it goes on.
    ("left", "IN_STREAM", "NUMBER"),
    ("left", "|"),
    ("left", "&"),
    ("nonassoc", "COMPARES", "<", ">"),
    ("left", "+", "-"),
    ("left", "*", "/", "%", "REPEATS", "?", "PIECE"),
    ("right", "UNARY"),
)


def _stream(p: Any, index: int) -> t.StreamName:
    return t.StreamName(p.lexpos(index), p[index])


def _closes(p: Any, index: int, name: str, closing: str) -> None:
    if closing != name:
        p.parser.sources.error(
            p.lexpos(index), f"this `end` closes `{name}`, so it should read `end {name};`"
        )


def _count(p: Any, index: int) -> int:
    if not p[index].isdigit() or len(p[index]) > 7 or int(p[index]) > MOST_REPEATS:
        refuse(p.lexpos(index), f"a count is a whole number, at most {MOST_REPEATS}")
    return int(p[index])


def p_unit(p: Any) -> None:
    """unit : PROGRAM declarations
    | STATEMENTS statements
    | ENTRIES entries"""
    p[0] = p[2]


def p_empty_list(p: Any) -> None:
    """declarations :
    stream_parts :
    statements :
    rules :
    entries :
    block_options :
    rule_options :
    loop_options :
    parameters :"""
    p[0] = []


def p_longer_list(p: Any) -> None:
    """stream_parts : stream_parts stream_part
    statements : statements statement
    rules : rules rule
    entries : entries entry
    block_options : block_options block_option
    loop_options : loop_options loop_option
    arms : arms arm"""
    p[0] = p[1]
    p[0].append(p[2])


def p_first_of_list(p: Any) -> None:
    """arms : arm
    variables : variable
    members : member
    field_values : field_value
    parts : part
    plain_parts : plain_part
    arguments : argument
    expressions : expression
    sequences : sequence
    track_values : track_value"""
    p[0] = [p[1]]


def p_after_comma(p: Any) -> None:
    """variables : variables ',' variable
    members : members ',' member
    field_values : field_values ',' field_value
    parts : parts ',' part
    plain_parts : plain_parts ',' plain_part
    arguments : arguments ',' argument
    expressions : expressions ',' expression
    sequences : sequences ',' sequence
    track_values : track_values ',' track_value
    rule_options : rule_options ',' rule_option"""
    p[0] = p[1]
    p[0].append(p[3])


def p_itself(p: Any) -> None:
    """declaration : set
    entry : set
    name : word
    name : literal
    variable : word
    | marked_variable
    member : name
    part : expression
    plain_part : sum
    sum : primary
    argument : expression
    | range
    expression : primary
    primary : variable
    | literal
    | string
    | nearest
    | bracket
    | out
    | stream
    item : marked_variable
    | literal
    | string
    | nearest
    | bracket
    | out
    pattern : conjunction
    conjunction : sequence
    context : pattern"""
    p[0] = p[1]


def p_skipped(p: Any) -> None:
    """declaration : error ';'
    stream_part : error ';'
    statement : error ';'
    rule : error ';'
    entry : error ';'
    context :"""


def p_leaf(p: Any) -> None:
    """word : NAME
    item : NAME
    | PATTERN_NAME
    literal : QUOTED
    | NUMBER
    string : STRING
    stream : STREAM
    marked_variable : POINTER
    | TOKEN_VARIABLE"""
    token = p.slice[1]
    p[0] = _LEAVES[token.type](token.lexpos, token.value)


_LEAVES = {
    "NAME": t.Word,
    "PATTERN_NAME": t.PatternName,
    "QUOTED": t.Quoted,
    "NUMBER": t.Number,
    "STRING": t.String,
    "STREAM": t.StreamName,
    "POINTER": t.Pointer,
    "TOKEN_VARIABLE": t.TokenVariable,
}


# Declarations


def p_declarations(p: Any) -> None:
    "declarations : declarations declaration"
    p[0] = p[1]
    p[0].append((p[2], p.parser.last_semicolon + 1))


def p_include(p: Any) -> None:
    "declaration : K_INCLUDE STRING ';'"
    p[0] = t.Include(p.lexpos(1), p[2])


def p_defaults(p: Any) -> None:
    "declaration : K_DEFAULTS stream ',' stream ';'"
    p[0] = t.Defaults(p.lexpos(1), p[2], p[4])


def p_time_stream(p: Any) -> None:
    "declaration : K_TIME K_STREAM STREAM ';'"
    p[0] = t.StreamDeclaration(p.lexpos(1), p[3], [], is_time=True)


def p_stream(p: Any) -> None:
    "declaration : K_STREAM STREAM ';' stream_parts K_END STREAM ';'"
    _closes(p, 6, f"%{p[2]}", f"%{p[6]}")
    p[0] = t.StreamDeclaration(p.lexpos(1), p[2], p[4])


def p_definition(p: Any) -> None:
    """declaration : K_TRACK word '=' expression ';'
    | K_OPTION word '=' expression ';'
    | K_CONST word '=' expression ';'
    | K_GLOBAL variable '=' expression ';'
    | K_GLOBAL variable ';'
    | K_ALIAS name '=' item ';'
    | K_PATTERN word '=' pattern ';'"""
    p[0] = t.Definition(p.lexpos(1), p[1], p[2].name, p[4] if len(p) > 4 else None)


def p_extern(p: Any) -> None:
    "declaration : K_EXTERN NAME parameters ';'"
    p[0] = t.Extern(p.lexpos(1), p[2], p[3])


def p_parameters(p: Any) -> None:
    """parameters : '(' variables ')'
    | '(' ')'"""
    p[0] = p[2] if len(p) > 3 else []


def p_procedure(p: Any) -> None:
    "declaration : K_PROC NAME parameters ';' statements K_END NAME ';'"
    _closes(p, 7, p[2], p[7])
    p[0] = t.Procedure(p.lexpos(1), p[2], p[3], p[5], p.lexpos(6))


def p_field(p: Any) -> None:
    "stream_part : name ':' field_values ';'"
    p[0] = t.FieldDeclaration(p[1].at, p[1].name, p[3])


def p_field_value(p: Any) -> None:
    """field_value : member
    | name '(' members ')'"""
    p[0] = t.FieldValue(p[1].at, p[1], p[3] if len(p) > 2 else None)


def p_field_of_stream(p: Any) -> None:
    "field_value : word IN_STREAM"
    p[0] = t.FieldValue(p[1].at, p[1], None, _stream(p, 2))


def p_any_name(p: Any) -> None:
    "field_value : '*'"
    p[0] = t.FieldValue(p.lexpos(1), t.Range(p.lexpos(1), None, None))


def p_run(p: Any) -> None:
    "member : name '-' name"
    p[0] = t.Range(p[1].at, p[1], p[3])


def p_has(p: Any) -> None:
    "stream_part : members K_HAS parts ';'"
    p[0] = t.Initial(p[1][0].at, p[1], None, p[3])


def p_like(p: Any) -> None:
    """stream_part : members K_LIKE name ';'
    | members K_LIKE name K_EXCEPT parts ';'"""
    p[0] = t.Initial(p[1][0].at, p[1], p[3], p[5] if len(p) > 5 else [])


def p_reading(p: Any) -> None:
    "stream_part : K_READ name K_AS sequence ';'"
    p[0] = t.Reading(p.lexpos(1), p[2], p[4])


def p_label(p: Any) -> None:
    "stream_part : K_LABEL QUOTED K_FOR parts ';'"
    p[0] = t.Label(p.lexpos(1), p[2], p[4])


# Rewrite rules


def p_rules(p: Any) -> None:
    """declaration : K_RULES NAME stream block_options ';' rules K_END NAME ';'
    | K_RULES NAME stream ARROW stream block_options ';' rules K_END NAME ';'"""
    n = len(p)
    _closes(p, n - 2, p[2], p[n - 2])
    p[0] = t.Rules(p.lexpos(1), p[2], p[3], p[5] if n > 10 else None, p[n - 6], p[n - 4], p.lexpos(n - 3))


def p_option(p: Any) -> None:
    """block_option : NAME
    | NAME stream
    rule_option : NAME
    loop_option : K_LEFTWARD
    | K_FROM expression
    | K_UNTIL expression
    | K_ADVANCE marked_variable
    part : K_IN word
    | K_WHEN expression"""
    p[0] = t.Clause(p.lexpos(1), p[1], p[2] if len(p) > 2 else None)


def p_rule_condition(p: Any) -> None:
    "rule_option : NAME '(' expression ')'"
    p[0] = t.Clause(p.lexpos(1), p[1], p[3])


def p_labelled_rule(p: Any) -> None:
    """rule : NAME ':' plain_rule
    | plain_rule"""
    p[0] = p[len(p) - 1]
    if len(p) > 2:
        p[0].label, p[0].at = p[1], p.lexpos(1)


def p_rule(p: Any) -> None:
    """plain_rule : pattern ARROW sequence rule_options ';'
    | pattern ARROW sequence '/' context FOCUS context rule_options ';'"""
    left, right = (p[5], p[7]) if len(p) > 6 else (None, None)
    p[0] = t.Rule(p[1].at, None, p[1], p[3], left, right, p[len(p) - 2])


# Dictionaries


def p_dictionary(p: Any) -> None:
    """declaration : K_DICTIONARY parameters ';' entries K_END NAME ';'
    | K_DICTIONARY NAME parameters ';' entries K_END NAME ';'"""
    n = len(p)
    name = p[2] if n > 8 else ""
    if p[n - 2] != "dictionary":
        _closes(p, n - 2, name or "dictionary", p[n - 2])
    p[0] = t.Dictionary(p.lexpos(1), name, p[n - 6], p[n - 4])


def p_set(p: Any) -> None:
    """set : K_SET NAME K_CONTAINS sequences ';'
    | K_SET NAME K_CONTAINS stream ':' sequences ';'"""
    p[0] = t.Set(p.lexpos(1), p[2], p[4] if len(p) > 6 else None, p[len(p) - 2])


def p_section(p: Any) -> None:
    "entry : stream ':'"
    p[0] = p[1]


def p_lexicon(p: Any) -> None:
    """entry : K_LEXICON STRING ';'
    | K_LEXICON STRING ARROW stream ';'"""
    p[0] = t.Lexicon(p.lexpos(1), p[2], p[4] if len(p) > 4 else None)


def p_entry(p: Any) -> None:
    """entry : sequence ';'
    | sequence INSERTS bracket ';'"""
    p[0] = t.Entry(p[1].at, p[1], p[3] if len(p) > 3 else None)


def p_entry_with_action(p: Any) -> None:
    "entry : sequence ARROW statement"
    p[0] = t.Entry(p[1].at, p[1], action=p[3])


def p_entry_like(p: Any) -> None:
    "entry : sequence K_LIKE sequence ';'"
    p[0] = t.Entry(p[1].at, p[1], model=p[3])


# Statements


def p_conditional(p: Any) -> None:
    """statement : expression ';'
    | expression ARROW statement
    arm : expression ARROW statement"""
    p[0] = t.Conditional(p[1].at, p[1], p[3] if len(p) > 3 else None)


def p_if(p: Any) -> None:
    """statement : K_IF arms K_FI ';'
    | K_IF arms K_ELSE ARROW statement K_FI ';'"""
    p[0] = t.If(p.lexpos(1), p[2], p[5] if len(p) > 5 else None)


def p_block(p: Any) -> None:
    "statement : K_DO statements K_OD ';'"
    p[0] = t.Block(p.lexpos(1), p[2])


def p_assignment(p: Any) -> None:
    """statement : expression '=' expression ';'
    | expression ADJUSTS expression ';'"""
    p[0] = t.Assignment(p[1].at, p[1], p[2], p[3])


def p_insert(p: Any) -> None:
    """statement : K_INSERT bracket open_range ';'
    | K_INSERT bracket open_range K_PROJECT ';'"""
    p[0] = t.Insert(p.lexpos(1), p[2], p[3], len(p) > 5)


def p_range(p: Any) -> None:
    """range : primary ELLIPSIS primary
    open_range : primary ELLIPSIS primary
    | primary ELLIPSIS"""
    p[0] = t.Range(p[1].at, p[1], p[3] if len(p) > 3 else None)


def p_range_before(p: Any) -> None:
    "open_range : ELLIPSIS primary"
    p[0] = t.Range(p.lexpos(1), None, p[2])


def p_two_operands(p: Any) -> None:
    """statement : K_DELETE stream argument ';'
    | K_MARK bracket range ';'
    | K_PROJECT stream expression ';'"""
    p[0] = {"delete": t.Delete, "mark": t.Mark, "project": t.Project}[p[1]](p.lexpos(1), p[2], p[3])


def p_merge(p: Any) -> None:
    "statement : K_MERGE range ';'"
    p[0] = t.Merge(p.lexpos(1), p[2])


def p_place(p: Any) -> None:
    "statement : K_PLACE POINTER K_AT expression ';'"
    p[0] = t.PlaceMark(p.lexpos(1), t.Pointer(p.lexpos(2), p[2]), p[4])


def p_target(p: Any) -> None:
    "statement : K_TARGET track_values K_AT expression ';'"
    p[0] = t.Target(p.lexpos(1), p[2], p[4])


def p_curve(p: Any) -> None:
    "statement : K_CURVE NAME ADJUSTS expression K_OVER range ';'"
    p[0] = t.Curve(p.lexpos(1), t.Setting(p.lexpos(2), p[2], p[3], p[4]), p[6])


def p_loop(p: Any) -> None:
    "statement : K_LOOP ';' statements K_POOL ';'"
    p[0] = t.Loop(p.lexpos(1), p[3])


def p_forall(p: Any) -> None:
    "statement : K_LOOP K_FORALL expression loop_options ';' statements K_POOL ';'"
    p[0] = t.Forall(p.lexpos(1), p[3], p[4], p[6])


def p_loop_stream(p: Any) -> None:
    "loop_option : IN_STREAM"
    p[0] = t.Clause(p.lexpos(1), "in", _stream(p, 1))


def p_for_each(p: Any) -> None:
    "statement : K_LOOP K_FOR word K_IN expression ';' statements K_POOL ';'"
    p[0] = t.ForEach(p.lexpos(1), p[3], p[5], p[7])


def p_simple(p: Any) -> None:
    """statement : K_EXIT ';'
    | K_CONTINUE ';'
    | K_CONTINUE K_FROM expression ';'
    | K_RETURN ';'
    | K_RETURN expression ';'
    | K_FAIL ';'
    | K_SPEAK ';'
    | K_TAG word ';'"""
    p[0] = t.Simple(p.lexpos(1), p[1], p[len(p) - 2] if len(p) > 3 else None)


def p_require(p: Any) -> None:
    "statement : K_REQUIRE expression ';'"
    # Unlike `~T -> fail;`, this keeps what the test has set and changed.
    at = p.lexpos(1)
    p[0] = t.If(at, [t.Conditional(at, p[2], t.Block(at, []))], t.Simple(at, "fail", None))


def p_print(p: Any) -> None:
    """statement : K_PRINT ';'
    | K_PRINT expressions ';'"""
    p[0] = t.Print(p.lexpos(1), p[2] if len(p) > 3 else [])


# Values and tests


def p_binary(p: Any) -> None:
    """expression : expression '|' expression
    | expression '&' expression
    | expression COMPARES expression
    | expression '<' expression
    | expression '>' expression
    | expression '+' expression
    | expression '-' expression
    | expression '*' expression
    | expression '/' expression
    | expression '%' expression
    sum : sum '+' sum
    | sum '-' sum
    | sum '*' sum
    | sum '/' sum
    | sum '%' sum"""
    p[0] = t.Binary(p[1].at, p[2], p[1], p[3])


def p_unary(p: Any) -> None:
    """expression : '~' expression %prec UNARY
    | '-' expression %prec UNARY
    | '+' expression %prec UNARY
    sum : '~' sum %prec UNARY
    | '-' sum %prec UNARY
    | '+' sum %prec UNARY"""
    p[0] = t.Unary(p.lexpos(1), p[1], p[2])


def p_fenced(p: Any) -> None:
    "expression : primary K_FENCE stream"
    p[0] = t.Fenced(p[1].at, p[1], p[3])


def p_find(p: Any) -> None:
    """expression : K_FIND bracket
    | K_FIND bracket K_IN word"""
    p[0] = t.Find(p.lexpos(1), p[2], p[4] if len(p) > 3 else None)


def p_parentheses(p: Any) -> None:
    "primary : '(' expression ')'"
    p[0] = p[2]


def p_call(p: Any) -> None:
    """primary : NAME '(' ')'
    | NAME '(' arguments ')'"""
    p[0] = t.Call(p.lexpos(1), p[1], p[3] if len(p) > 4 else [])


def p_field_of(p: Any) -> None:
    "primary : primary '.' NAME"
    p[0] = t.FieldOf(p[1].at, p[1], p[3])


def p_index(p: Any) -> None:
    "primary : primary '[' expression ']'"
    p[0] = t.Index(p[1].at, p[1], p[3])


def p_out(p: Any) -> None:
    "out : '!' variable"
    p[0] = t.Out(p.lexpos(1), p[2])


def p_nearest(p: Any) -> None:
    """nearest : NEAREST marked_variable %prec SHORTEST
    | NEAREST marked_variable IN_STREAM
    | NEAREST '(' expression ')' %prec SHORTEST
    | NEAREST '(' expression ')' IN_STREAM"""
    stream = _stream(p, len(p) - 1) if len(p) in (4, 6) else None
    p[0] = t.Nearest(p.lexpos(1), RIGHTWARD if p[1] == "//" else LEFTWARD, p[3 if len(p) > 4 else 2], stream)


def p_setting(p: Any) -> None:
    """part : NAME ':' expression
    | NAME ADJUSTS expression
    plain_part : NAME ':' sum
    | NAME ADJUSTS sum
    track_value : NAME '=' expression"""
    p[0] = t.Setting(p.lexpos(1), p[1], p[2], p[3])


# Patterns


def p_bracket(p: Any) -> None:
    """bracket : '{' content '}'
    | '[' content ']'"""
    p[0] = t.Bracket(p.lexpos(1), p[1] == "{", None, p[2])


def p_stream_bracket(p: Any) -> None:
    "bracket : '[' stream content ']'"
    p[0] = t.Bracket(p.lexpos(1), False, p[2], p[3])


def p_content(p: Any) -> None:
    """content : pattern
    |"""
    p[0] = p[1] if len(p) > 1 else None


def p_range_content(p: Any) -> None:
    "content : item ELLIPSIS item"
    ends = [
        end.parts[0] if isinstance(end, t.Attributes) and len(end.parts) == 1 else end for end in (p[1], p[3])
    ]
    p[0] = t.Range(p[1].at, *ends)


def p_either(p: Any) -> None:
    "pattern : pattern '|' conjunction"
    p[0] = p[1] if isinstance(p[1], t.Either) else t.Either(p[1].at, [p[1]])
    p[0].options.append(p[3])


def p_both(p: Any) -> None:
    "conjunction : conjunction '&' sequence"
    p[0] = t.Both(p[1].at, p[1], p[3])


def p_first_item(p: Any) -> None:
    "sequence : item"
    item = p.slice[1].value
    p[0] = t.Sequence(item.at, [item])


def p_next_item(p: Any) -> None:
    "sequence : sequence item"
    p[0] = sequence = p.slice[1].value
    sequence.items.append(p.slice[2].value)


def p_attributes(p: Any) -> None:
    """item : '(' ')'
    | '(' parts ')'
    | '<' '>'
    | '<' plain_parts '>'"""
    p[0] = t.Attributes(p.lexpos(1), p[2] if len(p) > 3 else [])


def p_anchor(p: Any) -> None:
    """item : ANCHOR marked_variable
    | ANCHOR nearest"""
    p[0] = t.Anchor(p.lexpos(1), p[2])


def p_edge(p: Any) -> None:
    "item : '#'"
    p[0] = t.Edge(p.lexpos(1))


def p_negation(p: Any) -> None:
    "item : NOT_OPEN pattern NOT_CLOSE"
    p[0] = t.Negation(p.lexpos(1), p[2])


def p_complement(p: Any) -> None:
    "item : '~' item %prec UNARY"
    p[0] = t.Complement(p.lexpos(1), p[2])


def p_repeat(p: Any) -> None:
    """item : item REPEATS
    | item '?'"""
    p[0] = t.Repeat(p[1].at, p[1], int(p[2] == "++"), 1 if p[2] == "?" else None)


def p_counted(p: Any) -> None:
    """item : item '*' NUMBER
    | item '*' NUMBER UP_TO %prec SHORTEST
    | item '*' NUMBER UP_TO NUMBER"""
    p[0] = t.Repeat(p[1].at, p[1], _count(p, 3), None if len(p) == 5 else _count(p, len(p) - 1))


def p_piece(p: Any) -> None:
    "item : item PIECE bracket"
    p[0] = t.Piece(p[1].at, p[1], p[3])


def p_error(token: Any) -> None:
    """Each parse puts its own handler in place of this one."""
