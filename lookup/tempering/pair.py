"""A pair of tempered series: each look's r, and its *count* of independent values.

Everything is a sum of products, so a matrix or a map is a few matrix products.
"""

import functools

import numpy as np
from scipy import fft

from critcorr.constants import CHANCE_BUNCHING, GAP_SPARSEST
from critcorr.measuring.pairs import Pairs
from critcorr.tempering.looks import Tempered, unit

_TINY = 1e-30


@functools.cache
def looks_type(looks: int) -> np.dtype:
    """Return the record of one pair, which fixes its p-value."""
    return np.dtype(
        [
            ("r", np.float32, (looks,)),
            ("count", np.float32, (looks,)),  # The length at which the table is read.
            ("ar_coefficients", np.float32, (looks, 2)),  # Those of x and of y.
            ("of_looks", np.float32),  # The correlation of the two looks' r.
            ("bunching", np.float32),  # The factor by which bunching has cut the count.
            ("ordinary", np.float32),  # The degrees of freedom of r, for independent values.
        ]
    )


def one_look(records: np.ndarray, look: int) -> np.ndarray:
    """Return records as they would be with only one of their looks: 0 is the fast one."""
    out = np.zeros(records.shape, looks_type(1))
    out["r"][..., 0], out["count"][..., 0] = records["r"][..., look], records["count"][..., look]
    out["ar_coefficients"][..., 0, :] = records["ar_coefficients"][..., look, :]
    return out


def spectrum(white: np.ndarray, steps: np.ndarray | None) -> np.ndarray:
    """Return each frequency's share of the variance, at the true times if few are absent."""
    if steps is not None and steps.dtype.kind == "i" and steps[-1] < GAP_SPARSEST * len(steps):
        white, closed = np.zeros((len(white), steps.max() + 1), white.dtype), white
        white[:, steps] = closed
    return unit(np.abs(fft.rfft(white, 2 * fft.next_fast_len(white.shape[1], real=True)))) ** 2


def independent_share(x: Tempered, y: Tempered, pairs: Pairs) -> np.ndarray:
    """Return the independent values that each pair has for each time.

    That is 1, unless both series are held for several times, or are cut to a band.
    """
    return np.maximum((x.width / x.hold)[pairs.left], (y.width / y.hold)[pairs.right])


def pair(x: Tempered, y: Tempered, pairs: Pairs) -> np.ndarray:
    """Return the record of each of the pairs, given its series tempered, on the same times."""
    sides = [x] if y is x else [x, y]  # A matrix times its own transpose takes half the work.
    spectra = [spectrum(v.series[:, 0], pairs.times) for v in sides]
    overlap = spectra[0].shape[-1] * pairs.dots(spectra[0], spectra[-1])
    alike = [np.vecdot(v.looks[:, 0], v.looks[:, -1]) for v in sides]
    return counted(x, y, pairs, overlap, alike[0][pairs.left] * alike[-1][pairs.right])


def counted(
    x: Tempered, y: Tempered, pairs: Pairs, overlap: np.ndarray, of_looks: np.ndarray
) -> np.ndarray:
    """Return those records, given how far the two spectra overlap and the looks' correlation.

    Bartlett's variance of r holds if the series are large at unrelated times and periods. Their
    *bunching* is how far they are large at the same ones, as under heavy tails, a shared change of
    variance, or what a fit left of a cycle. It widens the variance of r, so it divides the count.
    """
    left, right, dots = pairs.left, pairs.right, pairs.dots
    powers = [v.series**2 for v in ([x] if y is x else [x, y])]
    a, b = powers[0], powers[-1]
    # Each series' sum of squares is taken over the times that the other one has.
    in_x, in_y = (v.present[:, None] for v in (x, y))
    if in_y.all():
        n, of_x = in_x.sum(axis=(1, 2))[left], a.sum(axis=-1)[left]
    else:
        in_y = in_y.astype(np.float32)
        n, of_x = dots(in_x.astype(np.float32), in_y)[:, 0], dots(a, in_y)
    of_y = b.sum(axis=-1)[right] if in_x.all() else dots(in_x.astype(np.float32), b)
    squares = (of_x * of_y).astype(float) + _TINY
    r = (dots(x.series, y.series) / np.sqrt(squares)).clip(-1, 1)
    in_time = n[:, None] * dots(a, b) / squares

    hold, rate = np.minimum(x.hold[left], y.hold[right]), independent_share(x, y, pairs)
    in_period = rate * overlap
    # A true correlation makes large values coincide too. For normal series it raises the two
    # measures by the factors 1 + r² and 1 + 2 r², which are divided out. In a smoothed series r can
    # be large by chance, and dividing would then hide real bunching. Two looks are strict enough to
    # bear that. A single white look is not, so there the excess is only subtracted.
    if x.ar_coefficients.shape[1] == 1:
        in_period, in_time = in_period - r[:, 0] ** 2, in_time - 2 * r * r
    else:
        in_period, in_time = in_period / (1 + r[:, 0] ** 2), in_time / (1 + 2 * r * r)
    looks = slice(-x.ar_coefficients.shape[1], None)
    in_time = np.maximum(in_time[:, :1], in_time[:, looks])
    values = np.maximum(n * rate, 1)[:, None]
    chance = CHANCE_BUNCHING / np.sqrt(values)
    bunching = np.maximum(in_time - chance, 1) * np.maximum(in_period[:, None] - chance, 1)

    out = np.zeros(len(left), looks_type(x.ar_coefficients.shape[1]))
    out["r"], out["bunching"] = r[:, looks], bunching.min(axis=1)
    # The fit has counted the mean as a term, and the table allows for it again, so 1 is added back.
    out["count"] = values * np.maximum(x.free[left], y.free[right])[:, None] / bunching + 1
    for k, (side, rows) in enumerate(((x, left), (y, right))):
        # A series whose values are held for longer than its partner's is more persistent on the
        # partner's times.
        out["ar_coefficients"][..., k] = (
            1 - (1 - side.ar_coefficients[rows]) * (hold / side.hold[rows])[:, None]
        )
    out["of_looks"] = np.clip(of_looks, 0, 1)
    return out
