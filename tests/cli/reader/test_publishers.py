"""Files of made-up values, in the forms that real publishers use."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def corr(cli, monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "inputs")

    def run(words):
        status, out, err = cli("corr", *shlex.split(words), "--json")
        return err if status else tuple(map(json.loads(out).get, ("n", "statistic")))

    return run


@pytest.mark.parametrize(
    ("words", "n", "r"),
    [
        ("iso-weeks-a.csv iso-weeks-b.csv", 48, 0.792794),
        ("year-and-week.csv yyyyww.csv --x a --y b", 60, 0.812447),
        ("crop-weather-a.txt crop-weather-b.txt --x 5 --y 5", 48, 0.792794),
        ("flux.txt half-hours.csv --x a --y b", 60, 0.812447),
        ("rentals.csv hours.csv --x a --y b", 60, 0.812447),
        ("buoy-a.txt buoy-b.txt --x a --y b", 48, 0.792794),
        ("building-a.csv building-b.csv", 48, 0.792794),
        ("air.csv --x a --y b", 65, 0.841421),
        ("bank.csv later-months.csv --x a --y b", 60, 0.812447),
        ("records.json --x a --y b", 72, 0.833840),
        ("frame.feather --x a --y b", 72, 0.833840),
        ("peaks.txt --x a --y b", 72, 0.833840),
        ("date-variable.nc later-months.csv --x a --y b", 60, 0.812447),
        ("ice-ky.csv ice-yr.csv --x a --y b", 60, 0.812447),
    ],
)
def test_it_is_read(corr, words, n, r):
    assert corr(words) == (n, pytest.approx(r, abs=1e-6))


@pytest.mark.parametrize(
    ("words", "advice", "n", "r"),
    [
        ("thousands.tsv", "--decimal", 72, 0.586464),
        ("stations.csv --x a --y b", r"--where \S+", 72, 0.833840),
        ("cyrillic.csv --x осадки --y сток", r"--encoding \S+", 72, 0.833840),
    ],
)
def test_the_advice_works(corr, words, advice, n, r):
    flags = re.search(advice, corr(words))[0] + " ," * (advice == "--decimal")
    assert corr(f"{words} {flags}") == (n, pytest.approx(r, abs=1e-6))


@pytest.mark.parametrize(("name", "cause"), [("cores.rwl", "Tucson"), ("furnace.dat", "--unwrap")])
def test_it_is_refused_by_name(corr, name, cause):
    assert cause in corr(name)


@pytest.mark.parametrize("how", [{"orient": "records", "lines": True}, {"orient": "columns"}])
def test_json_in_its_other_forms(corr, rng, tmp_path, how):
    frame = pd.DataFrame(rng.normal(size=(30, 2)).round(3), columns=["a", "b"])
    frame.assign(year=range(1990, 2020)).to_json(tmp_path / "a.json", **how)
    assert corr(f"{tmp_path}/a.json --x a --y b") == (30, pytest.approx(frame.a.corr(frame.b)))


def test_a_known_format_is_refused_by_name(corr, tmp_path):
    np.save(tmp_path / "a.npy", np.eye(20))
    assert "is a NumPy file" in corr(f"{tmp_path}/a.npy")


def test_rows_are_not_paired_by_position_beside_a_time_that_was_not_understood(corr, rng, tmp_path):
    slots = [f"P{k // 6}-S{k % 6}" for k in range(30)]
    for name in "ab":
        pd.DataFrame({"slot": slots, name: rng.random(30)}).to_csv(tmp_path / name, index=False)
    assert "'slot' looks like time" in corr(f"{tmp_path}/a {tmp_path}/b")
    assert corr(f"{tmp_path}/a {tmp_path}/b --no-time")[0] == 30
