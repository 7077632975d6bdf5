"""Owners are warned of studies that can be subtracted from each other, and of no ordinary model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from aby3async import InputError, Recipe
from aby3async._analyses.contract import Plan
from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._analyses.descent.analysis import DescentAnalysis
from aby3async._service.review.size import size_warnings
from tests.service.consortium import options
from tests.service.review.support import cox, glm, patients, scan

NORTH, SOUTH = patients(150, 1, snps=40), patients(130, 2, snps=40)
UPLOADS = "They use two uploads of north's, whose patients may differ by only a few"


@pytest.fixture
async def clinic(clinic):
    await clinic.share("north", NORTH, gaps=True)
    await clinic.share("south", SOUTH, gaps=True)
    return clinic


async def test_ordinary_models_draw_no_warning(clinic):
    models = [
        glm("age", "bmi", "stage"),
        glm("age", "stage"),
        cox("age", "stage"),
        glm("age", "stage", owners=("north",)),
    ]
    for asked in models:
        assert await clinic.warnings("north", asked) == ""
    await clinic.run(models[0])
    assert await clinic.warnings("south", models[1]) == await clinic.warnings("analyst", models[1]) == ""
    await clinic.share("north", patients(250, 3, snps=40), gaps=True)
    assert await clinic.warnings("north", models[0]) == ""


async def test_options_that_change_nothing_hide_no_upload_that_lacks_one_patient(clinic):
    first = (await clinic.run(scan("age"))).study
    await clinic.share("north", NORTH[1:], gaps=True)
    said = await clinic.warnings("north", scan("age", top=10_000, intersect=True))
    assert f"near twin of study {first}. {UPLOADS}" in said


async def test_nor_does_another_dataset_analysis_or_name_for_the_outcome(clinic):
    first = (await clinic.propose(glm("age"))).study
    await clinic.share("north", NORTH[1:], "e")
    await clinic.share("analyst", patients(4).rename(columns={"label": "harmless"}), "e", label="harmless")
    said = await clinic.warnings("north", glm("bmi", l2=0.0), "e")
    assert f"near twin of study {first} of the dataset d. {UPLOADS}" in said
    spelt, _ = await clinic.parties.north.study((await clinic.propose(glm("age", positive="1"), "e")).study)
    assert "harmless" not in repr(spelt)
    assert {study.proposal.outcome for study in await clinic.parties.north.studies()} == {"label"}


async def test_an_owner_of_one_patient_is_warned_of_the_study_that_it_will_never_see(clinic):
    await clinic.share("stranger", patients(1, 3, snps=40), gaps=True)
    said = await clinic.warnings("stranger", scan("age"))
    assert "stranger's part has only 1 patient. A near twin of this study without that part" in said
    assert "near twin" not in await clinic.warnings("north", scan("age"))
    assert "near twin" in await clinic.warnings("north", scan("age", owners=("north", "south")))
    assert "has only 1 patient" in await clinic.warnings("stranger", glm("age"))


@pytest.mark.parametrize(
    "wide", [scan, lambda *names: glm(*names, features="all", l2=1.0)], ids=["scan", "ridge"]
)
async def test_a_gap_in_a_covariate_makes_wide_results_twins(clinic, wide):
    await clinic.propose(wide("age"))
    for owner in ("north", "south"):
        assert "Gaps in their covariates" in await clinic.warnings(owner, wide("age", "bmi"))


async def test_only_an_owners_own_refusal_makes_a_twin_harmless(clinic):
    first = (await clinic.propose(glm("age", cv=5))).study
    await clinic.parties.south.decline(first)
    assert f"near twin of study {first}" in await clinic.warnings("north", glm("age", cv=5, seed=1))
    assert await clinic.warnings("south", glm("age", cv=5, seed=1)) == ""


async def test_many_small_models_add_up(clinic):
    said = [
        await clinic.warnings("north", glm(features=tuple(f"rs{snp}" for snp in range(start, start + 10))))
        for start in (0, 10, 20)
    ]
    assert said[:2] == ["", ""] and "it uses 30 columns of 280 patients" in said[2]


@pytest.mark.slow
@pytest.mark.parametrize("kept", [(30, 10), (150, 1)])
async def test_gaps_leave_few_patients_only_if_the_owners_were_warned(clinic, kept):
    for owner, table, count in zip(("north", "south"), (NORTH, SOUTH), kept, strict=True):
        await clinic.share(owner, table.assign(bmi=table.bmi.where(np.arange(len(table)) < count)), gaps=True)
    assert await clinic.warnings("south", glm("bmi")) == ""
    with pytest.raises(InputError, match="--few-patients"):
        await clinic.run(glm("bmi"))
    asked = replace(glm("bmi"), few_patients=True)
    assert "far fewer patients than are listed" in await clinic.warnings("south", asked)
    assert (await clinic.run(asked)).patients.used == sum(kept)


async def test_a_secret_cox_model_is_declared_to_give_its_coefficients(clinic):
    study, _ = await clinic.parties.north.study(
        (await clinic.propose(cox("age", "bmi", keep_secret="m"))).study
    )
    shown = study.proposal.revealed
    assert any("and so the coefficients" in phrase for phrase in shown.client)
    assert not any(word in " ".join(shown.not_opened) for word in ("coefficient", "model", "score"))


@pytest.mark.parametrize(
    ("samples", "features", "gaps", "words"),
    [
        (40, 20_000, False, "more features"),
        (200, 40, False, "many terms"),
        (200, 7, True, "far fewer patients"),
    ],
)
def test_a_penalised_fit_is_warned_of_by_its_size(samples, features, gaps, words):
    plan = Plan(
        owners={"north": samples}, features=tuple(map(str, range(features))), classes=("0", "1"), gaps=gaps
    )
    assert words in size_warnings(glm(l2=1.0), plan)[0]
    assert size_warnings(glm(l2=1.0), replace(plan, owners={"north": 10 * features}, gaps=False)) == []


async def test_strata_and_batches_hide_no_twin(clinic):
    await clinic.propose(cox("age", "bmi"))
    stratified = replace(cox("age", "bmi"), analysis=CoxAnalysis(strata="stage"))
    assert "near twin" in await clinic.warnings("north", stratified)
    assert await clinic.warnings("north", options(200, 32, covariates=("age", "bmi"))) == ""
    assert await clinic.warnings("north", options(200, 32, covariates=("age",))) == ""
    assert "near twin" in await clinic.warnings("north", options(200, 33, covariates=("age", "stage")))


async def test_a_descent_that_forgets_all_but_its_last_batch_is_warned_of(clinic):
    recipe = Recipe(learning_rate=0.001, l2=1000, batch_size=8, iterations=1204)
    asked = replace(options(covariates=("age",)), analysis=DescentAnalysis(recipe=recipe))
    assert "forget all but about 1 step" in await clinic.warnings("north", asked)


async def test_rows_with_gaps_do_not_pass_for_many_new_patients_in_a_scan(clinic):
    await clinic.propose(scan("age"))
    await clinic.share(
        "north", pd.concat([NORTH, patients(25, 4, snps=40).assign(age=np.nan)]), "e", gaps=True
    )
    assert UPLOADS in await clinic.warnings("north", scan("age"), "e")


async def test_many_outcomes_add_up_too(clinic):
    await clinic.share("north", NORTH[:60], "e")
    said = [await clinic.warnings("north", glm("age", label=f"rs{snp}"), "e") for snp in range(7)]
    assert "Together with" not in said[5] and "it uses 7 columns of 60 patients" in said[6]


async def test_a_part_that_could_not_stand_alone_is_warned(clinic):
    await clinic.share("stranger", patients(600, 5, snps=40))
    await clinic.share("south", SOUTH[:100])
    assert "if the analyst knows the other parts" in await clinic.warnings("south", glm(features="all"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (glm("age", features=("rs0",), l2=0.1), "a rare value"),
        (options(200, covariates=("age", "stage")), "a rare value"),
        (cox("age", "bmi"), "a rare value"),
        (options(200, covariates=("age",), owners=("south",)), "a class has"),
    ],
    ids=["penalised", "level", "dose", "class"],
)
async def test_no_column_sets_a_patient_apart_unless_the_owners_were_warned(clinic, asked, words):
    odd = np.arange(len(NORTH)) < 1
    await clinic.share(
        "north", NORTH.assign(rs0=2 * odd, bmi=20 + 50 * odd, stage=np.where(odd, "IV", "I")), gaps=True
    )
    await clinic.share("south", SOUTH.assign(rs0=0, bmi=20, stage="I", label=1 * (np.arange(130) < 2)))
    assert await clinic.warnings("south", asked) == ""
    with pytest.raises(InputError, match=words):
        await clinic.run(asked)
    assert "sets one or two apart" in await clinic.warnings("south", replace(asked, few_patients=True))
