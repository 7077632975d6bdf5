"""Rules for the source that import-linter and ruff cannot state."""

import ast
import collections
import subprocess
import sys
from pathlib import Path

import aby3async

ROOT = Path(aby3async.__file__).parent
SOURCES = {path.relative_to(ROOT): ast.parse(path.read_bytes()) for path in sorted(ROOT.rglob("*.py"))}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def defined(tree):
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
                yield name
            case ast.Name(name, ast.Store()) | ast.Attribute(ast.Name("self"), name, ast.Store()):
                yield name


def reached(tree):
    """The names that a module takes from other objects and modules."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name("self" | "cls")):
                pass
            case ast.Attribute(attr=name) | ast.Call(ast.Name("getattr"), [_, ast.Constant(name), *_]):
                yield name
            case ast.ImportFrom(names=aliases):
                yield from (alias.name for alias in aliases)


def trespasses(sources):
    owners = collections.defaultdict(set)
    for path, tree in sources.items():
        for name in filter(is_private, defined(tree)):
            owners[name].add(path.parts[0])
    return {
        f"{path}: {name}"
        for path, tree in sources.items()
        for name in reached(tree)
        if name in owners and path.parts[0] not in owners[name]
    }


def test_no_package_touches_the_private_names_of_another():
    assert trespasses(SOURCES) == set()
    intruder = {Path("_other/module.py"): ast.parse("x._node, getattr(x, '_twin'), self._engine")}
    assert trespasses(SOURCES | intruder) == {"_other/module.py: _node", "_other/module.py: _twin"}


def sends_or_draws(tree):
    """Whether a module takes a party's streams, or names `Round`, which it needs to send a message."""
    return bool({"streams", "Round"} & set(reached(tree)))


def test_only_protocols_and_the_runtime_send_or_draw():
    found = {path.parts[0] for path, tree in SOURCES.items() if sends_or_draws(tree)}
    assert found == {"_protocols", "_runtime"}
    for intruder in ("context.streams[0]", "rounds.Round(send)", "from rounds import Round as Step"):
        assert sends_or_draws(ast.parse(intruder))


def test_no_two_classes_share_a_name():
    places = collections.defaultdict(list)
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


FIRST_USE = """
import sys, aby3async

assert set(aby3async.__all__) <= set(dir(aby3async))
solvers = tuple(f"aby3async._analyses.{name}" for name in ("glm", "cox", "regression", "solvers"))
assert [name for name in sys.modules if name.startswith(solvers)] == []

from aby3async import *

assert fit_logistic.__module__ == LogisticFit.__module__ == "aby3async._analyses.glm.fit"
assert fit_cox.__module__ == CoxFit.__module__ == "aby3async._analyses.cox.fit"
assert "sklearn" not in sys.modules and not hasattr(aby3async, "fit_nothing")
"""


def test_the_solvers_load_on_first_use():
    subprocess.run([sys.executable, "-c", FIRST_USE], cwd=ROOT.parent, check=True)


STORED_JOB = """
import sys, aby3async._cli.approvals, aby3async._cli.commands.run_lr, aby3async._analyses.descent.analysis

unused = "_data.read", "_data.pool", "_data.tables", "_service.local", "_service.server"
assert [name for name in unused if f"aby3async.{name}" in sys.modules] == []
"""


def test_a_job_on_a_stored_dataset_imports_no_reader_and_no_party():
    subprocess.run([sys.executable, "-c", STORED_JOB], cwd=ROOT.parent, check=True)
