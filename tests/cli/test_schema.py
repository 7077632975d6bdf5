"""A schema, and what else keeps sites from meaning different things, through the command line."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

OWNERS = "north", "south"
LEVELS = ["none", "low", "high", "Unknown"]
GLM = "run-glm", "--label", "relapse", "--covariates", "age,dose"


def patients(seed, doses=("none", "low", "high"), **columns):
    rng = np.random.default_rng(seed)
    usual = {"patient_id": [f"p{seed}-{row}" for row in range(60)], "age": rng.integers(31, 80, 60)}
    usual |= {"dose": np.resize(doses, 60), "relapse": rng.choice(["no", "yes"], 60)}
    return pd.DataFrame(usual | columns)


@pytest.fixture
def files(command):
    """South lacks the first level, and north the last. The schema is a draft that was edited."""
    patients(0).to_csv("north.csv", index=False)
    patients(1, LEVELS[1:]).to_csv("south.csv", index=False)
    schema = json.loads(command("draft-schema", "north.csv")[1])
    schema["fields"][1]["constraints"] = {"minimum": 18, "maximum": 110}
    schema["fields"][2]["constraints"]["enum"] = LEVELS
    Path("schema.json").write_text(json.dumps(schema))


@pytest.fixture
def succeed(command):
    def run(*arguments):
        status, output, errors = command(*arguments)
        assert status == 0, errors
        return output

    return run


@pytest.fixture
def share(succeed, parties, name):
    def run(owner, *options):
        terms = "--dataset", name, "--allow", "analyst", *parties.flags(owner)
        succeed("share", f"{owner}.csv", "--covariates", "all", *options, *terms)

    return run


@pytest.fixture
def fit(succeed, parties, name):
    return lambda *more: json.loads(succeed(*more, "--dataset", name, "--json", *parties.flags("analyst")))


@pytest.mark.slow
@pytest.mark.parametrize("more", [[], ["--site-effects"]])
def test_the_order_of_levels_reaches_the_model(files, succeed, share, fit, command, more):
    succeed(*GLM, "south.csv", "north.csv", "--schema", "schema.json", "--out", "files.json", *more)
    for owner in OWNERS:
        share(owner, "--schema", "schema.json")
    assert not any("schema" in warning for warning in fit(*GLM, "--out", "dataset.json", *more)["warnings"])
    models = [json.loads(Path(name).read_text()) for name in ("files.json", "dataset.json")]
    for model in models:
        assert model["covariates"][1] == {"name": "dose", "levels": LEVELS, "reference": "none"}
    assert models[0]["coef"] == pytest.approx(models[1]["coef"], abs=1e-4)
    assert succeed("predict", "files.json", "south.csv") == succeed(
        "predict", "files.json", "south.csv", "--schema", "schema.json"
    )
    patients(2, age=999, site="north").to_csv("new.csv", index=False)
    status, _, errors = command("predict", "files.json", "new.csv", "--schema", "schema.json")
    assert status == 2 and "line 2, column 2 ('age' of sample 'p2-0')" in errors and "999" not in errors
    assert "warning: 999 in 'age'" in command("predict", "files.json", "new.csv")[2]


@pytest.mark.slow
def test_parts_with_different_schemas_warn(files, share, fit):
    Path("other.json").write_text(Path("schema.json").read_text().replace("110", "120"))
    share("north", "--schema", "schema.json")
    for options, words in ((["--schema", "other.json"], "south with the schema"), ([], "south with none")):
        share("south", *options)
        assert any(words in warning for warning in fit(*GLM)["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--categorical", "dose"]])
def test_a_category_that_one_owner_lacks_leaves_its_patients_out(files, share, fit, options):
    patients(1, [""]).to_csv("south.csv", index=False)
    for owner in OWNERS:
        share(owner, *options)
    result = fit(*GLM)
    assert (result["samples"], result["samples_left_out"]) == (60, 60)
    assert any("so all patients of south are left out" in warning for warning in result["warnings"])
    assert fit(*GLM[:-1], "age")["samples"] == 120


@pytest.mark.slow
def test_a_class_that_one_owner_calls_otherwise(files, share, fit):
    patients(1, relapse=np.resize(["yes", "never"], 60)).to_csv("south.csv", index=False)
    for owner in OWNERS:
        share(owner)
    warnings = fit(*GLM, "--positive", "yes", "--negative", "no")["warnings"]
    assert any("south has no 'no' in 'relapse', and its patients with 'never'" in each for each in warnings)


@pytest.mark.slow
def test_owners_that_take_opposite_events_must_confirm_it(share, fit, command, parties, name):
    for seed, owner in enumerate(OWNERS):
        patients(seed, days=np.arange(60) * 7 % 61, dead=[0, 1] * 30).to_csv(f"{owner}.csv", index=False)
        share(owner, "--time", "days", "--event", "dead", "--positive", seed)
    status, _, errors = command("run-cox", "--dataset", name, *parties.flags("analyst"))
    assert status == 2 and "they took '0' and '1' for the event" in errors
    share("north", "--time", "days", "--event", "dead", "--positive", 0, "--negative", 1)
    assert fit("run-cox")["samples"] == 120


def test_a_dry_run_keeps_what_was_read_apart_from_what_is_public(files, succeed):
    patients(0, age=[None, 44.5, 77.25, *[50] * 57], relapse=["no", "yes", "no"] * 20).to_csv(
        "north.csv", index=False
    )
    Path("schema.json").write_text(Path("schema.json").read_text().replace("integer", "number"))
    output = succeed(
        "share", "north.csv", "--dataset=d", "--dry-run", "--covariates=all", "--schema=schema.json"
    )
    private, public = output.split("This is a dry run")
    assert [" ".join(line.split()) for line in private.splitlines()[2:5]] == [
        "age number 1 44.5 to 77.25",
        "dose category 0 none (20), low (20), high (20)",
        "relapse category 0 no (40), yes (20)",
    ]
    assert "Declared levels of dose: none, low, high, Unknown" in public and "The schema's digest" in public
    assert "44.5" not in public and "(20)" not in public


def test_an_option_that_is_given_twice_is_remarked(files, command):
    share = "share", "north.csv", "--dry-run", "--dataset", "d", "--label", "relapse"
    assert "given" not in command(*share, "--label=relapse", "--drop", "dose", "--drop", "p0-1")[2]
    status, _, errors = command(*share, "--label=dose")
    assert status == 2 and "--label takes one value, and is given 'relapse', 'dose'" in errors
    status, _, errors = command(*share, "--missing", "zero", "--missing", "drop")
    assert status == 0 and "warning: --missing takes one value" in errors and "counts, 'drop'" in errors
