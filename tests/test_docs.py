"""Examples in the docstrings and the docs print what they claim, and links lead somewhere."""

import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import critcorr
import critcorr.generate

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {
    name: getattr(module, name)
    for module in (critcorr, critcorr.generate)
    for name in module.__all__
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
RETURNED = (inspect.signature(function).return_annotation for function in FUNCTIONS.values())
RESULTS = {kind.__name__: kind for kind in RETURNED if dataclasses.is_dataclass(kind)}
TEXTS = {name: value.__doc__ for name, value in (PUBLIC | RESULTS).items()}
TEXTS |= {page.name: page.read_text(encoding="utf-8").replace("```", "") for page in PAGES}
del TEXTS["guide.md"]  # It draws, so examples/run_guide.py runs it.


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


def test_each_step_of_the_method_links_to_its_function():
    links = re.findall(r"\[`(\w+)`\]\(\.\./(\S+?\.py)\)", TEXTS["equations.md"])
    assert len(links) > 10
    for name, path in links:
        assert re.search(rf"^(def|class) {name}\b", (ROOT / path).read_text("utf-8"), re.M), name


def test_every_public_name_is_documented():
    assert not [name for name in PUBLIC if name not in TEXTS["python.md"]]
    assert not [name for name in PUBLIC | RESULTS if f".{name}\n" not in TEXTS["api.md"]]


def test_the_citation_names_this_release():
    assert f"\nversion: {critcorr.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_every_argument(name):
    text = inspect.getdoc(FUNCTIONS[name])
    assert all(f"\n{part}\n---" in text for part in ("Parameters", "Returns", "Notes", "Examples"))
    listed = re.findall(r"^([\w, ]+)(?: :.*)?$", text[: text.index("\nReturns\n")], re.MULTILINE)
    assert set(inspect.signature(FUNCTIONS[name]).parameters) <= set(", ".join(listed).split(", "))


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_documents_every_field(name):
    fields = [field.name for field in dataclasses.fields(RESULTS[name]) if field.name[0] != "_"]
    assert ">>>" in TEXTS[name] and all(re.search(rf"\b{f}\b", TEXTS[name]) for f in fields)
