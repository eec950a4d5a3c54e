"""Examples in the docstrings and the docs print what they claim, and links lead somewhere."""

import doctest
import re
from pathlib import Path

import numpy as np
import pytest

import critcorr
import critcorr.generate

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    name: getattr(module, name)
    for module in (critcorr, critcorr.generate)
    for name in module.__all__
}
TEXTS = {name: value.__doc__ for name, value in PUBLIC.items()}
TEXTS |= {page.name: page.read_text(encoding="utf-8").replace("```", "") for page in PAGES}


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if ">>>" in text])
def test_examples(name):
    test = doctest.DocTestParser().get_doctest(TEXTS[name], {"np": np, **PUBLIC}, name, name, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_links():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    ]
    assert links and not [link for page, link in links if not (page.parent / link).exists()]


def test_every_public_name_is_documented():
    assert not [name for name in PUBLIC if name not in TEXTS["python.md"]]
