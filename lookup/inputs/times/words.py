"""The calendar's words: names of months and seasons, and of columns that hold parts of dates."""

import re

MONTH_NAMES = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
MONTHS = tuple(name[:3].lower() for name in MONTH_NAMES)
INITIALS = "".join(name[0] for name in MONTHS)
# A season is dated by its middle month.
SEASONS = {(INITIALS * 3)[k + 11 : k + 14]: k + 1 for k in range(12)}
SEASONS |= {"winter": 1, "spring": 4, "summer": 7, "autumn": 10, "fall": 10}
SEASONS |= {"win": 1, "spr": 4, "sum": 7, "aut": 10}

YEAR = r"(?:water[ _]?)?years?|yr|yy|yyyy|jahr|ann[ée]e|a[nñ]o"
MONTH, QUARTER = r"months?|mon?|mm|mn|mn?th|monat|mois|mes|seas(?:on)?", r"quarter|qtr"
DAY, HOUR, MINUTE = r"days?|dd|dy|tag|jour", r"hours?|hh|hr", r"minutes?|min"


def has_word(name: object, pattern: str) -> bool:
    """Whether a name has such a word, with no letter on either side."""
    return bool(re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", str(name), re.IGNORECASE))


def month_number(word: str) -> int | None:
    """Return the month that a word names, or the middle month of a season."""
    word = re.sub(r"\W+$", "", word.strip().lower())
    return SEASONS.get(word) or (MONTHS.index(word[:3]) + 1 if word[:3] in MONTHS else None)
