"""A correlation map with the false discovery rate controlled, on a synthetic field.

Usage: python field_map.py [picture.png]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.signal import lfilter

import critcorr

# Persistent noise everywhere, a response to the index in one patch only, and a strip of land.
rng = np.random.default_rng(0)
index = xr.DataArray(lfilter([1], [1, -0.85], rng.normal(size=240)), dims="time")
noise = lfilter([1], [1, -0.85], rng.normal(size=(240, 30, 60)), axis=0)
places = {"lat": np.linspace(-58, 58, 30), "lon": np.linspace(0, 354, 60)}
field = xr.DataArray(noise, places, dims=("time", "lat", "lon"))
field = field + 1.2 * index * np.exp(-((field.lat / 20) ** 2) - ((field.lon - 200) / 45) ** 2)
field = field.where(abs(field.lon - 60) > 25)

result = critcorr.field_test(index, field, dim="time")
significant = result.local.statistic.where(result.local.pvalue_adjusted < 0.05)
significant.plot.pcolormesh(vmin=-1, vmax=1, cmap="RdBu_r")

print(result.summary())
plt.title("r with the index, where significant at a 5% FDR", size=10)
picture = Path(sys.argv[1] if len(sys.argv) > 1 else "field_map.png")
picture.parent.mkdir(parents=True, exist_ok=True)
plt.savefig(picture)
