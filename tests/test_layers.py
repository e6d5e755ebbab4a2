"""Each folder imports only from those before it, and only the last few know a library for drawing."""

import ast
import re
import sys
import tomllib
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    *("limits", "decoding", "memo", "scenario", "data", "analysis", "views", "lessons", "figures", "report"),
    *("api", "app", "publish", "homework", "cli", "notebook"),
]
DRAWING = {"bokeh", "holoviews", "panel", "param", "tornado"}
SOURCES = [path for path in sorted((ROOT / "explorer").rglob("*.py")) if not path.match("explorer/__*__.py")]


@cache
def imported(path):
    """Every dotted name that the file imports, inside functions too."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names += [f"{node.module}.{alias.name}".split(".") for alias in node.names]
    return names


def layer_of(path):
    return path.relative_to(ROOT / "explorer").parts[0].removesuffix(".py")


@pytest.mark.parametrize("layer", sorted({layer_of(path) for path in SOURCES}))
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in (path for path in SOURCES if layer_of(path) == layer):
        for top, *rest in imported(path):
            assert top != "explorer" or rest[0] in allowed, (path, rest)
            assert top not in DRAWING or "figures" in allowed, (path, top)


def test_no_module_imports_itself_by_way_of_others():
    paths = [path for top in ("explorer", "kernels") for path in (ROOT / top).rglob("[!_]*.py")]
    modules = {path.relative_to(ROOT).with_suffix("").parts: path for path in paths}
    needs = {
        module: {part for name in imported(path) for part in (tuple(name), tuple(name[:-1]))} & modules.keys()
        for module, path in modules.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(modules) and any(needs.values())


def test_the_kernels_need_only_numpy_and_scipy():
    for path in (ROOT / "kernels").rglob("*.py"):
        others = {name[0] for name in imported(path)} - sys.stdlib_module_names
        assert others <= {"kernels", "numpy", "scipy"}, path


def test_each_limit_is_defined_once():
    paths = [*SOURCES, *(ROOT / "kernels").rglob("*.py")]
    defined = [
        (name, path)
        for path in paths
        for name in re.findall(r"(?m)^MAX_\w+", path.read_text(encoding="utf-8"))
    ]
    assert len({name for name, _ in defined}) == len(defined)
    assert {layer_of(path) for _, path in defined if path in SOURCES} == {"limits"}


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert folders <= set(listed["packages"])


def test_the_dependencies_are_what_is_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = {re.split(r"[>[]", requirement)[0] for requirement in project["dependencies"]}
    modules = {name[0] for path in [*SOURCES, *(ROOT / "kernels").rglob("*.py")] for name in imported(path)}
    outside, owners = modules - sys.stdlib_module_names - {"explorer", "kernels"}, packages_distributions()
    assert {owners[module][0].lower().replace("_", "-") for module in outside} == listed | {"scikit-learn"}


def test_a_plain_install_has_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    folders = [path.parent for top in ("explorer", "kernels") for path in (ROOT / top).rglob("__init__.py")]
    assert {".".join(folder.relative_to(ROOT).parts) for folder in folders} <= set(listed["packages"])


def test_no_class_name_has_two_meanings():
    names = Counter(
        name
        for path in [*SOURCES, *(ROOT / "kernels").rglob("*.py")]
        for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text(encoding="utf-8"))
    )
    assert [name for name, count in names.items() if count > 1] == []
