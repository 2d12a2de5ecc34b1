"""From the checked tree to instructions. A file imports only those in its own line and below.

procedures, tables                 what a build or a patch asks for: code, and dictionaries and sets
word_loop, syllables               the procedures that are supplied: a `main`, and the division of words
rules, rule_tables, rewrites       a block's scan, the table that it picks rules from, and one rule
rule_patterns, scan_registers      a rule's focus, contexts and exceptions; what it shares with its scan
dictionaries, word_list_entries    entries
statements, changes                control, and changes to the delta
expressions, tests, calls          values, and whatever succeeds or fails
rule_matcher                       the items of a rule's patterns
matching, token_matching           patterns
upkeep                             what keeps tiers true after a change
emitter, scope, protocols          the procedure being written, and its variables
"""
