"""Consent as its users meet it."""

import json
import re

import pytest

from tests.service.consortium import site, write_csv


@pytest.fixture
def files(tmp_path):
    return [write_csv(tmp_path / f"{seed}.csv", site(seed, features=70)) for seed in (1, 2)]


def test_proposing_reading_approving_and_running(parties, command, files, name, tmp_path):
    north, south, analyst = map(parties.flags, ("north", "south", "analyst"))
    output = command("share", files[0], "--dataset", name, "--allow", "analyst", *north)[1]
    assert "trusts analyst with the rows themselves" in output
    output = command("terms", "--dataset", name, "--review", "analyst", "--expires", "2099-01-01", *north)[1]
    assert "May propose studies: analyst" in output and "trusts" not in output
    assert "reviews analyst" in command("status", *north)[1]
    assert command("share", files[1], "--dataset", name, "--review", "analyst", *south)[0] == 0

    train = ["run-lr", "--dataset", name, "--owners", "north,south", "--iterations", 2, *analyst]
    status, output, _ = command(*train, "--json", "--out", "model.json")
    study = json.loads(output)["study"]
    assert (status, json.loads(output)) == (3, {"study": study, "waiting_for": ["north", "south"]})
    assert not (tmp_path / "model.json").exists()
    assert re.search(rf"{study} +waiting +analyst +{name} +run-lr", command("studies", *north)[1])
    text = " ".join(command("studies", study, *north)[1].split())
    for words in (
        "The client 'analyst' proposed it",
        "south 30 patients has not approved",
        "2 steps of gradient descent",
        "To analyst: - the model",
        "very few steps",
        "more features (70) than samples (60)",
    ):
        assert words in text

    assert command("approve", study, *north)[0] == command("decline", study, *south)[0] == 0
    status, output, _ = command(*train)
    assert status == 3 and "declined by south" in output
    assert command("approve", study, *south)[0] == command(*train, "--out", "model.json")[0] == 0
    assert "identical result" in command(*train, "--out", "again.json")[1]
    assert (tmp_path / "model.json").read_bytes() == (tmp_path / "again.json").read_bytes()
    [listed] = [
        each for each in json.loads(command("studies", "--json", *south)[1])["studies"] if each["id"] == study
    ]
    facts = [listed[field] for field in ("state", "analyst", "dataset", "analysis", "waiting_for")]
    assert facts == ["run", "analyst", name, "run-lr", []] and listed["options"]["iterations"] == 2

    twin = json.loads(command(*train, "--seed", 1, "--json")[1])["study"]
    text = " ".join(command("studies", twin, *south)[1].split())
    assert f"From {study} (run): --seed is 1, not 0." in text and f"near twin of study {study}" in text
    assert command("studies", study, *parties.flags("stranger"))[:2] == (2, "")


def test_an_owner_is_warned_of_few_samples_beside_the_analysts_own(parties, command, files, name):
    for file, client in zip(files, ("north", "south"), strict=True):
        command("share", file, "--dataset", name, "--review", "south", *parties.flags(client))
    study = json.loads(command("run-lr", "--dataset", name, "--json", *parties.flags("south"))[1])["study"]
    [shown] = json.loads(command("studies", study, "--json", *parties.flags("north"))[1])["studies"]
    assert any("few samples beside the analyst's own: 30 against 30" in each for each in shown["warnings"])
    assert not any("few steps" in each for each in shown["warnings"])


def test_a_dry_run_needs_no_party_and_makes_all_names_public_but_no_value(command, tmp_path):
    rows = [f"p{row},{row % 2},{'ab'[row % 3 > 0]}-stage,{row + 0.125},{row * row}.5" for row in range(12)]
    (tmp_path / "private.csv").write_text("\n".join(["id,relapse,stage,age,ESR1", *rows]))
    columns = "--label", "relapse", "--covariates", "stage,age", "--features", "all"
    status, output, _ = command(
        "share", "private.csv", "--dataset", "d", "--dry-run", "--review", "x", *columns
    )
    assert status == 0 and not re.search(r"p1|private", output)
    output = output[output.index("This is a dry run") :]
    assert ".125" not in output
    for words in ("nothing was sent", "Samples: 12", "relapse", "a-stage, b-stage", "age, a number", "ESR1"):
        assert words in output


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["share", "a.csv", "--dataset", "d", "--expires", "2001-01-01"], "has already come"),
        (["terms", "--dataset", "d", "--expires", "20990101"], "as YYYY-MM-DD"),
        (["terms", "--dataset", "d", "--allow", "south", "--review", "south"], "choose one"),
        (["terms", "--dataset", "d", "--review", "nobody"], "no client named 'nobody'"),
        (["terms", "--dataset", "absent"], "north has no part"),
        (["approve", "abc"], "there is no study abc"),
        (["decline", "../x"], "cannot name a study"),
        (["run-lr", "--owners", "south"], "add --dataset"),
        (["run-lr", "--dataset", "d", "--owners", "south,"], "commas between them"),
    ],
)
def test_bad_usage(parties, command, arguments, words):
    status, output, errors = command(*arguments, *parties.flags("north"))
    assert (status, output) == (2, "") and words in errors
