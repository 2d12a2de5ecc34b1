"""Makes English's letter rules and lexicon from CMUdict. docs/pronunciation.md says how to run it."""
