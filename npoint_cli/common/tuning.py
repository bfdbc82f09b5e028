"""Every chosen constant of the calibration, with its reason. docs/calibration.md gives the method.

Those of the distance and the kernel were chosen on several books together, as docs/accuracy.md says.
None of them affects a total that is matched exactly, or any exact valuation.
"""

import hashlib

# Any fixed seed will do. It makes every run repeat.
SEED = 1945

# ---- The draw of candidates

# Policies held while an in-force file streams past: enough to fill SAMPLE whatever the strata's sizes.
RESERVOIR = 24_000
# The least and most from each draw in one stratum. Four leave a choice for its count and amount.
RESERVOIR_PER_STRATUM = (4, 4_000)
# Rows of another model's book that the exact totals may call on, beyond those searched.
POOL = 30_000
# An annuity of 1 counts as this sum assured when places are allocated to strata.
YEARS_PURCHASE = 10

# ---- The search

# Candidates searched. Time and memory grow with the square, and more gain little.
SEARCHED = 3_000
# A search needs several candidates for each place to have any choice.
FEWEST_SEARCHED = 500
FEWEST_SEARCHED_PER_POINT = 5
# Their matrix of inner products then takes 200 MB.
MOST_SEARCHED = 5_000
# Annuities vary in few ways, so fewer candidates cover them.
ANNUITIES_SEARCHED_PER_POINT = 40
# Each exact total uses up a point. Optional ones stop at this share, to leave the rest for accuracy.
EXACT_SHARE_OF_POINTS = 1 / 3
# The share of a row's worth that no feature explains. As a ridge, it discourages large weights.
NOISE = 1e-4
# A row of almost no worth counts as this share of the average, or it would attract a vast weight.
LEAST_LENGTH = 1e-3
# Rounds of exchange, past which the error hardly falls. They thin out for larger pockets, which are
# close already and cost more for each round.
ROUNDS = 100
POINTS_AT_FULL_ROUNDS = 250
# A family of bases is finite, so past this many rounds the pocket gains on that family and on no other basis.
FAMILY_ROUNDS = 30
# A round adds and drops up to so many points: enough to leave a local minimum, and few enough to be quick.
FEWEST_SPARE = 4
POINTS_PER_SPARE = 12
MOST_SPARE = 24
# Dropped points stay out for a few rounds, or each round would undo the last.
BARRED_PER_SPARE = 4
# The cheapest points are tried in turn, for one whose going keeps the other weights in bounds.
DROPS_TRIED = 24
# Rank-one updates gather rounding, which a fresh inversion clears.
ROUNDS_BETWEEN_RESETS = 12
# Where the search for a size starts. Few books meet a tolerance with less.
FIRST_SIZE_TRIED = 50
# A group is judged against its own size, but as no smaller than this share of the average group.
LEAST_GROUP = 1e-3

# ---- Features from the family of bases

