"""Names made of a symbol and diacritics: reading them from text, and finding the one for some fields.

The compiler reads the words of rules with the same code as the machine reads input.
"""
