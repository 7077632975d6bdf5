"""The analyst's own rows count towards no floor, and are always warned of."""

import numpy as np
import pandas as pd
import pytest

from aby3async import InputError
from tests.service.consortium import options
from tests.service.review.support import cox, glm, patients, scan

MADE_UP = "Made-up rows can draw out a single patient's"


def with_each_label(table):
    """Such rows cancel, so they add nothing but their number."""
    return pd.concat([table.assign(label=0), table.assign(label=1)])


async def test_rows_that_cancel_do_not_buy_a_term_for_each_patient(clinic):
    await clinic.share("north", patients(100, snps=100))
    await clinic.share("analyst", with_each_label(patients(100, 1, snps=100)))
    with pytest.raises(InputError, match="at least 300 samples of other owners, not 100"):
        await clinic.run(glm(features="all"))
    assert await clinic.parties.north.studies() == []


async def test_a_ridge_that_is_padded_so_is_warned_of(clinic):
    await clinic.share("north", patients(200, snps=200))
    await clinic.share("analyst", with_each_label(patients(200, 1, snps=200)))
    said = await clinic.warnings("north", glm(features="all", l2=1.0))
    assert f"400 rows of the analyst's own, which nobody can check. {MADE_UP}" in said
    assert (
        "(200) for its samples beside the analyst's own (200)" in said and "work out their outcomes" in said
    )


@pytest.mark.parametrize(
    ("column", "usual", "rare", "words"),
    [
        ("stage", "I", "IV", "a level of a categorical covariate"),
        pytest.param("smoker", 0, 1, "a rare value of a column,", marks=pytest.mark.slow),
        pytest.param("smoker", 1, 2, "a rare value of a column,", marks=pytest.mark.slow),
    ],
)
async def test_four_rows_do_not_fill_up_a_level_of_one_patient(clinic, column, usual, rare, words):
    north, own = patients(60, snps=20), patients(5, 1, snps=20)
    await clinic.share("north", north.assign(**{column: [rare] + [usual] * 59}))
    own[[f"rs{snp}" for snp in range(20)]] = 300
    # A third value among its own rows must not hide that the others have only two.
    await clinic.share("analyst", own.assign(**{column: [rare] * 4 + [usual if column == "stage" else 7]}))
    assert MADE_UP in await clinic.warnings("north", scan(column))
    with pytest.raises(InputError, match=f"{words} has fewer patients"):
        await clinic.run(scan(column))


@pytest.mark.parametrize("gaps", [False, pytest.param(True, marks=pytest.mark.slow)])
async def test_a_scan_tests_no_value_that_is_rare_among_the_others(clinic, gaps):
    north, own = patients(200, snps=6), patients(100, 1, snps=6)
    for carriers in range(5):
        north[f"rs{carriers}"] = 1 * (np.arange(200) < carriers)
    if gaps:
        north.loc[3, "age"] = np.nan
    await clinic.share("north", north, gaps=gaps)
    await clinic.share("analyst", own, gaps=gaps)
    rows = (await clinic.run(scan("age"))).findings.table()
    header, *rows = rows
    tested = {row[0] for row in rows if row[list(header).index("z")] is not None}
    assert tested == {"rs3", "rs4", "rs5"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [glm("age"), cox("age"), options(3, covariates=("age",), label="smoker")],
    ids=["glm", "cox", "lr"],
)
async def test_its_rows_do_not_fill_up_a_class(clinic, asked):
    rare = 1 * (np.arange(60) < 2)
    await clinic.share("north", patients(60).assign(label=rare, smoker=rare))
    await clinic.share("analyst", patients(30, 1))
    with pytest.raises(InputError, match="your own do not count"):
        await clinic.run(asked)


@pytest.mark.slow
async def test_a_level_or_a_class_of_its_own_describes_nobody_else(clinic):
    await clinic.share("north", patients(60).assign(label=0))
    await clinic.share("analyst", patients(30, 1).assign(stage="IV"))
    assert (await clinic.run(glm("age"))).model
    await clinic.share("north", patients(60))
    assert "stage=IV" in (await clinic.run(glm("stage"))).plan.columns


@pytest.mark.slow
async def test_its_rows_do_not_tell_whether_anybody_has_a_value(clinic):
    await clinic.share("north", patients(60).assign(age=[93.5] + [50] * 59))
    await clinic.share("analyst", patients(30, 1).assign(age=[93.5, 94.5, 50] * 10))
    for age in ("93.5", "94.5"):
        with pytest.raises(InputError, match="too few patients have the outcome"):
            await clinic.run(glm("bmi", label="age", positive=age, negative="50"))


@pytest.mark.slow
async def test_terms_are_counted_against_the_others_patients_without_gaps(clinic):
    north = patients(100, snps=9)
    north.loc[25:, "age"] = np.nan
    await clinic.share("north", north, gaps=True)
    await clinic.share("analyst", patients(100, 1, snps=9), gaps=True)
    with pytest.raises(InputError, match="too few patients have the outcome"):
        await clinic.run(glm("age", features="all", few_patients=True))
    assert (await clinic.run(glm("age", few_patients=True))).patients.used == 125


async def test_a_batch_must_hold_enough_of_the_others(clinic):
    await clinic.share("north", patients(30))
    await clinic.share("analyst", patients(270, 1))
    with pytest.raises(InputError, match="at least 8 samples of other owners, not 3"):
        await clinic.run(options(20, batch_size=32, covariates=("age",)))
    await clinic.propose(options(20, batch_size=80, covariates=("age",)))


@pytest.mark.slow
async def test_no_calibration_group_is_filled_up_around_one_patient(clinic):
    north = patients(100)
    await clinic.share("north", north)
    await clinic.share("analyst", patients(50, 1))
    assert len((await clinic.run(glm("age", cv=5))).findings.groups) == 10

    risky = north.assign(age=north.age + 10 * north.label)
    risky.loc[0, "age"] = 120
    await clinic.share("north", risky)
    await clinic.share("analyst", patients(20, 1).assign(age=np.arange(111, 131), label=1))
    findings = (await clinic.run(glm("age", cv=5))).findings
    assert findings.groups == [] and "no ROC or calibration curve" in findings.warnings()[0]


async def test_a_floor_takes_away_no_result_that_was_given(clinic):
    await clinic.share("north", patients(60))
    first = await clinic.run(glm("age"))
    await clinic.parties.halt()
    await clinic.parties.serve(min_samples=100)
    assert (await clinic.run(glm("age"))).model == first.model
    with pytest.raises(InputError, match="at least 100 samples"):
        await clinic.run(glm("bmi"))