# The family's net and gross premium bases. More gain nothing, and with far fewer the pocket is overfitted to them.
NET_BASES = 200
GROSS_BASES = 80
# Only so many are valued as this much work allows, in plain cells × bases, and never under the fewest. With those, a
# net premium reserve is about a quarter further out.
FAMILY_WORK = 12_000_000
FEWEST_BASES = 120
# How much a relative error in each item counts. The reserve is what is signed; the unearned premium is
# small and non-smooth. The last two are the terms of a floor's cost.
IMPORTANCE = {
    "reserve": 5.0,
    "net_premium": 1.5,
    "pv_benefits": 1.5,
    "pv_bonuses": 1.5,
    "pv_expenses": 1.5,
    "pv_premiums": 1.5,
    "unearned_premium": 0.12,
    "floor_without_bonus": 2.0,
    "bonus_under_floor": 1.0,
}
# The items of the gross premium bases, beside those of the net.
GROSS_IMPORTANCE = 1.0
# One net basis in so many is Zillmerised, which gives early reserves that a floor would lift. With
# few, the pocket learns those bases' kinks and no others.
NET_BASES_PER_ZILLMER = 2
# Floors, adverse stresses and cash flows are non-smooth, so need many points. Below this size they fade, as this
# power of the points, or they would spoil every other item.
POINTS_FOR_NON_SMOOTH = 200
NON_SMOOTH_FADING = 4
# A reserve may net to nearly nothing, so it is judged as at least this multiple of the benefits. A gross reserve is
# only the sum of items that are each matched, so it counts for little.
LEAST_NET_RESERVE = 0.2
LEAST_GROSS_RESERVE = 3.0
# Each product's total is watched too, but well below the book's, and a small one only in part.
PRODUCT_IMPORTANCE = 0.07
PRODUCT_SIZE_POWER = 0.5
# More products than this share their importance, or they would take the points that the book's total needs.
PRODUCTS_AT_FULL_IMPORTANCE = 4
# Annuities, smokers and the policies of a rule usually have tables of their own. Their errors then cannot be relied
# on to cancel, so each such total is watched.
SEPARATE_TABLE_IMPORTANCE = 0.5
# Each such total takes points from the stresses and flows. So those count for this power of the number of tables, up to
# so many. A book of one table has points to spare, and they go to its present values.
TABLES_POWER = 1.2
MOST_TABLES = 4
# The family needs no cash flows, so its chunks can be large. Each one projects its lives afresh.
FAMILY_CHUNK_CELLS = 100_000

# ---- The sample, and the features that it gives

# Policies on which non-smooth figures are summed. Their error is then well under the pocket's.
SAMPLE = 20_000
# The bases on which the sample's weights are made to give the whole book's items. More gain nothing.
NET_PILOTS = 12
GROSS_PILOTS = 6
# For those, a product's rate, a mortality multiple and a couple's gap in age go to the nearest node: with this step,
# ratio and step. The sample makes up what that loses.
RATE_NODE = 0.05
MULTIPLE_NODE = 1.5
AGE_GAP_NODE = 4
# The ridge on that regression, where it has one row for each figure. It falls with the square of the rows.
SAMPLE_RIDGE = 0.03
# Past this many plain cells, the family is valued on the sample. A cell with its own projection counts as several.
MOST_WORK_ON_CELLS = 400_000
SLOW_CELL = 50
# Made-up best estimates that are stressed, and blends made from each. With few, the pocket learns which policies
# gain on those bases, and is wrong on any other.
STRESSED_BASES = 18
BLENDS = 12
# A blend has up to this share of a second basis, and each present value is rescaled with this deviation.
MOST_BLEND = 0.6
PART_SPREAD = 0.03
# In this share of the blends, each product has a basis of its own.
BLENDS_BY_PRODUCT = 0.5
# A blend holds up to this share of the unearned premium, which is in the reserve only in the monthly projection.
MOST_UNEARNED = 0.5
# An error in the costs of stresses as a share of the largest, beside one in the family's items.
CHANGE_IMPORTANCE = 0.008
# An error as a share of the stress's own cost, beside that. A cost counts as at least LEAST_COST of the largest.
SINGLE_CHANGE_IMPORTANCE = 0.12
LEAST_COST = 0.01
# The blends of each basis that say which policies a lapse stress applies to. With a few hundred in all, the pocket
# learns those and is twice as far out on any other.
SIDED_BLENDS = 30
# On either side of such a stress: a relative error in each of these. Expenses go by the policy, and so lie with the
# small policies that the other features hardly see. The reserve stands for the surrender value that is paid out.
SIDED_IMPORTANCE = {"pv_expenses": 0.003, "pv_premiums": 0.0021, "reserve": 0.0022}
# And an error in a year's maturities, as a share of the largest year's, with later ones thinned by a usual lapse rate.
SIDED_MATURITY_IMPORTANCE = 0.00012
USUAL_LAPSE = 0.03
# Made-up bases whose net flows are watched, and for how many years. Later flows are small and smooth.
NET_FLOW_BASES = 4
GROSS_FLOW_BASES = 2
FLOW_YEARS = 50
# An error in a year's flow as a share of the largest year's. It is small because flows are 100 times less smooth
# than present values.
FLOW_IMPORTANCE = 0.00063
# For a fitted basis that has formulas: the importance of a relative error in a stress's cost, which is taken against no
# less than this share of the largest cost; and that of an error in a year's flow, against the largest year's.
DECLARED_COST_IMPORTANCE = 0.1
LEAST_DECLARED_COST = 0.2
DECLARED_FLOW_IMPORTANCE = 0.03
# The largest net flow counts as at least this share of the largest year's premiums.
LEAST_NET_FLOW = 0.3
# Below this share of their full weight, costs and flows make no difference, and are not found.
LEAST_FADING = 0.01

