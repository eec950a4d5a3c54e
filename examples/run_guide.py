"""Run the guide's code, check what it prints, and save each figure under the name it is shown by.

Usage: python run_guide.py GUIDE.md FIGURES
"""

import doctest
import re
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import critcorr

guide, figures = map(Path, sys.argv[1:])
text = guide.read_text(encoding="utf-8")
plt.switch_backend("agg")
warnings.simplefilter("error", critcorr.CritcorrWarning)  # The guide must not hide one.
test = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, guide.name, str(guide), 0)
if doctest.DocTestRunner().run(test).failed:
    sys.exit(f"{guide} does not print what it shows")
figures.mkdir(parents=True, exist_ok=True)
for number, name in zip(plt.get_fignums(), re.findall(r"\(figures/(.+?)\)", text), strict=True):
    plt.figure(number).savefig(figures / name, dpi=90, bbox_inches="tight")
