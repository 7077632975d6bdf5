"""The parties say which of a study's columns seems to differ at some site, and no more."""

import numpy as np
import pytest

from aby3async import InputError
from tests.service.consortium import options
from tests.service.review.conftest import clinic
from tests.service.review.support import cox, glm, patients, scan

__all__ = ["clinic"]

NORTH, SOUTH = patients(120, 1, snps=40), patients(80, 2, snps=40)
FEATURES = [f"rs{snp}" for snp in range(40)]
slow = pytest.mark.slow


async def unlike(clinic, south, asked, north=NORTH):
    await clinic.share("north", north, gaps=True)
    await clinic.share("south", south, gaps=True)
    result = await clinic.run(asked(diagnostics=True))
    assert any("code or scale it differently" in phrase for phrase in result.revealed.client)
    return [each.partition(" seem")[0] for each in result.cautions if "at some site" in each]


async def test_each_column_has_its_own_bit(clinic):
    south = SOUTH.assign(days=SOUTH.days / 30, smoker=SOUTH.smoker + 1, age=SOUTH.age + 5, stage="II")
    found = await unlike(clinic, south, lambda **given: cox("age", "stage", "bmi", "smoker", **given))
    assert found == ["'days'", "'stage'", "'smoker'"]


@slow
@pytest.mark.parametrize(
    ("change", "asked", "expected"),
    [
        ({}, lambda **given: scan("age", "stage", site_effects=True, **given), []),
        ({"bmi": np.nan}, lambda **given: glm("age", "bmi", **given), ["'bmi'"]),
        ({"bmi": SOUTH.bmi * 1e8}, lambda **given: options(3, covariates=("bmi",), **given), ["'bmi'"]),
        ({"bmi": [9e4] * 4 + [26] * 76, "age": -SOUTH.age}, lambda **given: scan("age", **given), ["'age'"]),
        ({"rs1": 10 * SOUTH.rs1 + 5}, lambda **given: glm(features=("rs0", "rs1"), **given), ["'rs1'"]),
        ({"rs1": 10 * SOUTH.rs1 + 5}, lambda **given: scan("age", **given), []),
        (dict(2 ** (SOUTH[FEATURES] + 3)), lambda **given: scan("age", **given), ["most features"]),
    ],
)
async def test_kinds_of_difference(clinic, change, asked, expected):
    assert await unlike(clinic, SOUTH.assign(**change), asked) == expected


@slow
async def test_an_inverted_outcome_shows_but_a_handful_of_patients_does_not(clinic):
    north, south = (each.assign(label=1 * (np.arange(len(each)) % 4 == 0)) for each in (NORTH, SOUTH))
    inverted = south.assign(label=1 - south.label)
    assert await unlike(clinic, inverted, lambda **given: glm("age", **given), north) == ["'label'"]
    few = south[:4].assign(age=900)
    assert await unlike(clinic, few, lambda **given: glm("age", **given), north) == []


async def test_a_study_that_was_approved_without_the_comparison_stays_without_it(clinic):
    await clinic.share("north", NORTH)
    await clinic.share("south", SOUTH.assign(age=SOUTH.age * 12))
    id = (await clinic.propose(glm("age"))).study
    for owner in (clinic.parties.north, clinic.parties.south):
        await owner.approve(id)
    result = await clinic.parties.analyst.train("d", glm("age", diagnostics=True))
    assert (result.study, result.warnings) == (id, []) and "does not compare" in result.plan.notes[0]
    assert not any("differently" in phrase for phrase in result.revealed.client)


@slow
async def test_a_category_is_a_number_only_where_it_has_no_values(clinic):
    await clinic.share("north", NORTH, gaps=True)
    await clinic.share("south", SOUTH.assign(stage=np.nan), gaps=True)
    result = await clinic.run(glm("age", "stage"))
    assert result.patients.used == len(NORTH) and "all patients of south are left out" in result.warnings[0]
    await clinic.share("south", SOUTH.assign(stage=SOUTH.smoker), gaps=True)
    with pytest.raises(InputError, match="a number at one owner but categorical at another"):
        await clinic.run(glm("age", "stage"))
