"""The statistical constants of the tests. docs/equations.md shows where most of them enter.

Each has its meaning, and what happens if it is halved or doubled. `make sensitivity` measures that,
in docs/validation/constants.md. Where its cases do not reach a constant, the comment gives the
series that it would affect.

Every choice that moves a p-value or an interval is here. What stands beside its code is a number in
a formula, a tolerance for rounding, a limit on the input, or a limit that decides only a note or a
warning.
"""


# The default test: the selection
# -------------------------------

# The selection takes at most this many lags of the series itself. With one, relations between
# smoothed series are missed. With six, little changes, since Burg's filter takes the rest.
SELECTED_LAGS = 3

# The selection stops after this many rounds. Real series seldom need ten, so halving or doubling it
# changes little but the time and the kernels' memory.
MOST_TERMS = 16

# The fit may use this share of the values. Halved, a short record cannot have its season fitted.
# Doubled, the fit could leave nothing to test. In long records it does not matter.
FITTED_SHARE = 0.5

# A term that misses its penalty by less than this is taken on trial, since two shapes can hide each
# other. Halved, shared shapes are missed slightly more often. Doubled, they are missed slightly
# less often, and more series take an extra round.
NEAR_MISS = 2.0

# This share of a series' squared changes is added to the residual sum of squares wherever a term is
# judged. Without it, a smoothed series takes term after term, until only rounding and the ends of
# the record are left. Halved, the test loses power. Doubled, it misses more shapes, and its size
# rises.
FLOOR = 0.05


# The default test: the shapes
# ----------------------------

# A trend is a polynomial of at most this degree. With 2, the size rises slightly. With 6 it falls,
# but then the slowest swings, which are evidence, count as a trend. The kernels are written for 3.
CURVE_DEGREE = 3

# A series has at most this many events. It is part of the definition of the test. With fewer, a
# third shared event would count as a relation. With more, a staircase would not.
MOST_EVENTS = 3

# A cycle may be multiplied by the time this often, and so may an event: it then grows along a line,
# or a parabola. With 1, a season that grows exponentially is fitted less well. With 4, nothing
# changes.
MOST_ENVELOPES = 2

# Seasonal means are searched for up to this period. A longer cycle is left to waves. Halved, a
# jagged cycle of 52 weeks would need many waves. Doubled, the search takes longer, and the kernels'
# sums are too narrow for it.
LONGEST_SEASON = 60

# Seasonal means need this many cycles in the record. Halved, the means could take nearly all of it.
# Doubled, four years of months could have only waves. Long records are not affected.
FEWEST_CYCLES = 2.5

# A wave has at least this many cycles in the record. Halved, little changes, since curves already
# fit anything slower. Doubled, slow shared cycles are missed, and the size rises.
SLOWEST_WAVE = 1.5


# The default test: the penalties, in units of the likelihood ratio
# -----------------------------------------------------------------

# This is the penalty of a term that needed no search: a lag, each degree of a curve, a season of
# the calendar, and a growth or a tilt. Noise exceeds it about once in 200 tries. Halved, the size
# falls, at a small cost in power. Doubled, the size rises.
FLAT_PENALTY = 5.0

# A season whose period was searched for has this penalty times ln n. Halved, false seasons cost
# power. Doubled, true ones are missed, and the size rises.
SEASON_PENALTY = 2.0

# A wave or an event has this penalty times ln n. The test is more sensitive to this constant than
# to any other. Halved, the hard cases keep their level, but a sixth of the power is lost. Doubled,
# many shapes are missed, and the size more than doubles.
SEARCH_PENALTY = 2.4

# An event also has this penalty times ln(n / its length). A brief one is chosen among more places,
# and a few wet years, which are evidence, can mimic it. Halved, size and power both fall a little.
# Doubled, shared dips and humps are missed far more often.
BREVITY_PENALTY = 2.6

