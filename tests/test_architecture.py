"""Imports run one way, and nothing reaches into another object's private attributes."""

import ast
import sys
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"_version", "_answers", "_checks", "_jit", "_streams", "_files", "_machine", "_labels"},
    {"rule", "model", "family", "paper"},
    {"_readers"},
    {"graphs", "population", "_results"},
    {"theory", "_solver", "_symbolic"},
    {"montecarlo", "loop", "_engine"},
    {"plot", "__init__", "_commands", "cli"},
]


def modules(package):
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): (ast.parse(path.read_text("utf-8")))
        for path in package.rglob("*.py")
    }


LIBRARY, BOOK = modules(ROOT / "qvoter"), modules(ROOT / "book/qvbook")


def imports(tree):
    """The library's modules that it imports, even in a function or for type checking alone."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in LIBRARY else node.module for name in names}
    return found & LIBRARY.keys()


def test_imports_make_no_circle_and_never_go_up():
    graph = {name: imports(tree) for name, tree in LIBRARY.items()}
    TopologicalSorter(graph).prepare()
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    for name, others in graph.items():
        for other in others:
            mine, theirs = (f"{each}.__init__".split(".")[1] for each in (name, other))
            assert height[theirs] <= height[mine], (name, other)
            assert not (mine in LAYERS[-2] and theirs in LAYERS[-3]), (name, other)
            assert ".numerics" not in name or ".numerics" in other or not height[theirs]


def test_no_module_beside_the_papers_file_hides_a_standard_one():
    beside = {path.stem for path in (ROOT / "qvoter").iterdir()}
    assert beside & sys.stdlib_module_names == set()


def test_the_books_helpers_import_no_private_module():
    assert {name for tree in BOOK.values() for name in imports(tree) if "._" in name} == set()


def test_no_module_reads_a_private_attribute_that_it_does_not_define():
    for name, tree in LIBRARY.items():
        nodes = list(ast.walk(tree))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        foreign = {
            node.attr
            for node in attributes
            if node.attr.startswith("_") and getattr(node.value, "id", "") not in ("self", "cls")
        }
        assert {a for a in foreign - own if not a.endswith("__")} <= {"_replace", "_asdict"}, name
