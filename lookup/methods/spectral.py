"""Method "spectral": the sign-flip test of `critcorr.methods.flips`."""

from functools import partial

from critcorr.methods.flips import null, shared, weights
from critcorr.methods.record import Assumes, Method

SPECTRAL = Method(
    name="spectral",
    help="the test of `corr`: any serial dependence, and shared trends, cycles or shocks",
    trends=("c", "ct"),
    shortest=8,
    estimator="end-weighted",
    assumes=Assumes(0),
    measure=weights.measure,
    law=lambda trend, folder: null.SignFlipNull,
    from_numbers=False,
    key_count=null.key_count,
    key_type=null.KEY_TYPE,
    piece=2**17,  # Its many small steps would keep threads waiting for each other in less.
    takes_fractions=True,
    profile=weights.profile,
    looks=(partial(shared.look_again, False), partial(shared.look_again, True)),
    glance=weights.glance,
    beneath=(partial(shared.look_beneath, False), partial(shared.look_beneath, True)),
)