# A season is fitted exactly only if a quick estimate of its likelihood ratio reaches this share of
# its penalty. Halving it only costs time. Doubled, a few marginal seasons are left to waves.
SEASON_SCREEN = 0.75


# The default test: Burg's filter
# -------------------------------

# The filter has at most this order, which spans two years of months or a day of hours. Halved, it
# cannot reach the same hour of the day before. Doubling it costs time. Most series need far fewer.
BURG_LAGS = 30

# The filter needs this many values for each lag. Halving or doubling it matters only where a short
# record has a long autocorrelation.
BURG_VALUES_PER_LAG = 4

# Each lag of the filter has this penalty, which is that of BIC at 400 values. Neither halving nor
# doubling it moves the size or the power by much.
BURG_PENALTY = 6.0


# The default test: values that were held or interpolated
# -------------------------------------------------------

# A second difference counts as a bend from this share of the largest. Halved, the rounding of an
# interpolated line can pass for bends. Doubled, more true bends are overlooked. Other series are
# not affected.
HELD_LEAST_BEND = 0.02

# A series counts as held if its median run of equal values exceeds its short runs by no more than
# this share, as with the lengths of months. Halved, months of business days may not qualify.
# Doubled, a series that sticks at random may.
HELD_SPREAD = 0.25

# The short runs are at this quantile of all the runs, since a gap can cut one. Halved, fewer gaps
# are tolerated. Doubled, a series that sticks at random qualifies more easily.
HELD_SHORT_RUNS = 0.1


# The default test: the looks, the count and the lookup
# -----------------------------------------------------

# The fast look's AR coefficient is at most this in size, and neither look's is more negative.
# Halved, the look is nearly white, and little changes. Doubled, it resembles the slow look, and
# some power is lost.
FAST_COEFFICIENT = 0.2

# The slow look's coefficient is limited so that a pair keeps this many independent values. Halved,
# shapes that the fit missed raise the size more. Doubled, they raise it less, but in up to 100
# values the slow look is then the fast one.
SLOW_COUNT = 50

# A series is padded with zeros by this share of its length before it is recoloured, so that its end
# hardly wraps round to its start. Halving or doubling it changes next to nothing but the time.
LOOK_PADDING = 0.25

# Values of a look that differ by less than this many standard deviations have the same rank, so
# that rounding cannot order a series at rest. Halving or doubling it changes next to nothing.
RANK_RESOLUTION = 2**-6

# Unrelated normal series often show a bunching of 1 + this / √n, so that much does not cut the
# count. Halved, size and power both fall a little. Doubled, both rise.
CHANCE_BUNCHING = 2.0

# For n independent values, -(n - this) ln(1 - r²) is nearly a squared normal deviate. That carries
# r from a fractional count to a whole one. Halving or doubling it matters only at counts below
# about ten.
LOST_TO_R = 2.5


# The default test: periods, bands and gaps
# -----------------------------------------

# A period that is not whole, such as a year of weeks, has no seasons to average, and gets this many
# harmonics. The selection searches for any sharper part. Halved, a peaked season is left in, and
# the size nearly doubles. Doubled, some power is lost.
PERIOD_HARMONICS = 4

# A band has at least this many cosines. Halved, the slowest bands leave too little for a test at
# 5%. Doubled, slow bands are refused, and `scale_test` has one octave fewer. Its size and power
# hardly move.
BAND_FEWEST_COSINES = 6

# Closing up a gap shortens the periods that span it. The edges of a band allow for that, up to this
# many steps of each gap. Halving or doubling it moves the edges a little, and the size and the
# power hardly at all.
BAND_SCATTERED_GAP = 5

# Values have a gap between them if they are more than this many usual steps apart. `prewhiten`
# omits an innovation that has a gap among its lags. Halved, every step would be a gap, and the
# power collapses. Doubled, a filter runs over one or two missing values, and the size rises
# slightly.
GAP_STEPS = 1.5

