"""Writing a file whole, beside other runs."""

import subprocess
import sys

from critcorr.tables.atomic import replacing_all

WRITER = """
import sys
from pathlib import Path
from critcorr.tables.atomic import replacing_all

with replacing_all([Path(sys.argv[1])]) as (partial,):
    partial.write_text("theirs")
    print(flush=True)
    input()
"""


def halfway(target):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    child = subprocess.Popen([sys.executable, "-c", WRITER, target], **pipes)
    child.stdout.readline()
    return child


def write(target):
    with replacing_all([target]) as (partial,):
        partial.write_text("ours")


def test_a_live_runs_partial_file_is_left_alone(tmp_path):
    with halfway(target := tmp_path / "out.csv") as child:
        write(target)
        assert target.read_text() == "ours"
        child.communicate(b"\n")
    assert (child.returncode, target.read_text()) == (0, "theirs")


def test_a_killed_runs_partial_file_is_cleared_away(tmp_path):
    with halfway(target := tmp_path / "out.csv") as child:
        child.kill()
    assert len(list(tmp_path.iterdir())) == 1 and not target.exists()
    write(target)
    assert list(tmp_path.iterdir()) == [target]
