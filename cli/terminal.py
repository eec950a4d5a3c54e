"""Speaking to a terminal: in its encoding, and with no control characters."""

import codecs
import io
import json
import math
import re
import sys
import unicodedata

import click

# The controls of ASCII and Latin-1, and Unicode's line breaks and changes of direction.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str, kept: str = "\n") -> str:
    """Return text with its control characters escaped, so that a name cannot steer a terminal."""
    return _CONTROL.sub(lambda m: m[0] if m[0] in kept else f"\\u{ord(m[0]):04x}", text)


def say(text: str, err: bool = False) -> None:
    """Print text. All that the commands say of a user's data goes through here."""
    click.echo(printable(text), err=err)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_json(fields: object) -> None:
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
