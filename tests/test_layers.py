"""Imports run one way, as docs/architecture.md draws them."""

import ast
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import critcorr
from critcorr.methods import METHODS

ROOT = Path(__file__).parent.parent
FOLDERS = {"lookup": "critcorr"} | {f: f"critcorr.{f}" for f in ("cli", "generate", "tables")}
BELOW = {
    "tables",
    "cautions",
    "cores",
    "progress",
    "series",
    "inputs",
    "shapes",
    "methods",
    "diagnostics",
}
MAY_USE = {
    "tables": set(),
    "cautions": set(),
    "cores": set(),
    "progress": set(),
    "interpolation": {"tables"},
    "series": {"tables"},
    "inputs": {"cautions"},
    "shapes": {"series", "inputs"},
    "methods": {"tables", "cautions", "cores", "interpolation", "series", "inputs", "shapes"},
    "diagnostics": {"tables", "cautions", "series", "inputs", "methods"},
    "running": BELOW,
    "results": BELOW | {"running"},
    "questions": BELOW | {"running", "results", "interpolation"},
    "top": BELOW | {"questions"},
    "generate": {"tables", "cores", "progress", "top"},
    "cli": BELOW | {"running", "results", "questions", "generate", "top"},
}
TREES = {
    ".".join([name, *path.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): ast.parse(path.read_text(encoding="utf-8"))
    for folder, name in FOLDERS.items()
    for path in (ROOT / folder).rglob("*.py")
}


def imported(tree):
    """Every module of ours that is imported, inside functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in TREES)
        elif isinstance(node, ast.ImportFrom) and node.module in TREES:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


def layer(module):
    name = module.partition(".")[2].partition(".")[0]
    return name if name in MAY_USE else "top"


def test_each_layer_uses_only_those_below():
    uses = {(layer(m), layer(used)) for m, tree in TREES.items() for used in imported(tree)}
    assert ("methods", "interpolation") in uses
    assert not {(a, b) for a, b in uses if a != b and b not in MAY_USE[a]}


def test_no_import_runs_in_a_circle():
    graph = {module: set(imported(tree)) for module, tree in TREES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(TREES)


def test_the_command_line_uses_nothing_private():
    private = [
        (module, node.attr)
        for module, tree in TREES.items()
        if layer(module) == "cli"
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and node.attr not in ("_replace", "_asdict", "__name__", "__eq__")
        and getattr(node.value, "id", None) != "self"
    ]
    assert not private


def test_a_new_method_is_one_record(monkeypatch, rng):
    twin = replace(METHODS["bartlett"], name="twin", shortest=20, subject="twins")
    monkeypatch.setitem(METHODS, "twin", twin)
    x, y = rng.normal(size=(2, 40))
    result = critcorr.pearsonr(x, y, method="twin")
    assert result.pvalue == pytest.approx(
        critcorr.pvalue(result.statistic, 40, result.r1, result.r2, method="twin")
    )
    assert "the twins are unrelated" in result.summary()
    with pytest.raises(ValueError, match="'twin' needs at least 20"):
        critcorr.pearsonr(x[:19], y[:19], method="twin")