# ---- Groups with few points each

# With at least so many groups, and fewer points than this for each, every group's points are chosen on their own.
MANY_GROUPS = 10
FEW_POINTS_PER_GROUP = 10
# The candidates for that: in all, and the most from one group. A choice of pairs takes time as the square of these.
GROUP_CANDIDATES = 12_000
MOST_PER_GROUP = 200
# Pairs of points that are exchanged in each group, and how many of the best pairs are tried for positive weights.
PAIR_EXCHANGES = 80
PAIRS_TRIED = 60
# An error in a group's count or amounts, in a result that was to be fitted, and in a total that must be exact: each
# beside one in its features. A stress moves a result only a little, so most of its error is the base run's.
GROUP_AMOUNT_IMPORTANCE = 0.2
GROUP_RESULT_IMPORTANCE = 10.0
GROUP_EXACT_IMPORTANCE = 1e3
# The groups' errors together, beside the book's. With less the book's features undo the groups' choice, and with more
# the groups' errors add up in the book.
GROUPS_IMPORTANCE = 3.0

# ---- Groups with many points each

# With more points than this, MANY_GROUPS or more are solved one by one. With fewer, one search is quick enough.
MOST_POINTS_TOGETHER = 1_000
# Candidates for each of those points, and in all. The features of each take about 20 kB.
CANDIDATES_PER_POINT = 6
MOST_CANDIDATES = 40_000
# A group's difficulty is judged on this many of its candidates.
CANDIDATES_FOR_DIFFICULTY = 100
# Rounds of exchange in each group. More gain little, since the last adjustment moves the weights again.
GROUP_ROUNDS = 8
# The costs and flows count for so many times as much there, since those on either side of a stress are left out.
NON_SMOOTH_IN_GROUPS = 9.0
# In a group, the non-smooth features keep this share of their weight, since its stressed reserve is reported.
LEAST_GROUP_FADING = 0.5
# In the last adjustment: the mean squared error of the groups, beside that of the book. With more, the errors that
# the groups have in common stay in the book.
GROUPS_IN_ADJUSTMENT = 0.001
# That adjustment takes no weight below this share of itself.
LEAST_ADJUSTED_WEIGHT = 0.05
# The kernel features that it watches, and their landmarks. Its time grows as the square of the features.
MOST_BOOK_FEATURES = 3_000
BOOK_LANDMARKS = 600
# The kernel is shorter by this factor, since so many points can follow a stress that has a kink.
SEPARATE_LENGTH = 0.6

# ---- Following an earlier pocket

# Doubling every weight would cost this many times a fresh pocket's squared error. With less the weights follow the
# noise in the features, and with more the pocket is slow to follow the book.
PULL_TO_PREVIOUS = 3.0
# At most this share of the surviving points are exchanged, so that well over 85% stay.
MOST_EXCHANGED = 0.12
# The rounds of exchange, and the most points that each adds and drops.
FOLLOWING_ROUNDS = 20
FOLLOWING_SPARE = 10
# The old points' maturities drift into earlier years. With so many times their usual importance, the yearly flows are
# then about as close as a fresh pocket's.
FOLLOWING_FLOWS = 1.45
# There is a warning if a fresh pocket's error in the features is this many times smaller.
STALE_RATIO = 3.0

