"""Limits far above real use, so that a broken or hostile file is refused quickly."""

MEGABYTE = 1 << 20

LINE_BYTES = MEGABYTE
COLUMNS = 5_000
YAML_BYTES = 2 * MEGABYTE
YAML_VALUES = 500_000
YAML_DEPTH = 30
XML_BYTES = 20 * MEGABYTE
GRID_ROWS = 500_000
WORKBOOK_BYTES = 400 * MEGABYTE
WORKBOOK_CELLS = 8_000_000
# The rows of a sheet in Excel, and in its old format.
SPREADSHEET_ROWS = (1_048_576, 65_536)
# A compressed file may grow to this many times its size, once it is past the allowance.
EXPANSION = 200
EXPANSION_ALLOWANCE = 32 * MEGABYTE
# The figures held from one long file: policies × columns × paths or years. They take 1 GB.
LONG_VALUES = 250_000_000
# The paths or periods in one long file.
LONG_KEYS = 20_000
# A file of results that is held whole may have so many figures, or so many for each of its bytes.
HELD_VALUES = 32_000_000
HELD_VALUES_PER_BYTE = 50
# The results in one run. Each exact one takes a point.
RESULTS = 2_000
RULES = STRESSES = 1_000
RISKS = 100
# The steps of a job; and the characters in one of its values, once its parameters are filled in.
STEPS = 100
JOB_TEXT = 10_000
# What one column of a block of Parquet rows may take in memory; and the values that a file may hold for each byte.
PARQUET_BLOCK_BYTES = 400 * MEGABYTE
PARQUET_VALUES_PER_BYTE = 1_000
SCENARIOS = 100_000
# The last time in a scenario, in years.
SCENARIO_TERM = 1_000
# The figures in one file of a set; and scenarios × variables × years in the whole set, where a rate counts twice.
SCENARIO_VALUES = 150_000_000
SCENARIO_YEARS = 50_000_000
ORDER = 12
MOMENTS = 2_000
# For one search, this is also the most groups.
POINTS = 2_000
# With --by, the limit above is for each group, and this one is for them all.
POINTS_IN_GROUPS = 20_000
BASES = 100_000
SEED = 2**32 - 1
AGE = 150
AMOUNT = 1e18
# How far ahead a policy may start.
YEARS_AHEAD = 30
# The longest period of a movement, in years.
MOVEMENT_YEARS = 10
# Each core holds a block of the file, and past this many the steps that cannot be shared take most of the time.
DEFAULT_CORES = 16
CORES = 256
# By default, a core is used only if there is so much memory for it. It needs under half of this.
MEMORY_FOR_A_CORE = 1024 * MEGABYTE

# A formula's characters, and how deeply its parts may nest, with those of the variables that it uses.
FORMULA_LENGTH = 2000
FORMULA_DEPTH = 100
# For one product or rule: the steps of arithmetic in all its formulas, and its entries of each kind.
FORMULA_OPERATIONS = 1000
FORMULA_ENTRIES = 200
DECREMENTS = 8
# The combinations of keys in a table that a formula looks up.
LOOKUP_CELLS = 2_000_000
