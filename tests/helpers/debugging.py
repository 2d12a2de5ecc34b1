"""Driving the debugger inside the test process."""

from pathlib import Path

from debugger.console.command_syntax import whole_lines
from debugger.console.session import Session
from delta.compiler.build import compile_file
from delta.running.settings import Settings, checked_limits

WORDS = """\
stream %text; name: a, c, d, e, l, n, o, r, s, u, y, ' '; kind: space(' '); end %text;
stream %phoneme; name: a, d, e, k, l, n, o, s, t, u, y; stress: number; end %phoneme;
stream %morph; name: prefix, suffix; end %morph;
dictionary(^beg, ^end, ^1, ^2);
  {do} => [d u];
  o:[u] n:[n] e:[];
end dictionary;
proc strip-prefix(^beg, ^end);
  {_^beg {un | re} !^1} -> do insert [%morph prefix] ^beg...^1; ^beg = ^1; od;
end strip-prefix;
proc strip-suffix(^beg, ^end);
  {!^1 ly _^end} ->
    insert [%morph suffix] ^1...^end;
end strip-suffix;
rules letters %text -> %phoneme;
  soft-c: c -> s / _ e;
  c -> k;
  a -> a;  d -> d;  e -> e;  l -> l;  n -> n;  o -> o;  r -> 0;  s -> s;  u -> u;  y -> y;
end letters;
global words = 0;
proc main;
  loop forall {_^begw (~space)++ !^endw};
    ^root = ^begw;
    strip-prefix(!^root, ^endw);
    strip-suffix(^root, ^endw);
    tag stripped;
    find {^root...^endw};
    letters(^begw, ^endw);
    words += 1;
    continue from ^endw;
  pool;
end main;
"""


class Debugger:
    """A session on a program in the working folder, and its console. Call it to run commands."""

    has_colour = False

    def __init__(self, source, *utterances, name="p.dl", **limits):
        self.path = Path(name)
        self.path.write_text(source)
        self.said, self.problems = "", []
        settings = Settings(limits=checked_limits(limits))
        self.session = Session(compile_file(name)[0], settings, utterances, self, name)
        self.engine = self.session.engine
        self.session.greet()

    def width(self):
        return 80

    def write(self, text):
        self.said += text

    def complain(self, problem):
        self.problems.append(str(problem))
        self.said += f"{problem}\n"

    def __call__(self, *commands):
        self.said, self.problems = "", []
        for line in whole_lines("\n".join(commands).split("\n")):
            self.session.execute(line)
        return self.said

    def marked(self, *commands):
        """What the commands print after `@`. None of them may be refused."""
        lines = self(*commands).splitlines()
        assert not self.problems
        return [line[2:] for line in lines if line.startswith("@")]

    def value(self, expression):
        return self.marked(f'print "@", {expression}')[0]

    def lines_after(self, *commands):
        """The source line at which each command stops."""
        return [int(self.marked(command, 'print "@", ^^line')[-1]) for command in commands]

    def edit(self, old, new):
        assert old in self.path.read_text()
        self.path.write_text(self.path.read_text().replace(old, new))
