"""Lists what users' programs can depend on: names, signatures, flags and JSON fields.

To record a release, run this file in an empty folder, with that release's tree as PYTHONPATH.
"""

import dataclasses
import inspect
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import typer

import aby3async as aby
from aby3async._cli import main
from tests.service.consortium import ABY3ASYNC, ENDLESS, Consortium, site, until, write_csv

try:
    from aby3async._data.signatures.rotterdam import SIGNATURES
except ImportError:  # where 0.1.0 kept it
    from aby3async._data.rotterdam import SIGNATURES

_MADE_BY_USERS = ("Recipe", "SecureLogisticRegression", "Coefficients", "PartyError")
_STUDY_ID = re.compile("[0-9a-f]{12}")


def parameters(function):
    """Each as its kind, its name and any default."""
    return [
        " ".join(
            [each.kind.name.lower(), each.name] + [repr(each.default)] * (each.default is not each.empty)
        )
        for each in inspect.signature(function).parameters.values()
    ]


def library():
    """The parameters of all that can be called, and None for the rest."""
    found = {}
    for name in [*aby.__all__, "SecureLogisticRegression"]:
        value = getattr(aby, name)
        found[name] = parameters(value) if inspect.isfunction(value) or name in _MADE_BY_USERS else None
        if not inspect.isclass(value):
            continue
        ours = [cls for cls in value.__mro__ if cls.__module__.startswith("aby3async")]
        members = {key: member for cls in reversed(ours) for key, member in vars(cls).items()}
        members |= dict.fromkeys(value.__dataclass_fields__ if dataclasses.is_dataclass(value) else ())
        for key, member in members.items():
            if not key.startswith("_"):
                found[f"{name}.{key}"] = parameters(member) if inspect.isfunction(member) else None
            elif value is aby.Tensor and inspect.isfunction(member) and key.endswith("__"):
                found[f"{name}.{key}"] = None
        if issubclass(value, Exception):
            found |= {f"{name} is a {base.__name__}": None for base in value.__mro__[1:-3]}
    return found | {f"linalg.{name}": parameters(getattr(aby.linalg, name)) for name in aby.linalg.__all__}


def flags():
    """For each command, what each flag or argument takes."""
    root = typer.main.get_command(getattr(main, "app", None) or main.application())  # 0.1.0 has the first
    return {
        name: {
            key: _takes(parameter)
            for place, parameter in enumerate(sorted(command.params, key=_is_option))
            for key in (parameter.opts if _is_option(parameter) else [f"argument {place + 1}"])
        }
        for name, command in {"aby3async": root, **root.commands}.items()
    }


def json_fields(output_of, parties, name):
    """The paths in each JSON document. `output_of` runs a command in the working directory."""
    outputs = _of_descent(output_of, parties, name) | _of_studies(output_of, parties, f"{name}-clinic")
    outputs |= _of_operators(output_of, parties)
    return {source: sorted(set(_paths(json.loads(output), ""))) for source, output in outputs.items()}


def _of_descent(output_of, parties, name):
    probes = ["ESR1", *(names[0] for names in SIGNATURES["rotterdam76"])]  # which --two-model needs
    table = dataclasses.replace(site(0, samples=80, features=77, classes=("0", "1")), features=probes)
    file = write_csv(Path("data.csv"), table)
    north, train = parties.flags("north"), ["run-lr", "--dataset", name, "--iterations", 5, "--json"]
    output_of("share", file, "--dataset", name, *north)
    outputs = {
        "run-lr --cv": output_of(*train, *north, "--cv", 2, "--out", "model.json"),
        "run-lr --two-model": output_of(*train, *north, "--two-model", "--out", "two.json"),
        "run-lr --keep-secret": output_of(*train, *north, "--keep-secret", name),
        "status": output_of("status", *north, "--json"),
        "bench": output_of("bench", "--batch-size", 4, "--features", 2, "--seconds", 0, "--json"),
        "model file": Path("model.json").read_text(),
        "model file of --two-model": Path("two.json").read_text(),
    }

    def status_once_a_job_runs():
        output = output_of("status", *north, "--json")
        return any(job["state"] == "running" and job["step"] for job in json.loads(output)["jobs"]) and output

    endless = [*ABY3ASYNC, "run-lr", "--dataset", name, "--iterations", str(ENDLESS), *north]
    with subprocess.Popen(endless, stderr=subprocess.DEVNULL) as client:
        try:
            outputs["status with a job"] = until(status_once_a_job_runs, pause=0.1)
        finally:
            client.kill()
    output_of("withdraw", "--dataset", name, *north)
    return outputs


