"""The constants of the measures and the verdicts that were chosen on data.

Each has its unit and the set that it came from. A level is the logarithm of a ratio of amplitudes,
and a slowing and a residual are shares. UNESP is the CONCEPT plate of Paixão and da Silva.
`baselines/first_indices.py` also rests on those marked *, so a change to one changes what saved
models read.
"""

# The fit of a wave.
SLOWINGS = (-0.06, 0.2)  # the range that is searched; NASA's coupons slow by up to 0.15
USUAL_SLOWING_STEP = 0.1  # a step of slowing that must lower the misfit by a factor e; phm2019
WAYS = 6  # the ways in which an undamaged wave may vary, besides a stretch; pipe
FURTHEST = 3.0  # how many times as far as usual an envelope may vary in each; pipe
USUAL_RESIDUAL = 0.05  # a residual below which a path's frequencies pool by their mean; pipe
CROSSTALK_PERIODS = (2.0, 8.0)  # periods from the trigger to its start, and to its end; impact

# What healthy parts show between sittings.
SITTING_SD = 0.025  # * of the level; UNESP
SITTING_DEGREES = 6  # * the recordings that this SD counts for; UNESP
ONE_SITTING_SD = 0.0075  # of the level, below which baselines are repeats; pipe and UNESP
LEAST_RESIDUAL = 0.16  # its lowest threshold; pipe and impact
LEAST_SLOWING = 0.02  # its lowest threshold; ice and phm2019
LEAST_DELAY_PERIODS = 0.1  # the same, in periods, for a short path
# No loss, gain, slowing or residual past these is clear, unless a baseline had it too. A residual
# past the last is a change of form; pipe and phm2019.
GREAT_CHANGE = (0.15, 0.15, 0.04, 0.3)

# What temperature does, for each °C outside the baselines' span, to a flexural mode and to two
# modes that overlap; the plates ice and impact.
LEVEL_PER_C = 0.0115  # *
SLOWING_PER_C = 0.0025
RESIDUAL_PER_C = 0.05
FAR_C = 8.0  # °C from which a drift could cancel much of a real loss, at that rate

# How a change must behave over the checkpoints.
FALLING_BACK = 0.05  # of the level: it ends a rise of the loss; pipe
STEADY_RISE = 0.125  # of the level: a rise, besides its greatest step, that keeps growing; pipe
STANDING = 0.75  # the share of its threshold down to which a change stays past it; simulated
