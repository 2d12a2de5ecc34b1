"""A voice may have its own loop over the phones, through phonetics/compatibility.dl."""

import delta

PROGRAM = """
include "spanish/reading";  include "spanish/pronunciation";  include "spanish/voice";

proc main;
  read-text();  pronounce();  choose-phones();  mark-prosody();  choose-allophones();  open-taps();
  set-lengths();  set-up-speaker();  settle-releases();  lay-out-time();  intone();  shape-laryngeals();
  loop forall [%phone _^a () !$p !^b];
    ($p.class == "silence") -> excite-pause(^a, ^b, $p);
    [%phone _^b () !$after] -> do
      trace-formants(^a, ^b, $p, $after);
      print f1-in, f2-in, f3-in, f1-last, f2-last, f3-last, f1-out, f2-out, f3-out,
        time-in, f1-time-in, time-out, f1-time-out, time-next, f1-time-next;
      [%phone () !$before _^a (~silence)] -> if
        ($p.obstruent) -> excite-obstruent(^a, ^b, $before, $p, $after);
        else -> excite-sonorant(^a, ^b, $before, $p, $after);
      fi;
      carry-formants($p, $after);
    od;
  pool;
  speak;
end main;
"""


def test_it_sounds_as_the_library_does_and_each_phone_starts_where_the_last_ended():
    result = delta.compile(PROGRAM).run("Hola, rey.")
    assert (result.audio() == delta.load("spanish").run("Hola, rey.").audio()).all()
    _, first, second, *_ = (line.split() for line in result.printed.splitlines())
    assert second[:3] == first[6:9] != first[3:6]
    assert second[9:11] == first[13:]
