"""Limits on input, far above real use, so that a hostile or broken file is refused quickly."""

# Of a file on disk, and again of all that a compressed file unpacks to.
MAX_FILE_BYTES = 512 * 2**20
MAX_DIMENSION = 5_000_000
# Entries of a block that is stored densely: F, C, Ceq, D and Q always are.
MAX_DENSE_ENTRIES = 200_000_000
# Variables, fields and cells of a MAT file. The largest grid cases name about 100,000 buses and units.
MAX_MAT_ARRAYS = 1_000_000
MAX_NPZ_ARRAYS = 1_000
# Lists, objects, structs and cells inside one another.
MAX_NESTING = 32
MAX_DIGITS = 4_000
MAX_EXPONENT = 400
