"""The largest sizes that a configuration may ask for, each far beyond real use."""

FILE_BYTES = 2**20
NESTING = 100
DIMENSIONS = 100_000
PARTICLES = 100_000
COORDINATES = 1_000_000  # particles × dimensions, and the length of a constant row
SWARM_BITS = 2**31  # particles × dimensions × bits
MATRIX_SIDE = 1_000  # dimensions, where a word needs a square matrix
STEPS = 10**12
LINKS = 10_000_000  # particles × neighbors
BITS = 1_000_000
DIGITS = 1_000_000
NORM_ORDER = 20  # x^(2^k) would soon leave MPFR's range of exponents
POWER_SCALE = 1_000_000
PIXELS = 16_384
FILE_NAME_BYTES = 255
