"""The commands: their names, and what `help` says of them."""

from typing import NamedTuple


class Command(NamedTuple):
    """What `help` says of a command. One with no `arguments` is refused any."""

    name: str
    aliases: tuple[str, ...]
    arguments: str
    summary: str
    details: str = ""


_BREAK = """\
  break on delta [%STREAM...]     before a change to the delta, or to those streams
  break after delta [%STREAM...]  after one
  break on entry | return         when a procedure starts, or is about to end
  break on success | failure      when a pattern, rule, find or tested call does
  break on insert | delete | mark | find | print ...
  break on instruction NAME       before a kind of instruction
  break PROC                      on entry to it
  break [line] [FILE:]N           before that line; for a rule, when it applies
  break tag NAME | rule LABEL     at `tag NAME;`, or when that rule applies
  break address N | PROC@OFFSET   before one instruction
Each may go on with places, a condition and commands, in that order:
  break after delta %morph in main, strip-prefix: 3-20 if {_^beg u} (print delta; go)
`help places` lists the ways to name a place.
Commands that end with `go` run without stopping."""

_PLACES = """\
  strip-prefix          a procedure or a block of rules; `dictionary` is the unnamed dictionary
  soft-c                the rule with that label; letters.soft-c names its block too
  other.dl              a file; the end of its path is enough, and so is `other`
  25, 3-20              lines of the main file, wherever the program has stopped
  other.dl:25           lines of another file; strip-prefix:3-20 keeps to a procedure
  other.dl:25:14        of several rules or statements on a line, the one at that column
Commas separate places. `deltarun --trace-in` and `deltalab why --rule` take the same ones."""

_STATEMENTS = """\
Any Delta statement runs where the program is stopped; the last `;` is optional.
A test says whether it succeeds, and an expression shows its value.
A name means the variable of the selected call, or else of its nearest caller.
New names are the debugger's own. ^^1 and ^^2 start at the two ends of the delta.
These describe the stop:
  ^^match, ^^match-stream        where a pattern is being matched
  ^^change-left, ^^change-right  the ends of the change that is pending or just made
  ^^change-stream                its stream
  ^^line, ^^address              the source line and the instruction
A `;` separates commands, and a `\\` at the end of a line continues it."""

GROUPS = {
    "Running": [
        Command("go", ("continue", "c", "run"), "", "run to a breakpoint, an error or the end of the input",
                "After an error it tries again if you have changed something, and else goes on to the\n"
                "next utterance. Ctrl-C interrupts."),
        Command("step", ("s",), "[N]", "run to the next line or applied rule, entering calls"),
        Command("next", ("n",), "[N]", "the same, passing over calls"),
        Command("finish", (), "", "run until the selected call ends"),
        Command("back", (), "[N]", "undo the last change, and stand just before it",
                "Variables and calls are as they were then. With none left, it goes to the top of main."),
        Command("call", (), "PROC(ARGUMENTS)", "run a procedure by itself, with breakpoints",
                "For example: call strip-prefix(!^^1, ^^2)\nWithout `call`, it passes all breakpoints."),
        Command("restart", (), "[N]", "start this utterance again, or the Nth"),
        Command("variant", (), "", "start again, declining the last optional rule that applied"),
        Command("text", (), "WORDS", "load the rest of the line as the input"),
        Command("input", (), "FILE", "load a file as the input, an utterance to a line"),
    ],
    "Breakpoints": [
        Command("break", ("b",), "[WHERE]", "set a breakpoint, or list them", _BREAK),
        Command("tbreak", (), "WHERE", "set one that is deleted when it is hit"),
        Command("delete", (), "[N...]", "delete some breakpoints, or all",
                "With a stream after it, this is Delta's statement."),
        Command("disable", (), "[N...]", "turn some off, or all"),
        Command("enable", (), "[N...]", "turn them on again"),
        Command("condition", (), "N [TEST]", "change or remove a breakpoint's condition"),
        Command("ignore", (), "N COUNT", "pass a breakpoint so many times"),
    ],
    "Looking": [
        Command("print", ("p",), "delta | VALUE...", "draw the delta with its pointers, or print values",
                "  print delta [%STREAM[.FIELD]...] [^A...^B]\n"
                "For example: print delta %text %phoneme %phoneme.stress ^beg...^end\n"
                "`delta` alone does the same."),
        Command("tokens", (), "%STREAM [^A...^B]", "list tokens with their fields, and what made each"),
        Command("vars", ("variables",), "[global | stop]", "show the selected call's variables",
                "`vars global` shows globals and options, and `vars stop` those that describe the stop."),
        Command("changes", (), "[N]", "list the last changes, which `back` would undo"),
        Command("display", (), "[COMMAND]", "run a command at every stop, or list such commands",
                "For example: display delta %text %phoneme"),
        Command("undisplay", (), "[N...]", "drop some of them, or all"),
        Command("where", ("bt", "backtrace"), "", "list the calls in progress"),
        Command("up", (), "[N]", "select the caller"),
        Command("down", (), "[N]", "select the call that it made"),
        Command("list", ("l",), "[PLACE]", "show more source, or that of a place",
                "`list .` shows the current line, and `help places` the ways to name a place."),
        Command("speak", (), "[FILE]", "play the delta as it stands, or save it as sound"),
    ],
    "The machine": [
        Command("disassemble", (), "[PLACE | ADDRESS]", "show instructions; by default, those nearby"),
        Command("stepi", ("si",), "[N]", "run one instruction"),
    ],
    "The session": [
        Command("patch", (), "PROC [FILE]", "recompile a procedure, or `dictionary`, and keep the delta",
                "Calls in progress finish in the old code. FILE is source to take it from, or a load module\n"
                "to patch as well. `patch entry {do} => [d u]` adds or replaces one entry."),
        Command("source", (), "FILE", "run the commands in a file"),
        Command("help", ("h", "?"), "[COMMAND]", "explain one, or `places`, or typing Delta `statements`"),
        Command("quit", ("q", "exit"), "", "leave"),
    ],
}  # fmt: skip
COMMANDS = {word: each for group in GROUPS.values() for each in group for word in (each.name, *each.aliases)}
TOPICS = {"statements": _STATEMENTS, "places": _PLACES}
USAGE_WIDTH = 29


def _usage(command: Command) -> str:
    return f"{command.name} {command.arguments}".strip()


def overview() -> str:
    """Every command on a line, in its group."""
    lines = []
    for title, commands in GROUPS.items():
        lines.append(title)
        lines += [f"  {_usage(command):<{USAGE_WIDTH}} {command.summary}" for command in commands]
    return "\n".join(lines)


def explanation(command: Command) -> str:
    aliases = f" (also {', '.join(command.aliases)})" if command.aliases else ""
    return f"{_usage(command)}: {command.summary}{aliases}\n{command.details}".strip()
