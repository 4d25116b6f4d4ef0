import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections import Counter, defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ionmux
import ionmux.moved

TOP = Path(__file__).parents[1]
MAY_IMPORT = {
    "files": set(),
    "hardware": {"files", "kernels"},
    "ir": {"hardware", "files"},
    "compiler": {"ir", "hardware", "files", "kernels"},
    "backends": {"ir", "hardware", "files", "kernels", "arguments"},
    "studies": {"ir", "hardware", "files", "compiler", "backends", "arguments"},
    "cli": {"ir", "hardware", "files", "compiler", "backends", "studies"},
}


def outside_expressions(node):
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from outside_expressions(child)


@cache
def imports_and_classes(path):
    nodes = outside_expressions(ast.parse(path.read_text(encoding="utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom | ast.ClassDef)]


def package_of(path):
    return ".".join(("ionmux", *path.relative_to(TOP).parent.parts))


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers_import_only_downward(layer):
    for path in (TOP / layer).rglob("*.py"):
        for node in imports_and_classes(path):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package_of(path))
                names = [f"{module}.{name}" for name in names]
            used = {name.split(".")[1] for name in names if name.startswith("ionmux.")}
            assert layer == "cli" or used <= MAY_IMPORT[layer] | {layer}, path


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too, and so do those for type checkers alone."""
    paths = {
        ".".join(("ionmux", *path.relative_to(TOP).with_suffix("").parts)).removesuffix(".__init__"): path
        for layer in MAY_IMPORT
        for path in (TOP / layer).rglob("*.py")
    }
    imports = {module: set() for module in paths}
    for module, path in paths.items():
        for node in imports_and_classes(path):
            if isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package_of(path))
                inner = {f"{source}.{alias.name}" for alias in node.names}
                imports[module] |= inner if inner <= set(paths) else {source}
    TopologicalSorter(imports).prepare()
    assert "ionmux.ir.storage.program_file" in imports["ionmux.ir.program"]


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in [*TOP.glob("*.py"), *(path for layer in MAY_IMPORT for path in (TOP / layer).rglob("*.py"))]:
        for node in imports_and_classes(path):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path.relative_to(TOP).as_posix())
    assert homes["Slot"] == ["ir/operations/pulses.py"]
    assert not {name: paths for name, paths in homes.items() if len(paths) > 1}


def test_no_two_files_share_a_name():
    names = Counter(path.name for layer in MAY_IMPORT for path in (TOP / layer).rglob("*.py"))
    assert [name for name, count in names.items() if count > 1] == ["__init__.py"]


def test_every_package_is_listed():
    listed = tomllib.loads((TOP / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {"ionmux"} | {
        package_of(path) for layer in MAY_IMPORT for path in (TOP / layer).rglob("*.py")
    }


def test_every_imported_library_is_declared():
    def plain(requirement):
        return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement)[0]).lower()

    project = tomllib.loads((TOP / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = set(map(plain, project["dependencies"] + extras["cluster"] + extras["hdf5"]))
    imported = set()
    for path in [*TOP.glob("*.py"), *(path for layer in MAY_IMPORT for path in (TOP / layer).rglob("*.py"))]:
        for node in imports_and_classes(path):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    libraries = imported - sys.stdlib_module_names
    assert "numpy" in libraries
    assert not {name for name in libraries if not declared & set(map(plain, providers.get(name, [name])))}


def test_every_public_name_resolves():
    assert all(getattr(ionmux, name).__name__ == name for name in ionmux.__all__)


def test_every_old_import_path_leads_to_a_module():
    places = [TOP.joinpath(*new.split(".")) for new in ionmux.moved.MOVED.values()]
    assert not [place for place in places if not (place.is_dir() or place.with_suffix(".py").is_file())]


def test_the_wheel_is_whole_and_runs_elsewhere(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(TOP, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "out"))
    subprocess.run([sys.executable, "-m", "build", "-wn", "-o", tmp_path, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
        names = set(wheel.namelist())
    files = [source / "py.typed", *(p for layer in MAY_IMPORT for p in (source / layer).rglob("*") if p.is_file())]
    assert {f"ionmux/{path.relative_to(source).as_posix()}" for path in files} <= names
    assert not [name for name in names if "/tests/" in name]
    script = "import ionmux as i; print(i.__file__, len(i.compile_circuit(i.code('surface3'), strategy='paper').slots))"
    printed = subprocess.run(
        [sys.executable, "-c", script], cwd=site, capture_output=True, text=True, check=True
    ).stdout
    assert printed.strip() == f"{site / 'ionmux' / '__init__.py'} 8"
