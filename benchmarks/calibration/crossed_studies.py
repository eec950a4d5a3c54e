"""`corr_test` under options together: each case draws its process, length, flaws and options."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import critcorr
from benchmarks import processes
from benchmarks.calibration.pair_studies import PROCESSES, Rows

ROUNDS, IN_ROUND, PAIRS, POWER_PAIRS = 20, 20, 300, 50
LENGTHS = (72, 120, 200)
KINDS = PROCESSES | processes.SHAPES
# Each option's chance of being set, and the values that it may take.
OPTIONS: dict[str, tuple[float, list[Any]]] = {
    "trend": (0.3, ["ct"]),
    "period": (0.3, [12]),
    "statistic": (0.2, ["spearman"]),
    "lag": (0.2, [1, 2, 6]),
    "prewhiten": (0.25, [True]),
    "band": (0.2, [(4, 12), (12, None), (None, 6)]),
    "alternative": (0.15, ["greater"]),
}
COVARIATES = ("none", "none", "none", "drives y", "drives both", "same process")
GAPS = ("none", "none", "none", "scattered", "a block", "both")


def features(cases: pd.DataFrame) -> dict[str, pd.Series]:
    """Return which rows of cases have each option, and each kind of covariate."""
    return {
        **{f"`{name}`": cases.options.str.contains(name) for name in OPTIONS},
        **{f"Covariate: {kind}": cases.covariate == kind for kind in COVARIATES},
    }


class Case(NamedTuple):
    """One crossing."""

    process: str
    n: int
    covariate: str
    gaps: str
    options: dict[str, Any]

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Case":
        """Return one at random."""

        def pick(values: Any) -> Any:
            return values[rng.integers(len(values))]

        options = {name: pick(own) for name, (odds, own) in OPTIONS.items() if rng.random() < odds}
        covariate = pick(COVARIATES)
        if "statistic" in options and covariate != "none":
            covariate = "same process"  # Ranks would not take out one that is added to the values.
        return cls(pick(list(KINDS)), pick(LENGTHS), covariate, pick(GAPS), options)

    def row(self) -> dict[str, Any]:
        """Return it with its options as they would be typed."""
        said = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return self._asdict() | {"options": said}

    def flawed(
        self, rng: np.random.Generator, x: np.ndarray, y: np.ndarray, link: Any
    ) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        """Return x, y with `link` times x added, and the options. A link is tested at lag 0."""
        make, n, options = KINDS[self.process], self.n, dict(self.options)
        if np.any(link):
            y, options["lag"] = y + link * x, 0
        if self.covariate == "same process":
            options["covariates"] = make(rng, n, 1)
        elif self.covariate != "none":
            options["covariates"] = z = processes.ar1(rng, n, 1, 0.7)
            x, y = x + (self.covariate == "drives both") * z * x.std(), y + z * y.std()
        if self.gaps in ("scattered", "both"):
            x[rng.choice(n, n // 15, replace=False)] = np.nan
        if self.gaps in ("a block", "both"):
            y[rng.integers(n // 6, 2 * n // 3) + np.arange(n // 10)] = np.nan
        return x, y, options

    def rate(self, rng: np.random.Generator, pairs: int, link: float = 0) -> float:
        """Return the share of pairs that `corr_test` rejects."""
        x, y = (KINDS[self.process](rng, self.n, pairs) for _ in "xy")
        x, y, options = self.flawed(rng, x, y, link)
        return float(np.mean(critcorr.corr_test(x, y, **options).pvalue < 0.05))


def crossed(rng: np.random.Generator, number: int) -> Rows:
    """Size and power in one round of cases."""
    for case in (Case.drawn(rng) for _ in range(IN_ROUND)):
        rates = {"rate": case.rate(rng, PAIRS), "power": case.rate(rng, POWER_PAIRS, 0.5)}
        yield case.row() | {"round": number} | rates


TASKS = [(crossed, 19, (number,)) for number in range(ROUNDS)]
