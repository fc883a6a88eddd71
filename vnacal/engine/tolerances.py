"""The tolerances that several modules share. One module's own stand at its top.

Each says where it comes from. One that is "empirical" has no derivation, and rests on the simulated
and real benches of benchmarks/accuracy.py and the tests. One by "judgement" rests on no trial.
"""

import math

# Conditioning is 1 or more at best, and 0 where a method is singular. Noise grows as its inverse.
WELL_CONDITIONED = 0.7  # 3 dB more noise; from here up LRRM bridges nothing (empirical)
FULLY_BRIDGED = 0.55  # below this, LRRM's smooth reflects replace the readings whole (empirical)
NEARLY_SINGULAR = 0.3  # 10 dB more noise; a point below this decides nothing (judgement)
ONLY_NOISE = 0.1  # 20 dB more noise; a point below this is no part of a trend (judgement)
LEAST_LINE_DEGREES = 20  # between two of TRL's lines, from 0 or 180: the usual rule
TOO_CLOSE = 0.2  # known reflections this close multiply their errors by 2 / 0.2, or tenfold

# Signs.
DOUBTFUL_PHASE = math.radians(60)  # from the kit's; at 90 the other sign is as near (judgement)
MOST_ERROR_AT_0_HZ = 0.5  # radians, of a phase that is extrapolated there (judgement)
WIDEST_GUIDE = 4  # stop over start frequency; even a double-ridged guide covers less
WIDE_BAND = 4  # stop over start frequency, of a sweep that reaches down near 0 Hz (judgement)
STRAY_ONE_IN = 50  # points, which may be corrupt and so may contradict a sign (judgement)

# LRRM's load, by the rms gain or loss that it leaves in a reflect.
NEAR_LOSSLESS = 0.003  # as on a good bench (judgement)
FAR_FROM_LOSSLESS = 0.04  # real coaxial data with a poorly known load leaves under 0.03
LEAST_SENSITIVITY = 0.03  # the sine of its angle; with less, it hardly shows the load (empirical)

# Fits over the band.
BENCH_FLOOR = 1e-4  # an error in a reflection that no bench would show (judgement)
ROUNDING = 1e-9  # a difference in a reflection that arithmetic alone may leave
TINY = 1e-13  # keeps a spread above zero
OUTLIER_SPREADS = 4  # a residual beyond this many times their rms is not noise (judgement)
MEDIAN_OVER_RMS = 0.83  # of the size of a complex normal error: the root of ln 2
FEWEST_TO_FIT = 5  # points: a line or a parabola, and two to spare
MOST_TO_FIT = 200  # points: more cost time, and a bench's ripple does not average out