# ---- Another model's cash flows and paths

# Yearly flows are discounted at this rate, to tell which columns matter where there are no results.
NOMINAL_INTEREST = 0.03
# An error in a year's flow as a share of the largest year's, beside one in a result.
OUTSIDE_FLOW_IMPORTANCE = 0.12
# A stress changes each flow smoothly, so the flows' leading directions are measures of the kernel too. With the
# weight of the results, they would swamp those.
FLOW_DIRECTIONS = 48
FLOW_MEASURE_IMPORTANCE = 0.4
# Directions are found among at most so many figures of each of so many policies, as time grows with their product.
MOST_FIGURES = 600
DIRECTION_SAMPLE = 4_000
# A flow's largest year counts as at least this share of its largest total of absolute values.
LEAST_FLOW = 0.05
# The paths' features together, as a share of the kernel's mean diagonal. Each path acts as a small market stress.
PATH_IMPORTANCE = 0.1
# Policies are alike if they have like shares in so many leading directions among the paths.
PATH_DIRECTIONS = 12
# How a policy's results are spread over the paths is among its coordinates, with this weight in all.
PATH_SHAPE_WEIGHT = 2.0

# ---- Lapse stresses that are made up from another model's cash flows

# With under a hundred, the pocket learns which policies these apply to, and is wrong on any other.
MADE_UP_LAPSES = 400
# The range of their level rates. In a policy's first years the rate is higher, by up to this multiple of itself, which
# wears off over a number of years in this range.
LAPSE_RATES = (0.01, 0.12)
MOST_EARLY_LAPSE = 2.5
EARLY_LAPSE_YEARS = (1.0, 3.0)
# Their rates of interest vary by this much about the flat rate that the base run implies, which may stand for a curve.
INTEREST_SPREAD = 0.003
# A result implies a rate only if the net flows' present value comes within this share of it.
MOST_RESERVE_GAP = 0.2
# A flow goes both ways, as a net flow does, if this share of it cancels.
LEAST_CANCELLING = 0.05
# An error in their costs, as a share of the two terms that a cost is the difference of: where they apply to every
# policy, and where they are adverse.
LAPSE_COST_IMPORTANCE = 3.0
ADVERSE_COST_IMPORTANCE = 35.0
# On either side of each: a relative error in the results; and an error in a year's net flow, over the largest year's.
SIDED_RESULT_IMPORTANCE = 0.9
SIDED_FLOW_IMPORTANCE = 0.028
# The present values of the net flow, and of time × the net flow, as measures of the kernel. The cost of any stress is
# a small part of those, so they count for more than all the results.
NET_MEASURE_IMPORTANCE = 1.6

# ---- The roles of another model's columns

# Rows on which roles, spreads and directions are judged.
ROLE_SAMPLE = 12_000
# Text is a category up to this many values; in a large book up to the most, if each has so many rows.
LEVELS = 60
MOST_LEVELS = 500
ROWS_PER_LEVEL = 20
# The usual range of a column, which a few wild values do not move.
USUAL_RANGE = (0.02, 0.98)
# Money is larger than any age, term or rate. With no telling name it must also spread more than dates do.
LEAST_NAMED_AMOUNT = 100
LEAST_AMOUNT = 1_000
AMOUNT_SPREAD = 2
# A column has a long tail if its mean is this multiple of its median.
AMOUNT_SKEW = 1.15
# Large whole numbers that are not money are a code, if they spread more than any serial dates do.
CODE_SPREAD = 5
# A value is a marker, as a term of 9999 is, if it lies this many ranges from the rest.
MARKER_GAP = 4
# Pieces of the broken line that tests a number's bearing on the results.
KNOTS = 10
# A column bears on the results if it passes chi-square's mean by so many deviations, and a margin: far
# enough that noise never passes among hundreds of columns.
SIGNIFICANT_DEVIATIONS = 6
SIGNIFICANT_MARGIN = 12
# A column that explains this share of the results has full weight. Weight falls slowly below it, since a
# stress may lean on a column far more than the base run does.
FULL_RELEVANCE = 0.1
RELEVANCE_POWER = 0.25
LEAST_WEIGHT = 0.35
# For a column that the user names, or that any actuary would expect to matter.
EXPECTED_WEIGHT = 0.7
# For a column with no bearing on the results at all. It still counts, in case a stress depends on it.
NOISE_WEIGHT = 0.03

