"""The constants of the measures and the verdicts that were chosen on data.

Each has its unit and the set that it came from. A level is the logarithm of a ratio of amplitudes,
and a slowing and a residual are shares. UNESP is the CONCEPT plate of Paixão and da Silva. One that
names no set was chosen by judgement, and checked on simulated plates. The features in
`baselines/frozen/` also rest on those marked *, so a change to one changes what saved models read.
"""

# What a trace holds.
BAND = 0.35  # * the filter's standard deviation, over the burst's frequency
RINGING_PERIODS = 1.5  # * by which the crosstalk outlasts the burst
SLOWEST_MODE = 4.5  # the flexural mode's time of flight in a laminate, over the first arrival's
LEAST_SNR = 4.0  # * the power of a wave that is there, over the noise's
QUIET = 0.1  # the noise over a part of the trace, below which that part counts by itself
QUIET_ENOUGH = 0.2  # the noise over a whole wave, below which it is there without a first arrival
GREAT_NOISE = 0.25  # the noise over the first arrival, above which nothing is clear
LEAST_CLIPPED_SAMPLES = 8  # at a trace's extreme
OTHER_BURST, OTHER_WAVE = 1.08, 1.35  # * ratios of frequency that count as another

# The fit of a wave.
SLOWINGS = (-0.06, 0.2)  # the range that is searched; NASA's coupons slow by up to 0.15
USUAL_SLOWING_STEP = 0.1  # a step of slowing that must lower the misfit by a factor e; phm2019
WAYS = 6  # the ways in which an undamaged wave may vary, besides a stretch; pipe
FURTHEST = 3.0  # how many times as far as usual an envelope may vary in each; pipe
USUAL_RESIDUAL = 0.05  # a residual below which a path's frequencies pool by their mean; pipe
PHASE_REACH = 0.015  # the slowing by which the phase may differ from the envelope
LEAST_REST = 0.1  # the share of the energy below which the first packet outweighs the rest
CROSSTALK_PERIODS = (2.0, 8.0)  # periods from the trigger to its start, and to its end; impact

# Swapped leads, by a correlation from -1 to 1.
CLEAR_AGREEMENT = 0.7  # with the last recording, from which the sign is clear
UPRIGHT_AGREEMENT = 0.5  # with a baseline, from which a wave is upright whatever came before
STILL_SLOWING = 0.003  # the step of slowing from which the phase may have turned by itself

# A change of the receiver's gain, as a level. On phm2019 crosstalk and noise vary by a third.
CLEAR_CROSSTALK = 25.0  # * the crosstalk's power over the noise's, from which it tells of the gain
LARGE_IN_BOTH, LARGE_IN_ONE = 0.25, 0.4  # * by which a large change moves them; phm2019
SMALL_GAIN = 0.1  # * the least change; phm2019
GAIN_TOLERANCES = (0.15, 0.5)  # * the shares within which crosstalk and noise follow it; phm2019
GAIN_SITTING = 0.07  # * by which several paths may miss it between sittings; UNESP
GAIN_MARGIN = 1.25  # the change that they may stand for, over the one that they show

# A faulty transducer.
LEAST_PATHS = 3  # * that must move together before their move is taken out
FEW_DAMAGED = 0.1  # * the share of the other paths on which damage does not hide it
SLACK_OF_LIMIT, SLACK_OF_MOVE = 0.6, 0.15  # * shares within which its paths move together

# What healthy parts show between sittings.
SITTING_SD = 0.025  # * of the level; UNESP
SITTING_DEGREES = 6  # * the recordings that this SD counts for; UNESP
ONE_SITTING_SD = 0.0075  # of the level, below which baselines are repeats; pipe and UNESP
LEAST_RESIDUAL = 0.16  # the residual's lowest threshold; pipe and impact
RESIDUAL_DEGREES = 4  # of the χ² like which its square scatters, that of a few packets; pipe
LEVEL_PER_NOISE = 1.8  # * the threshold of a level, over the ratio of the noise to the wave
ODD_LIMIT = 0.35  # a threshold of level past which the baselines disagree
ODD_SHARE = 0.75  # the share of the threshold by which one of a few baselines is odd
ODD_LEVEL, ODD_RESIDUAL = 0.35, 0.87  # of the next checkpoint, past which a baseline is odd
LEAST_SLOWING = 0.02  # the slowing's lowest threshold; ice and phm2019
LEAST_DELAY_PERIODS = 0.1  # the same, in periods, for a short path
# No loss, gain, slowing or residual past these is clear, unless a baseline had it too. A residual
# past the last is a change of form; pipe and phm2019.
GREAT_CHANGE = (0.15, 0.15, 0.04, 0.3)

# What temperature does, for each °C outside the baselines' span, to a flexural mode and to two
# modes that overlap; the plates ice and impact.
LEVEL_PER_C = 0.0115  # *
SLOWING_PER_C = 0.0025
RESIDUAL_PER_C = 0.05
UNKNOWN_C = 25.0  # °C by which a recording and its baselines may differ, if only one states any
FAR_C = 8.0  # °C from which a drift could cancel much of a real loss, at that rate

# How a change must behave over the checkpoints.
FALLING_BACK = 0.05  # of the level: a fall that ends a rise, and a loss that has gone; pipe
STEADY_RISE = 0.125  # of the level: a rise, besides its greatest step, that keeps growing; pipe
USUAL_LOSS_SD, LEAST_LOSS_SD = 0.01, 0.001  # shares: until the checkpoints show it, and after
CLEAR_ERRORS = 4.0  # standard errors from which a slope or a rise is clear of the scatter
STANDING = 0.75  # the share of its threshold down to which a change stays past it; simulated

# A runaway; the joints of EPFL.
LATE_SHARE = 0.8  # of the cycles so far, from which the latest rate counts
FASTER = 1.2  # that rate over the one before it, from half as many cycles on
LEAST_SD_SHARE = 0.005  # a history's noise, over its change so far
LEAST_SLOWING_SD = 0.001  # the same for a slowing, as a share of the time of flight

# The share of life spent.
RATE_SPANS = (0.8, 0.5, 0.1)  # shares of the cycles so far, since which changes count; EPFL
KEPT_TREES = (0.4, 0.8)  # the quantiles between which the trees' readings count; EPFL, the fleets
OPENING = 0.6  # how far an outliving coupon's interval opens towards the cycles' own; the fleets
# Powers that keep it shut until the longest life is near, or the recordings add little; EPFL.
OUTLIVING_POWER, CLOCK_POWER = 16, 12

# The laminate's packets, and the map.
FAR_FROM_A_MODE = 0.2  # the log of a time of flight over the expected one; NASA's recording
HEARD_ECHO = 0.5  # a path's residual over the loud ones', from which it hears an echo
FOCUSED = 0.7  # the share of those residuals' peaks that one point must explain
NEAR_PEAK = (0.92, 0.8)  # shares of the peak down to which an echo's map or RAPID's may be right
EQUAL_PEAK = 0.95  # the share from which another peak is as good
