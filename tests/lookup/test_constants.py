"""Every statistical constant is explained, is used, and has been halved and doubled."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from critcorr import constants

ROOT = Path(__file__).parents[2]
SOURCE = Path(constants.__file__).read_text("utf-8")
OTHERS = "".join(
    path.read_text("utf-8") for path in (ROOT / "lookup").rglob("*.py") if path.stem != "constants"
)


@pytest.mark.parametrize("name", [name for name in vars(constants) if name.isupper()])
def test_a_constant(name):
    assert re.search(rf"^# .*\.\n{name} = ", SOURCE, re.M) and name in OTHERS
    measured = (ROOT / "docs/validation/constants.md").read_text("utf-8")
    value = ", ".join(f"{each:g}" for each in np.ravel(getattr(constants, name)))
    assert f"| `{name}` | {value} |" in measured


def test_the_page_has_what_the_study_now_gives():
    """One cheap row is measured again, in a process of its own, as `make sensitivity` does it."""
    code = "from benchmarks.sensitivity import measured; print(*measured('ACF_END_OF_WALK', 0.5))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    page = (ROOT / "docs/validation/constants.md").read_text("utf-8")
    cells = re.search(r"`ACF_END_OF_WALK` \| 3 \| (.*) \|", page)[1].split(" | ")
    halved = [float(cell.split(" / ")[0]) / 100 for cell in cells]
    assert halved == pytest.approx([float(rate) for rate in printed.split()], abs=0.001)
