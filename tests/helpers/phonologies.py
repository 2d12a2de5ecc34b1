"""Small programs that use the ipa library, for the tests of the tools."""

REPAIRS = """\
include "ipa";
syllables C? V C?;
rules repairs each;
  syncope: i -> ∅ / V C _ C V;
  devoicing: (obstruent, coda, +voice) -> (-voice);
  lenition: kʷʰ -> (+voice) / V _ V;
end repairs;
rules stress %syllable;
  penult: σ -> (stressed) / _ σ #;
end stress;
"""

TONAL = """\
include "ipa";
rules segments each;
  elision: V -> ∅ / _ V;
  raising: o -> (H);
  accent: e -> (stressed);
  weighting: i -> (heavy);
  breaking: ˈɛ -> je;
end segments;
rules tones %tone;
  docking: (floating) -> (dock: right);
end tones;
"""