# Bunching in period is measured at the true times if the record has fewer than this many steps for
# each value. A sparser one is closed up, which saves memory. Halving or doubling it matters only
# for a shared cycle in a record that is mostly gaps.
GAP_SPARSEST = 4


# Other questions about random series
# -----------------------------------

# Covariates and their own shapes may take this share of the values. Beyond it, the shapes are left
# out. Halving or doubling it matters only for many covariates in a short record.
COVARIATE_SHARE = 0.25

# The sampling error of r sums the lags up to n over this. Halved, the longer lags add noise, and
# `compare_test` rejects too often. Doubled, little changes unless the series are very persistent.
SAMPLING_VALUES_PER_LAG = 5

# The residual of a line is fitted this many times, each at a better slope. With one pass the
# interval covers less often. With four it is the same, and takes longer.
SLOPE_PASSES = 2

# In `scale_test`, the bands together have this weight. Halved, little changes. Doubled, it loses a
# little power for relations that span several bands.
SCALE_BANDS_WEIGHT = 0.2

# In `regress`, the F test of all the predictors has this weight. Halved or doubled, the mean power
# falls a little.
REGRESS_JOINT_WEIGHT = 0.5

# Where p-values are combined, each is capped here, since one near 1 would outweigh any evidence.
# Halved, all the large ones count alike, and little changes. Doubled, there is no cap, and slightly
# more power is lost.
CAUCHY_CAP = 0.9

# A shape that is too weak to matter in one pair adds up over a field. So the index gets one more
# lasting shape, at this share of its penalty. Halved, size and power both fall a little. Doubled,
# there is no discount, and both rise.
FIELD_DISCOUNT = 0.5


# Hypothesis I: a fixed x
# -----------------------

# Noise that is no random walk forgets its past at least this many times within the record. A slower
# swing cannot be told from a trend. Halved, fewer trends are found. Doubled, more are, and a swing
# of a tenth of the record counts as one.
FIXED_FORGETS = 10

# This many of the slowest cosines count in full in the likelihood. Faster ones count less, since
# real noise need not be of one kind at all frequencies. For AR(1) noise, halving or doubling it
# changes little.
FIXED_SLOW_COSINES = 30

# If x itself is fast, the cosines count in full up to this multiple of its frequency. Halving or
# doubling it has no effect for a slow x, such as time, and little for a fast one.
FIXED_BEYOND_X = 3.0

# That frequency is the one above which x has this share of its variance. Halving or doubling it has
# as little effect.
FIXED_REST_OF_X = 0.25

# Neighbouring cosines are summed in bands of this relative width, over which no spectrum bends
# much. Ten million values then take 450 bands. Halving or doubling it changes next to nothing but
# the time.
FIXED_BAND_WIDTH = 0.03

# A cycle of the calendar is fitted if the record has this many of it. Halved, it could take much of
# a trend with it. Doubled, records of two to four years lose power, unless the fit finds their
# season.
FIXED_FEWEST_TURNS = 2

# A whole period of up to this many steps gets seasonal means, and any other gets waves. Halved, a
# year of weeks would get waves. Doubling it changes little.
FIXED_LONGEST_MEANS = 60

# Each harmonic of a cycle needs this many values, so that its waves take at most a quarter of them.
# Halved, little changes. Doubled, a short record keeps the sharp part of its season, and much power
# is lost.
FIXED_VALUES_PER_HARMONIC = 8

# A cycle that has more than this share of x's variance is what x consists of, and is not removed.
# Halved, a partly seasonal x is credited with y's own season, and the size rises. Doubled, a purely
# seasonal x could not be tested.
FIXED_CYCLE_OF_X = 0.5


# Hypothesis I: the kinds of noise
# --------------------------------

# Nearly white noise has one of these AR coefficients. Zero stands three times, so that it is the
# likeliest. Halving or doubling them changes next to nothing.
NOISE_WHITE_COEFFICIENTS = (-0.5, -0.25, 0, 0, 0, 0.1, 0.2)