# ---- The distance between two policies. A standardised number has a weight of 1.

# Two policies of different categories are √2 × this apart. Rarer levels than these are alike.
CATEGORY_WEIGHT = 1.0
CATEGORY_LEVELS = 24
# Sets a blank or a marker apart from the real values.
MARKER_WEIGHT = 1.4
# Results are nearly in proportion to size, so size itself matters little, except to a stress such as a retention.
SIZE_WEIGHT = 0.1
# The largest amount's share of all the amounts: for a guarantee, its moneyness.
RATIO_WEIGHT = 0.7
# Shared among the other amounts' shares of their total, such as the mix of funds.
SHARES_WEIGHT = 0.4
# The logarithm of a size or a ratio is taken after adding this share of its mean, so that nil is not infinitely far.
RATIO_OFFSET = 0.3
# Where a policy has no attributes, so many of the leading ratios among its results stand in for them.
SHAPE_AXES = 2
# Ratios that hardly vary are not magnified past this spread.
LEAST_SHAPE_SPREAD = 0.05

# ---- The kernel

# Its length in spreads of the book, for a pocket of so many points. More points can follow finer detail.
LENGTH = 4.0
LENGTH_AT_POINTS = 200
LENGTH_POWER = 0.4
# A result is judged as at least this share of its total of absolute values, since it may net to nothing.
LEAST_RESULT = 0.2
# Directions kept among many results, such as yearly cash flows; and those that test the columns' roles.
RESULT_DIRECTIONS = 32
RELEVANCE_DIRECTIONS = 6
# Beside the results, a stress may act in proportion to any amount, such as one fund.
AMOUNTS_IMPORTANCE = 0.4
# With no results, some costs go by the policy and not by its size.
COUNT_IMPORTANCE = 0.06
# Others, such as initial commission, fall in the first policy year alone, which no smooth function follows.
FIRST_YEAR_IMPORTANCE = 1.0
# The kernel is summed over every row of a book up to this size, or so many for each point.
SUMMED_ROWS = 20_000
SUMMED_ROWS_PER_POINT = 40
# In a larger book the smooth part is summed on so many landmarks, chosen among so many rows.
LANDMARKS = 250
LANDMARK_SAMPLE = 4_000

# ---- Estimates from a run of the pocket

