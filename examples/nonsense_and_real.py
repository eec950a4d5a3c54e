"""A nonsense correlation and a real one, on public-domain data that statsmodels ships."""

from scipy import stats
from statsmodels.datasets import macrodata, nile

import critcorr

economy = macrodata.load_pandas().data  # US quarterly series, from 1959.
flow = nile.load_pandas().data.volume  # The Nile at Aswan, yearly, 1871 to 1970.

for title, x, y in (
    (
        "Nonsense: 100 quarters of interest rates, 100 years of the Nile",
        economy.tbilrate[:100],
        flow,
    ),
    ("Real: interest rates and inflation", economy.tbilrate, economy.infl),
):
    print(f"{title}\n{critcorr.corr_test(x, y).summary()}")
    print(f"SciPy's p-value    {stats.pearsonr(x, y).pvalue:.3g}\n")
