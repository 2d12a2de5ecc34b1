"""Makes English's letter rules and lexicon from CMUdict. docs/english.md says how to run it."""
