"""Limits on a case file, far above real use, so that a broken one is refused quickly."""

# Brackets, blocks and structs inside one another.
MAX_NESTING = 32
# Of a computed number's numerator or denominator.
MAX_DIGITS = 4_000
