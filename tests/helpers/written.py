"""Small programs whose streams are easily shown wrongly."""

TONES = """\
stream %text; name: a, b; end %text;
stream %tone; name: L, H; end %tone;
proc main; insert [%tone L H] ^left...^right; end main;
"""

STRESS = """\
stream %text; name: a, i, k, s, t; stress: stressed; label 'ˈ' for stressed; end %text;
stream %phoneme;
  name: a, aa, i, k, g, s, t, ts;
  voicing: voiced(a-i, g);
  stress: stressed;
  label 'ˈ' for stressed;
end %phoneme;
rules letters %text -> %phoneme; a -> a; i -> i; k -> k; s -> s; t -> t; end letters;
rules accent %phoneme;
  {a | i} -> (stressed) / # (~voiced)** _;
end accent;
rules sounds %phoneme;
  k -> g / a _ a;
  (a, ~stressed) -> aa / _ #;
end sounds;
proc main; letters(); accent(); sounds(); end main;
"""

GAPS = """\
stream %text; name: a, b; end %text;
stream %word; name: *; end %word;
rules spell %text -> %word; a -> 'GAP'; end spell;
proc main; spell(); end main;
"""
