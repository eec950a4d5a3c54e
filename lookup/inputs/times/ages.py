"""Ages: numbers that count backward in time, in the unit and from the year that their name says."""

import re

from critcorr.inputs.times.words import has_word

_THOUSANDS, _MILLIONS = r"ka|kyr?s?|kya|k(?:a|yr?s?)(?:bp|b2k)", r"ma|myrs?|mya"
_BEFORE = r"(?:cal|yrs?)?(?:bp|b2k)|b\.p\.?|(?:before present|ago)"
_UNITS = {
    rf"{_THOUSANDS}|thousands?|kilo ?years?": 1e3,
    rf"{_MILLIONS}|millions?": 1e6,
    rf"yrs?|years?|{_BEFORE}": 1.0,
}
_PRESENTS = {r"[a-z]*b2k": 2000, r"[a-z]*bp|b\.p\.?|before present": 1950}


def _says(name: object, pattern: str) -> bool:
    """Whether a name has such a word. A capital starts a word too, as in ageBP."""
    spellings = str(name), re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return any(has_word(each, pattern) for each in spellings)


def is_before_present(name: object) -> bool:
    """Whether a name leaves no doubt that it counts backward. A tree's `age` counts forward."""
    return _says(name, f"{_BEFORE}|{_THOUSANDS}|{_MILLIONS}")


def is_age(name: object) -> bool:
    """Whether a name says that its numbers are ages."""
    return _says(name, "ages?") or is_before_present(name)


def years_in_unit(name: object) -> float | None:
    """Return the years in a unit of age, if the name states one."""
    return next((years for pattern, years in _UNITS.items() if _says(name, pattern)), None)


def present(name: object) -> int | None:
    """Return the year from which ages count, if the name states it."""
    return next((year for pattern, year in _PRESENTS.items() if _says(name, pattern)), None)