# The kernel's lengths that are tried, in spreads of the book: for a kink, a usual stress, and a very smooth one.
ESTIMATE_LENGTHS = (1.0, 3.0, 9.0)
# The weights tried for the other measures, beside an item's own base result.
OTHER_MEASURES = (0.02, 0.5)
# The variances of noise that are tried, as shares of a policy's own.
NOISE_VARIANCES = tuple(10.0**power for power in range(-12, 2))
# A stress may single out any class, so every category counts for this much in the distance.
LEAST_CATEGORY_WEIGHT = 0.35
# The process is fitted to the pocket, and to further known rows up to this number in all. Time grows as its cube.
FITTED_ROWS = 1_200
# A larger pocket than one process can take is split into regions of at most so many points. Smaller regions are
# quicker, but each learns less from its neighbours.
REGION_POINTS = 400
# The sample that gives the groups' posterior variances: in all, and the least and most from one group.
VARIANCE_SAMPLE = 12_000
VARIANCE_SAMPLE_PER_GROUP = (40, 3_000)
# Where one residual dominates, Student's t is given this many degrees of freedom, or the bound would be useless.
LEAST_FREEDOM = 4
# The posterior variance trusts the kernel, and the leave-one-out residuals guard against its being wrong. They
# count only in part: each is for a pocket that lacks one of its points, so they are ten or more times the real error.
# They count for more in a group, for which the pocket was not chosen, and in one year's flow, which few points make.
RESIDUAL_SHARE = 0.09
GROUP_RESIDUAL_SHARE = 0.17
# They count in full for the groups of a large pocket, where a kink in one group is lost in its region's variance.
REGION_RESIDUAL_SHARE = 1.0
# A smooth stress is smoother than the kernel, so its posterior variance is overstated. One that takes the shortest
# length has a kink or a step, and keeps all of it. So does a tail, and an item with no base result.
SMOOTH_POSTERIOR_SHARE = 0.35
# The pocket's error on each path under a stress is taken to be up to this many times that in the base run.
RANKING_MARGIN = 3
# A change follows the weights if a part in them lowers the deviance by this much for each policy: where the run was
# divided by the weights, and where it was not. Sound runs of four books reached 0.74 and 1.2.
FOLLOWS_WEIGHTS = {True: 1.0, False: 1.5}
# A bound falls as this power of the points on guarantees, and faster on smooth books.
BOUND_POWER = 1.0
# A range of a number that the pocket lacks is reported once it holds this share of the book.
LEAST_UNSEEN_SHARE = 0.03

# ---- A formula's pocket in so many rows

# A class is tried in halves if its share of the amount would earn it this many of the rows.
LEAST_ROWS_TO_SPLIT = 1.5
# Each way's measured error is raised by this share of the error that is usual for its number of points.
SHARE_OF_USUAL_ERROR = 0.1
# Errors that cancel on these bases may not quite on others, so this share of each class's own still counts.
SHARE_OF_CLASS_ERRORS = 0.15
# The error seldom falls after so many exchanges, each of which starts from one of so many best changes.
MOST_EXCHANGES = 30
EXCHANGES_TRIED = 200

# ---- Economic scenarios

# Each year of a path counts for this much less than the last, as discounting and exits have it.
SCENARIO_DAMPING = 0.08
# A rate also moves the price of a bond of this duration.
BOND_DURATION = 5.0
# The paths' principal components that are kept. Later ones are noise.
PATH_AXES = 60
# With no results, so many of those stand in for them.
STAND_IN_RESULTS = 3
# The results' part in a scenario's place beside its paths', and in its measures beside the constant.
RESULT_COORDINATE_WEIGHT = 0.7
SCENARIO_MEASURE_WEIGHT = 1.0
# The kernel's length, in spreads of the set.
SCENARIO_LENGTH = 3.0
# Rounds of exchange. A scenario has fewer features than a policy, so the search settles sooner.
SCENARIO_ROUNDS = 40
# The levels at which both tails of each result are watched, and their weight in the squared error.
TAIL_LEVELS = (0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
TAIL_IMPORTANCE = 0.001
# An error in the paths' own means. Most results are nearly linear in those.
PATH_MEAN_IMPORTANCE = 0.2
# A tail on fewer scenarios than this gets a warning.
FEWEST_IN_TAIL = 5
# With equal weights: an error in a mean, in deviations; the further starts; and the rows that each one changes.
EQUAL_MEAN_IMPORTANCE = 1.0
EQUAL_WEIGHT_STARTS = 100
EQUAL_WEIGHT_MOVED = 4


def method_hash() -> str:
    """A short hash of every constant here. Two runs that share it, and the version, chose their points alike."""
    constants = sorted((name, value) for name, value in globals().items() if name.isupper())
    return hashlib.sha256(repr(constants).encode()).hexdigest()[:8]