# The fastest red noise forgets its past, but for 1 / e, in this many steps. That is an AR
# coefficient of 0.24, which follows on the nearly white ones. Halved, little changes. Doubled,
# mildly red noise falls between the kinds, and some power is lost.
NOISE_SHORTEST_DECAY = 0.7

# This many red noises are tried, from the fastest to the slowest. Halving or doubling it changes
# little but the time, and the size of a result.
NOISE_RED_KINDS = 12

# White noise is added to red with each of these multiples of the red variance. Halved, size and
# power both rise slightly. Doubled, both fall slightly.
NOISE_ADDED = (0.1, 0.3, 1.0, 3.0)

# One kind lies between the red ones and a random walk, and forgets its past this many times within
# the record. Halved, slightly fewer trends are found. Doubled, slightly more are.
NOISE_WALK_DECAYS = 5.0

# This is the prior probability of nearly white noise. Halved, size and power both fall a little.
# Doubled, both rise a little.
NOISE_PRIOR_WHITE = 0.3

# This is the prior probability of red noise. Halved, some power is lost. Doubled, some is gained,
# but a random walk passes for a trend more often.
NOISE_PRIOR_RED = 0.25

# This is the prior probability of red noise with white added. Halving or doubling it changes
# little, unless the noise is of that kind.
NOISE_PRIOR_ADDED = 0.25

# This is the prior probability of smooth noise, which has passed through two filters. Halving or
# doubling it changes little, unless the noise is of that kind.
NOISE_PRIOR_SMOOTH = 0.1

# This is the prior probability of a random walk, or nearly one. Halved, more trends are found, and
# more walks pass for one. Doubled, fewer of both.
NOISE_PRIOR_WALK = 0.1


# Hypothesis I: when x is time itself
# -----------------------------------

# An x is time if it keeps within this many steps of a line, as time does despite weekends and the
# lengths of months. Halved, a short and slightly uneven time is missed, and with it y's trend.
# Doubled, a smooth forcing is a little more likely to count as time.
DESIGN_LINE_STEPS = 0.3

# It may instead keep within this share of the record, if that is more. Halving or doubling it has
# the same effects, in long records.
DESIGN_LINE_SHARE = 0.005

# An x that climbs in stairs, like the year of monthly values, is time if it keeps within a strip
# this many stairs wide. Rounding down takes about one. Halved, no stairs are time. Doubled, uneven
# stages would be.
DESIGN_ROUNDING = 1.25

# It must climb at least this often. With fewer stairs it is more likely an intervention in stages,
# which y's own trend must not confirm. Four equal stages do count as time, since nothing tells them
# from four years. Halved, three would too. Doubled, five years of months would not.
DESIGN_FEWEST_STAIRS = 3


# Hypothesis I: Kendall's test
# ----------------------------

# A long or fractional cycle is cut into this many seasons, like the months of a year. Halved, a
# sharp season is partly left in, and power is lost. Doubled, each season has fewer slopes, and a
# little is.
KENDALL_SEASONS = 12

# Values are compared only within the seasons of the calendar if an F test finds those at this
# level. Halving or doubling it changes next to nothing, since a season that is marginal does little
# harm.
KENDALL_SEASON_LEVEL = 0.001


# change_test
# -----------

# Local means span this times √n values on each side, where their error and their bias balance.
# Halved or doubled, the size rises slightly.
CHANGE_WINDOW = 1.5

# A stretch with a variance of its own has at least this many values. Halving or doubling it matters
# only for brief bursts.
CHANGE_SHORTEST_VARIANCE = 10

# A step in the variance has this penalty times ln n. Halving or doubling it matters only for
# marginal steps, which the local spread mostly absorbs anyway.
CHANGE_VARIANCE_PENALTY = 3.0

# A variance has at most this many steps. Halving or doubling it matters only for a series that has
# more than two.
CHANGE_VARIANCE_STEPS = 4

