"""Keeps tiers, such as syllables and tones, in step with the stream under them, which is their *base*.

What a tier says of a token of the base is also in that token's fields, so that a rule on either stream can
test it and set it. Every edit notes the range that it leaves *stale*, and `settle` then reads that range,
takes whichever stream was edited as the truth, and writes the others afresh.

    settling                the whole job
    syllables, division     a grouping tier: its tokens' fields, and where they start
    tones, association      a linking tier: its tokens, and the bearers that each is linked to
    movement                spreading and docking
    inheritance             what a rule's new tokens take over from those that they replace
    segments                a range as lists, and back

The code speaks of segments, syllables and tones, but serves any streams.
"""
