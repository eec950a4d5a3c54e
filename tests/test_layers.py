"""Imports run one way, as docs/architecture.md draws them."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = {"lookup": "critcorr"} | {f: f"critcorr.{f}" for f in ("cli", "generate", "tables")}
PLUMBING = {"cautions", "compiling", "cores", "messages", "progress"}
BELOW = PLUMBING | {"tables", "series", "inputs", "tabulated", "tempering"}
MAY_USE = {
    **{name: set() for name in ("tables", "cautions", "cores", "messages", "progress")},
    "compiling": {"tables"},
    "series": {"tables", "messages"},
    "inputs": {"cautions", "messages", "series"},
    "tabulated": {"tables", "cautions", "messages", "series", "inputs"},
    "tempering": {"tables", "compiling", "messages", "progress", "series", "inputs", "tabulated"},
    "engine": BELOW,
    "diagnostics": BELOW | {"engine"},
    "results": BELOW | {"engine"},
    "questions": BELOW | {"engine", "results"},
    "top": BELOW | {"diagnostics", "questions"},
    "generate": PLUMBING | {"tables", "top"},
    "cli": BELOW | {"engine", "results", "diagnostics", "questions", "generate", "top"},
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
    assert ("tempering", "tabulated") in uses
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
        and node.attr not in ("_replace", "_fields", "_asdict", "__name__", "__eq__", "__version__")
        and getattr(node.value, "id", None) != "self"
    ]
    assert not private
