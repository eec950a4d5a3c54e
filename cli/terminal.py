"""Speaking to a terminal: in its flags, in its encoding, and without long silences."""

import codecs
import io
import json
import math
import re
import sys
import threading
import time
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from critcorr.cautions import CritcorrWarning
from critcorr.cli.reader.settings import Notes

_PATIENCE, _TICK = 1.0, 0.5  # Seconds before progress shows, and between its updates.
# The controls of ASCII and Latin-1, and Unicode's line breaks and changes of direction.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_ARGUMENTS = (
    "method|trend|period|order|align|lags?|statistic|alternative|nan_policy|n_resamples|dim|band"
    "|months|at|window|stamps|estimator"
)
# The library's words, and the command line's for the same thing. They apply in order.
_IN_FLAGS = [
    (r"\. Series are paired by time, so slicing.*", ""),
    (r"pass their \.to_numpy\(\)", "pass --no-time"),
    (
        r"To state other periods, index (x|y|each|covariate.*) by pd\.IntervalIndex\S+ ends\)",
        lambda m: "To state the periods, pass --stamps{0} start or --stamps{0} end".format(
            {"x": "1", "y": "2"}.get(m[1], "")
        ),
    ),
    (r"Pass a Dataset of y and its bounds.*", "Say which with --stamps2 start or --stamps2 end"),
    (
        r" of each( are absent.*)Pass a Dataset.*",
        r"\1Say which with --stamps start or --stamps end",
    ),
    (r"; if it counts forward, rename the index", "; if it counts forward, reverse the lag's sign"),
    (r"; if they are in another, say so with \.tz_localize\(\)", ""),
    (r"; if it holds them as text.*", "; name their column with --time"),
    (r"With corr_test,", "With `critcorr corr`,"),
    (r"critcorr\.corr_test\b", "`critcorr corr`"),
    (r"critcorr\.diagnose\b", "--check"),
    (r"\b(prewhiten|overwrite)=True", r"--\1"),
    (r"\bband=\(([\d.]+), (?:None|([\d.]+))\)", lambda m: f"--band {m[1]}:{m[2] or ''}"),
    (r"\bmonths='(.*?)'", r"--months \1"),
    (r"check=False", "--no-check"),
    (r"give pandas or xarray objects that are indexed by them", "name their column with --time"),
    (rf"\b({_ARGUMENTS})='?([-\w]*)'?", lambda m: f"--{m[1].replace('_', '-')} {m[2]}".strip()),
    (
        rf"^({_ARGUMENTS}|n|r1|r2|alpha|pairs|seed|threads|scale|names|levels|lengths) (must|"
        r"needs|fits|is for)\b",
        lambda m: f"--{m[1].replace('_', '-')} {m[2]}",
    ),
    (r"^each of (lags|lengths) ", r"each of --\1 "),
    (r"\bmethod '(\w+)'", r"--method \1"),
]


def in_flags(message: str) -> str:
    """Return one of the library's messages with flags in place of Python arguments."""
    for pattern, replacement in _IN_FLAGS:
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message


@contextmanager
def noting(notes: Notes) -> Iterator[None]:
    """Turn the library's warnings into notes on the file that is being read, each once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CritcorrWarning)
        yield
    ours = (each for each in caught if issubclass(each.category, CritcorrWarning))
    for text in (in_flags(str(each.message)) for each in ours):
        if text not in (note.text for note in notes):
            notes.warn(text)


def printable(text: str, kept: str = "\n") -> str:
    """Return text with its control characters escaped, so that a name cannot steer a terminal."""
    return _CONTROL.sub(lambda m: m[0] if m[0] in kept else f"\\u{ord(m[0]):04x}", text)


def say(text: str, err: bool = False) -> None:
    """Print text. All that the commands say of a user's data goes through here."""
    click.echo(printable(text), err=err)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_json(fields: Any) -> None:
    """Print JSON, which has null for NaN and for an infinite end."""
    say(json.dumps(_finite(fields), indent=2))


def _nearest_letters(error: UnicodeError) -> tuple[str, int]:
    """Write CO2 for CO₂ and Andel for Anděl, and an escape where there is no plain form."""
    assert isinstance(error, UnicodeEncodeError)
    each = (
        unicodedata.normalize("NFKD", letter).encode("ascii", "ignore")
        or letter.encode("ascii", "backslashreplace")
        for letter in error.object[error.start : error.end]
    )
    return b"".join(each).decode(), error.end


def survive_any_encoding() -> None:
    """Let the standard streams print text that their encoding lacks."""
    codecs.register_error("critcorr", _nearest_letters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="critcorr")


@contextmanager
def working(what: str) -> Iterator[None]:
    """Show on a terminal what is being done and for how long, if it takes a while."""
    if not sys.stderr.isatty():
        yield
        return
    done, start = threading.Event(), time.monotonic()

    def tick() -> None:
        shown, wait = "", _PATIENCE
        while not done.wait(wait):
            shown, wait = f"{printable(what)}... {time.monotonic() - start:.0f} s", _TICK
            print(f"\r{shown}", end="", file=sys.stderr, flush=True)
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
