"""The architecture of docs/architecture.md, held in place."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Lowest first, at both levels.
LAYERS = {
    "profiles": "errors flaws units files yamltext sections formats checks datafiles schema loader",
    "drivers": "codes links chips boards receivers turntables functions registry",
    "sim": "keys physics links boards receivers turntables bench",
    "controller": "progress monitor maths codes storage output results planning lab desk controller web cli",
}
ORDER = list(LAYERS)
MODULES = {path.relative_to(ROOT).with_suffix("").parts: path for top in ORDER for path in (ROOT / top).rglob("*.py")}


def imports(module):
    """What a module imports anywhere, inside functions and for type checking too. Ours are named as in MODULES."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = (*(module[: -node.level] if node.level else ()), *filter(None, (node.module or "").split(".")))
            for alias in node.names:
                yield next((each for each in ((*base, alias.name), (*base, "__init__")) if each in MODULES), base)


def height(module):
    """A package's __init__ and __main__ are above all of its layers."""
    layers = [*LAYERS[module[0]].split(), "__init__", "__main__"]
    return ORDER.index(module[0]), layers.index(module[1])


def test_each_layer_imports_only_those_below_it():
    for module in MODULES:
        for imported in imports(module):
            assert imported[0] != "endfire", module
            assert imported not in MODULES or height(imported) <= height(module), (module, imported)


def test_there_is_no_ring_within_a_layer_either():
    graph = {module: {each for each in imports(module) if each in MODULES} for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("folder", ["maths", "codes"])
def test_the_mathematics_needs_no_schema_no_file_and_no_driver(folder):
    allowed = {
        "numpy",
        "scipy",
        "math",
        "abc",
        "collections",
        "contextlib",
        "dataclasses",
        "functools",
        "itertools",
        "typing",
        "enum",
    }
    for module in (each for each in MODULES if each[:2] == ("controller", folder)):
        for imported in imports(module):
            ours = imported[:2] in (
                ("profiles", "errors"),
                *(("controller", name) for name in ("maths", "codes", "progress")),
            )
            assert ours or imported[0] in allowed, (module, imported)


def test_the_architecture_page_names_every_layer_and_only_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    for top, layers in LAYERS.items():
        assert re.search(r"\W+".join([top, *layers.split()]), page), top
    for path in re.findall(rf"`((?:{'|'.join([*ORDER, 'tests'])})/[a-z_/.]+)`", page):
        assert (ROOT / path).exists(), path


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [path.parent.relative_to(ROOT).parts for top in ORDER for path in (ROOT / top).rglob("__init__.py")]
    assert sorted(listed) == sorted(".".join(["endfire", *parts]) for parts in found)


def test_a_dry_run_needs_no_posix_module_and_no_slow_import():
    blocked = ["tty", "termios", "pty", "serial", "pyvisa", "matplotlib", "scipy", "skrf"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({blocked}))\n"
        "from endfire.controller.cli import main; main(['apply', 'serial', '--dry-run'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr


def test_typer_is_new_enough_for_todays_click():
    """Before 0.18, typer gives a traceback with click 8.3."""
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (floor,) = (need.removeprefix("typer>=") for need in needs if need.startswith("typer"))
    assert tuple(map(int, floor.split("."))) >= (0, 18)
