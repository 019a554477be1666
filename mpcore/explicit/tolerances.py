"""The thresholds of the explicit solver. Those of the walk choose how a sign is found, never what it is."""

# One operation on numbers of k parts is off by about the k-th power of this, relative to its terms.
ROUNDING_PER_PART = 2.0**-52

# No operation counts as more accurate than this, so that no error is lost in an underflow.
LEAST_ROUNDING = 1e-280

# Data beyond these are left to rationals. Within them, products of a few numbers stay within the range of floats.
SMALLEST_DATA = 1e-150
LARGEST_DATA = 1e100

# A sign is trusted when the number is this many times its estimated error. The estimate is one random sample of the
# error, and falls short by a factor F about once in F times.
TRUST = 2.0**20

# Each operation changes the sample of an error by about this share. Large errors then never cancel in it entirely,
# which would hide the smaller errors that the sample has rounded away, and the products of errors that it leaves out.
SAMPLE_BLUR = 2.0**-40

# A number with residue zero is zero if it is at most this many times its estimated error. A larger one is a multiple
# of the prime by chance.
LARGEST_ZERO = 2.0**40

# A law whose estimated error is above this, beside its largest entry, counts as doubtful.
REPORTED_ERROR = 2.0**-44

# Ratios of leading floats that are closer than this are compared in full. It is well above 1 / TRUST.
CLOSE_RATIOS = 2.0**-14

# So are ratios below this, which may have underflowed.
TINY_RATIO = 1e-300

# The floating-point filter follows each rounding exactly, and misses only the errors of its errors. So it can trust a
# sign at a smaller factor than TRUST.
FILTER_TRUST = 2.0**10

# The filter makes no pivot smaller than this in scaled terms. Those errors would grow with its inverse.
FILTER_PIVOT = 1e-10

# The filter takes no row for positive that is below this share of its terms, whatever its estimated error.
FILTER_MARGIN = 1e-13

# The filter's bound on a variable that has none. It is far above LARGEST_DATA.
UNBOUNDED = 1e120

# A diagonal pivot this small beside its column gives way to a 2×2 pivot.
SMALL_DIAGONAL = 1e-3

# A sparse pivot is at least this share of its column's largest entry. At 1e-3, the growth on a grid cost 17 digits.
SPARSE_PIVOT = 0.01

# An error below this is underflow, as far down a long chain of variables, and makes no law inaccurate.
NEGLIGIBLE_ERROR = 1e-250

# The number that stands in for ε when a float backend suggests the first basis: above rounding, below real data.
TRIAL_EPSILON = 1e-8

# Point location steps across a facet that is violated by more than this, relative to its terms: a few roundings.
ON_FACET = 2e-15

# A facet this near to a point counts among those of its corner. Where three or more facets close a needle, their
# roundings add up with large weights, so beyond its tip one of them can have a slack of many roundings.
AT_CORNER = 1e-12

# Rounding moves the tip of a corner by ON_FACET over its angle. At a sharper one than this, another region is sought.
SHARP_CORNER = 1e-6

# A sliver's law is not used where rounding can change it by this share of its value and of θ: no three digits are left.
LOST_LAW = 1e-3

# A region counts as thin below this share of its facets' terms: far above rounding, and far below any measurement.
THIN = 1e-9
