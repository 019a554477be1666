"""Limits on input, far above real use, so that a hostile or broken file is refused quickly."""

MAX_FILE_BYTES = 512 * 2**20
MAX_DIMENSION = 5_000_000
# Entries of a block that is stored densely: F, C, Ceq, D and Q always are.
MAX_DENSE_ENTRIES = 200_000_000
MAX_NESTING = 32
MAX_DIGITS = 4_000
MAX_EXPONENT = 400