def _of_studies(output_of, parties, name):
    random = np.random.default_rng(0)
    columns = [random.integers(low, high, 40) for low, high in [(0, 2), (1, 99), (0, 2), (40, 80), (1, 3)]]
    header = "label,days,died,age,stage,g1,g2"
    rows = np.column_stack([*columns, random.normal(size=(40, 2))])
    np.savetxt("clinic.csv", rows, "%.4g", ",", header=header, comments="")

    def run(client, line, status=0):
        return output_of(*line.split(), *parties.flags(client), status=status)

    options = (
        "--label label --time days --event died --covariates age,stage --categorical stage --features all"
    )
    run("north", f"share clinic.csv --dataset {name} {options} --review analyst --expires 2999-01-01")
    data = f"--dataset {name} --json"
    outputs = {
        "run-glm": run("north", f"run-glm {data} --out glm.json"),
        "run-glm --l2 --cv": run("north", f"run-glm {data} --l2 1 --cv 2"),
        "run-cox --cv": run("north", f"run-cox {data} --cv 2 --out cox.json"),
        "a waiting study": run("analyst", f"run-scan {data}", status=3),
        "studies": run("north", "studies --json"),
        "model file of run-glm": Path("glm.json").read_text(),
        "model file of run-cox": Path("cox.json").read_text(),
    }
    study = json.loads(outputs["a waiting study"])["study"]
    run("north", f"approve {study}")
    return outputs | {
        "run-scan": run("analyst", f"run-scan {data}"),
        "studies ID": run("north", f"studies {study} --json"),
        "status with a reviewed part": run("north", "status --json"),
    }


def _of_operators(output_of, parties):
    health = output_of("health", "--id", 0, "--peers", parties.peers.path, "--json")
    parties.stop(0, 1, 2)  # logs that grow while they are read may not agree
    return {
        "health": health,
        "verify-audit": output_of("verify-audit", *map(parties.store, range(3)), "--json"),
    }


def _is_option(parameter):
    return parameter.param_type_name == "option"


def _takes(parameter):
    many = parameter.multiple or parameter.nargs == -1
    kind = "nothing" if getattr(parameter, "is_flag", False) else "values" if many else "a value"
    return f"{kind}, required" if parameter.required else kind


def _paths(value, path):
    """A field that is not null is listed with its type too."""
    if path:
        yield path
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _paths(member, f"{path}.{'ID' if _STUDY_ID.fullmatch(key) else key}")
    elif isinstance(value, list):
        for member in value:
            yield from _paths(member, f"{path}[]")
    elif value is not None:
        kind = {str: "text", bool: "bool"}.get(type(value), "number")
        yield f"{path}: {kind}"


def _record():
    def output_of(*arguments, status=0):
        done = subprocess.run([*ABY3ASYNC, *map(str, arguments)], stdout=subprocess.PIPE, text=True)
        assert done.returncode == status, arguments
        return done.stdout

    with Consortium(Path("consortium").absolute(), "--checkpoint-seconds", 0) as parties:
        fields = json_fields(output_of, parties.ready(), "cohort")
    print(json.dumps({"library": library(), "flags": flags(), "json": fields}, indent=1))


if __name__ == "__main__":
    _record()
