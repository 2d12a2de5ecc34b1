"""Running deltalab inside the test process, on a small program."""

import contextlib
import io
import json
import signal
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from debugger.lab import main

TOY = """\
stream %text;
  name: a, c, d, e, h, i, n, o, p, s, t, u, ' ';
  kind: vowel(a, e, i, o, u);
end %text;
stream %phoneme;
  name: a, e, i, o, u, k, s, sh, h, t, d, n, z, p;
  stress: number;
  ipa: string;
  a has ipa: "ɑ"; sh has ipa: "ʃ"; k has ipa: "k"; t has ipa: "t"; n has ipa: "n";
end %phoneme;
option voicing = 0;
dictionary(^beg, ^end);
  {coup} => [k u];
  {tsa} => [s a];
end dictionary;
rules letters %text -> %phoneme;
  c h -> sh;
  soft: c -> s / _ {e | i};   -- cent
  c -> k;
  c -> t / _ a;
  h -> h;
  e -> 0 / (~vowel) _ {' ' | #};
  s -> z / (vowel) _ (vowel), when (voicing == 1);
  a -> a;
  e -> e; i -> i; o -> o; u -> u; s -> s; t -> t; d -> d; n -> n; p -> p; ' ' -> 0;
end letters;
rules adjust %phoneme;
  0 -> t / n _ s;
  d -> t / _ #;
end adjust;
proc main;
  find {^left...^right};
  letters();
  adjust();
  loop forall [_^a {a | o} !^b];
    [_^b t] -> mark [(stress: 1)] ^a...^b;
  pool;
end main;
"""

VOWELS = """\
include "klatt";
stream %text; name: a, i; end %text;
stream %phoneme; name: aa, iy; f1: number; f2: number; aa has f1: 700, f2: 1200; iy has f1: 300, f2: 2300;
end %phoneme;
rules letters %text -> %phoneme;
  a -> aa;    -- father <b>
  i -> iy;
  ( ) -> 0;
end letters;
proc main;
  letters();
  loop forall [_^a ( )!$v !^b];
    insert [%duration 200] ^a...^b;
    target F1 = $v.f1, F2 = $v.f2, AV = 60 at ^a + 100;
  pool;
  speak;
end main;
"""


def place(fragment, source=TOY, name="toy.dl"):
    """The place of the line that holds a fragment of the source."""
    return f"{name}:{source[: source.index(fragment)].count(chr(10)) + 1}"


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def lab(*arguments, **files):
    """Write each file, whose keyword has `_` for the dot, in the working folder, and run a command there."""
    for name, content in {"toy_dl": TOY, **files}.items():
        data = content if isinstance(content, bytes) else content.encode()
        Path(name.replace("_", ".")).write_bytes(data)
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["deltalab", *arguments]),
        mock.patch.object(signal, "signal"),
        mock.patch("delta.commands.flags._drop_output"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            status = main.main()
        except SystemExit as stop:
            status = stop.code
    return Ran(status, out.getvalue(), err.getvalue())
