"""Null distributions of r. One object gives both p-values and critical values, so they agree."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import betainc, betaincinv

from critcorr.arguments import tails

BELOW_ONE = 1 - 1e-16  # A critical value of 1 would give 0 / 0 at r = ±1.


def sided(r: np.ndarray, alternative: str) -> np.ndarray:
    """Return r so that large values speak for the alternative."""
    return {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative](r)


def multiple_pvalue(share: float, rank: int, freedom: float) -> float:
    """Return the p-value of R squared by the F test, or NaN. `freedom` includes the predictors'."""
    return (
        float(betainc((freedom - rank) / 2, rank / 2, 1 - share)) if 0 < rank < freedom else np.nan
    )


class Null(ABC):
    """A symmetric distribution of r, or an array of them."""

    @abstractmethod
    def tail(self, size: np.ndarray) -> np.ndarray:
        """Return P(|r| >= size)."""

    @abstractmethod
    def bound(self, alpha: np.ndarray) -> np.ndarray:
        """Invert `tail`."""

    def pvalue(self, r: np.ndarray, alternative: str) -> np.ndarray:
        """Return the p-value of r."""
        both = self.tail(np.abs(r))
        if alternative == "two-sided":
            return both
        return np.where((r > 0) == (alternative == "greater"), both / 2, 1 - both / 2)

    def critical_value(
        self, alpha: np.ndarray, alternative: str, r: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the r whose p-value is alpha. For "less" it is negative, for alpha below 1/2.

        Only the default test needs the observed r.
        """
        if alternative == "two-sided":
            return self.bound(alpha)
        sign = np.where((alpha <= 0.5) == (alternative == "greater"), 1, -1)
        return sign * self.bound(2 * np.minimum(alpha, 1 - alpha))

    def interval(
        self, r: np.ndarray, alpha: np.ndarray, alternative: str
    ) -> tuple[np.ndarray, ...]:
        """Return the ends of atanh(r) ± atanh(critical value). A one-sided test leaves one open."""
        one_sided = alpha / tails(alternative)
        step = np.minimum(self.critical_value(one_sided, "greater"), BELOW_ONE)
        low, high = ((r + side * step) / (1 + side * r * step) for side in (-1, 1))
        return (
            0 * low - 1 if alternative == "less" else low,
            0 * high + 1 if alternative == "greater" else high,
        )


class BetaNull(Null):
    """McGregor's density for the product a of the coefficients; with a = 0, that of Student.

    Substituting 1 - r² = s (1 - a)² / (1 - a s)² into the density (Anděl and Antoch 1998, 1.6)
    leaves s distributed exactly as Beta(df / 2, 1 / 2) with df = N - 1. No quadrature is needed.
    """

    def __init__(self, df: np.ndarray, product: np.ndarray | float = 0.0) -> None:
        self.half = np.where(df > 0, df / 2, np.nan)
        self.product = np.where(df > 0, product, np.nan)

    def tail(self, size: np.ndarray) -> np.ndarray:
        a, gap = self.product, (1 - size) * (1 + size)
        s = 4 * gap / (np.sqrt((1 - a) ** 2 + 4 * a * gap) + 1 - a) ** 2
        return betainc(self.half, 0.5, np.where(size == 0, 1, np.minimum(s, 1)))

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        a, s = self.product, betaincinv(self.half, 0.5, alpha)
        return np.minimum(np.sqrt((1 - s) * (1 - a * a * s)) / (1 - a * s), 1)
