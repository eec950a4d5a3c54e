"""Every statistical constant is explained, is used, and has been halved and doubled."""

import re
from pathlib import Path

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
    assert f"| `{name}` | {getattr(constants, name):g} |" in measured