# This share of the largest squares is clipped, so that a few spikes do not pass for a step in the
# variance. Halving or doubling it changes next to nothing.
CHANGE_CLIPPED = 0.02

# The likeliest split is not sought within this share of either end, where it is too often chance.
# Halved, the size rises slightly. Doubled, an early or a late change is misplaced.
CHANGE_EDGE = 0.08

# The variance of Fisher's z may be estimated as this share below that for independent normal pairs,
# and no more. Halved, the size falls slightly. Doubled, it rises slightly.
CHANGE_DEFLATION = 0.05

# The long-run variances sum this many lags, times the cube root of n. Halving or doubling it
# changes next to nothing, since innovations have little dependence left.
CHANGE_LAGS = 1.0

# A second estimate, for the long dependence of smoothed series, sums this many lags, times that
# root. Halving or doubling it changes next to nothing for other series.
CHANGE_SMOOTH_LAGS = 2

# That estimate is lowered by this many of its standard errors, so that its noise costs no power.
# Halved, the size falls slightly. Doubled, it rises slightly.
CHANGE_CHANCE = 2.0

# If the p-value for a change of spread is below this, the slopes must have moved too. Halved, size
# and power both rise. Doubled, the power falls.
CHANGE_STEADY = 0.1

# So they must if the noise's share, 1 - r², changes by more than this factor. A fall of r from 0.9
# to 0 is within it. Halved, the power falls slightly. Doubled, noise that comes in bursts can pass
# for a change.
CHANGE_NOISE_JUMP = 6.0

# A split that was searched for flatters the slopes too, so their p-value is multiplied by this.
# Halved, a change in the noise alone is too often significant. Doubled, size and power both fall.
CHANGE_SOUGHT = 4.0


# The named methods
# -----------------

# Closing up a gap puts a jump into both series, so a pair is refused if one gap has more than this
# share of its values. At that limit random walks are rejected 7% of the time at 5%; with a gap as
# long as the record 17%, and with longer ones 70%. Halved, more pairs are refused. Doubled, the
# size rises.
NAMED_GAP_SHARE = 0.25

# A gap of up to this many steps is accepted however short the record. Halved, more short pairs are
# refused. Doubled, their size rises.
NAMED_GAP_STEPS = 4

# Seasonal means are taken to remove at most this share of a series' variance at one frequency,
# where the large-sample formula overshoots. Halved or doubled, the worst size in three years of
# months rises.
NAMED_SEASON_MOST_LOST = 0.25

# With seasonal means removed, the table is read at another length, which is at least this share of
# n. It only stops the formula from running wild, so halving or doubling it changes next to nothing.
NAMED_SEASON_LEAST_LENGTH = 0.125

# That length exceeds n by at most this much for each seasonal term. Halving or doubling it changes
# as little.
NAMED_SEASON_MOST_GAINED = 1.5

# Method "partial" tries this many lags, times the cube root of n. Halved, a longer dependence is
# missed, and the size rises. Doubled, one that is longer still is found, at a small cost in power.
PARTIAL_LAGS = 1.5

# It needs this many values for each lag. Halved, short records get more lags, and size and power
# both fall. Doubled, both rise.
PARTIAL_VALUES_PER_LAG = 8

# It tries at most this many lags, which span two years of months. Halved, it cannot reach the same
# hour of the day before. Doubling it matters only beyond 4,000 values.
PARTIAL_MOST_LAGS = 24

# Its order is the last lag whose partial correlation is significant at this level. Halving or
# doubling it changes little.
PARTIAL_LEVEL = 0.05

# The usual autocorrelation omits an end value from its numerator. In a random walk, that end is
# taken to have this much more variance than another value. Halved, walks are rejected too often.
# Doubled, power is lost.
ACF_END_OF_WALK = 3.0

# A series counts as a walk to the degree that its autocorrelation lasts for this share of the
# record. Halved, power is lost. Doubled, walks are rejected too often.
ACF_WALK_LAG = 0.125
