"""The part of an archive that test_studies.py reads: a reviewed dataset, and studies in every state."""

import json
from pathlib import Path

from tests.upgrade import clinic
from tests.upgrade.making import as_client, command, interrupt

COMPUTED = {
    "glm": "run-glm --cv 2",
    "cox": "run-cox --cv 2",
    "scan": "run-scan",
    "secret-glm": "run-glm --keep-secret secret-glm",
    "secret-cox": "run-cox --keep-secret secret-cox",
}
UNRUN = {"approved": "run-glm --cv 3", "waiting": "run-cox --ties breslow"}
PENALISED = {"holding": b"weights"}  # the checkpoints before these hold only the fit of the covariates
INTERRUPTED = {
    "plain-glm": ("run-glm", {}),
    "plain-cox": ("run-cox", {}),
    "ridge-glm": ("run-glm --l2 0.02", PENALISED),
    "ridge-cox": ("run-cox --l2 0.02", PENALISED),
    "tuned-glm": ("run-glm --l2 auto", PENALISED),
    "top-scan": ("run-scan --top 2", {"record": "request"}),  # a checkpoint takes over 4,096 features
}


def begin():
    """Gives what the release said of each study, by a name for the tests."""
    Path("clinic").mkdir()
    clinic.patients(9, samples=12).to_csv("clinic/patients.csv", index=False)
    for seed, owner in enumerate(clinic.OWNERS):
        clinic.patients(seed, gaps=3).to_csv(f"clinic/{owner}.csv", index=False)
        as_client(owner, f"share clinic/{owner}.csv --dataset clinic --review analyst {clinic.COLUMNS}")

    studies = {name: _compute(name, _propose(line)) for name, line in COMPUTED.items()}
    studies["approved"] = _propose(UNRUN["approved"])
    studies["waiting"] = _propose(UNRUN["waiting"], approvers=["north"])
    for name, (line, moment) in INTERRUPTED.items():
        studies[name] = _propose(line)
        studies[name]["job"] = interrupt(studies[name]["line"], **moment)
    listed = {each["id"]: each for each in json.loads(as_client("north", "studies --json"))["studies"]}
    return {name: study | {"listed": listed[study["id"]]} for name, study in studies.items()}


def finish(studies):
    """Run it once the stores are archived. It adds the tensors that the release opens for each approval."""
    as_client("south", f"approve {studies['waiting']['id']}")
    for study in studies.values():
        if "result" not in study:
            line = study["line"]
            if "job" in study:
                line = f"{line.split()[0]} --resume {study['job']['job']} --json"
            study["l2"] = json.loads(as_client("analyst", line)).get("l2")
    entries = map(json.loads, Path("store0/audit.jsonl").read_text().splitlines())
    outputs = {entry.get("study"): entry["outputs"] for entry in entries if entry["event"] == "received"}
    return {name: study | {"outputs": outputs[study["listed"]["digest"]]} for name, study in studies.items()}


def _propose(line, approvers=clinic.OWNERS):
    line += " --dataset clinic --owners north,south --json"
    id = json.loads(as_client("analyst", line, status=3))["study"]
    for owner in approvers:
        as_client(owner, f"approve {id}")
    return {"line": line, "id": id}


def _compute(name, study):
    model = f"clinic/{name}.json" if name in ("glm", "cox") else None
    result = json.loads(as_client("analyst", study["line"] + f" --out {model}" * bool(model)))
    if model:
        Path(f"clinic/{name}.csv").write_text(command(f"predict {model} clinic/patients.csv"))
    elif result["secret_model"]:
        Path(f"clinic/{name}.csv").write_text(as_client("analyst", f"predict {name} clinic/patients.csv"))
    return study | {"result": result}
