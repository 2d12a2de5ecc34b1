"""From the tree to what it means. Nothing here emits an instruction.

    declarations, stream_declarations, constants    fill in symbols and streams, which all else asks
    library_names, input_mapping, unused_names      come before the declarations, after them, and last
    patterns, token_tests, anchors                  check what is matched, giving a pattern_tree
    items                                           checks what is put in a stream
    feature_variables                               checks `αback`, for patterns and items alike
    rules, rule_changes, rule_variables             check a rewrite rule: its patterns, its change, and both
    alternatives                                    pairs the alternatives of a change with those matched
    rule_outlines, shadowed_rules                   compare the rules of a block
    entries                                         checks the words of dictionaries and sets
    effects, directions, depth                      serve the checks and emit/ alike

A mistake is raised by `refuse`, and ends the work on one statement, rule, entry or declaration.
"""
