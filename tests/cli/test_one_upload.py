"""Owners share their tables once, and each study chooses its outcome and uses its own complete cases."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from tests import reference
from tests.analyses.cox.support import cohort, model
from tests.service.consortium import CLIENTS, FULL_BATCH

OWNERS = "north", "south"
SURVIVAL = "--time", "days", "--event", "status"


def patients(samples=90):
    """`status` is in R's coding. `bmi`, `stage`, `relapse` and `days` have gaps, each in other rows."""
    (x, times, events), rng = cohort(samples, 3, distinct=20), np.random.default_rng(1)
    table = pd.DataFrame(
        {"sample": [f"p{row}" for row in range(samples)], "days": times, "status": events + 1}
    )
    table["age"], table["bmi"], table["smoker"] = 60 + 9 * x[:, 1], 25 + 3 * x[:, 2], x[:, 0]
    table["stage"] = rng.choice(["I", "II", "III"], samples)
    table["relapse"] = np.where(x[:, 2] + rng.logistic(size=samples) > 0, "yes", "no")
    table["seen"] = [f"2020-01-{1 + row % 28:02}" for row in range(samples)]
    for first, (name, every) in enumerate({"bmi": 6, "stage": 11, "relapse": 13, "days": 17}.items()):
        table.loc[first::every, name] = np.nan
    return table


TABLE = patients()
BINARY = TABLE.assign(relapse=TABLE.relapse.map({"no": 0, "yes": 1}), died=TABLE.status - 1)


@pytest.fixture
def share(command, parties, name):
    """Deals the rows out to the owners, who all give the same options."""

    def run(table, *options, owners=OWNERS, terms="--allow"):
        for place, owner in enumerate(owners):
            (table[owner] if isinstance(table, dict) else table[place :: len(owners)]).to_csv(
                f"{owner}.csv", index=False
            )
            flags = "--dataset", name, terms, "analyst", *parties.flags(owner)
            status, out, errors = command("share", f"{owner}.csv", *options, *flags)
            assert status == 0, errors
        return out

    return run


@pytest.fixture
def analyse(command, parties, name):
    """Gives the JSON, or the errors if another status is expected."""

    def run(*arguments, status=0, files=False):
        source = [f"{owner}.csv" for owner in OWNERS] if files else ["--dataset", name]
        got, out, errors = command(*arguments, *source, *parties.flags("analyst"), "--json")
        assert got == status, errors
        return json.loads(out) if status in (0, 3) else errors

    return run


def assert_terms(result, coef, se):
    got = pd.DataFrame(result["terms"])
    assert np.abs((got.coef - np.asarray(coef)) / np.asarray(se)).max() < 0.01
    assert np.abs(got.se / np.asarray(se) - 1).max() < 0.002


def assert_is_logit(result, formula, table=BINARY):
    wanted = smf.logit(formula, table).fit(disp=False)
    assert result["samples"] == wanted.nobs
    assert_terms(result, wanted.params, wanted.bse)


def assert_is_cox(result, columns):
    rows = BINARY.dropna(subset=["days", *columns])
    wanted = model(rows[columns].to_numpy(), rows.days.to_numpy(), rows.died.to_numpy()).fit()
    assert (result["samples"], result["samples_left_out"]) == (len(rows), len(TABLE) - len(rows))
    assert_terms(result, wanted.params, wanted.bse)


def test_the_lung_data_give_rs_fits_from_one_upload(share, analyse, real_data):
    lung = pd.read_csv(real_data / "clinical/lung.csv.gz")
    share(lung, "--covariates", "all", owners=("north", "south", "stranger"))
    cox = "run-cox", "--time", "time", "--event", "status", "--covariates"
    result = analyse(*cox, "age,sex,meal.cal,wt.loss")
    assert (result["samples"], result["samples_left_out"], result["filled"]) == (171, 57, [])
    assert_terms({"terms": result["terms"][1:2]}, [-0.46382], [0.19754])
    result = analyse(*cox, "age,sex")
    wanted = model(lung[["age", "sex"]].to_numpy(), lung.time.to_numpy(), lung.status.to_numpy()).fit()
    assert result["samples"] == 228
    assert_terms(result, wanted.params, wanted.bse)
    result = analyse("run-glm", "--label", "sex", "--positive", 2, "--covariates", "age,wt.loss,status")
    assert_is_logit(result, "I(sex - 1) ~ age + Q('wt.loss') + status", lung)


def test_the_four_heart_disease_hospitals_give_rs_fit(share, analyse, real_data):
    heart = pd.read_csv(real_data / "clinical/heart_four_hospitals.csv.gz")
    sites = [rows.drop(columns="site") for _, rows in heart.groupby("site")]
    share(
        dict(zip(CLIENTS, sites, strict=True)), "--covariates", "all", "--categorical", "cp", owners=CLIENTS
    )
    fits = pd.read_csv(real_data / "clinical/heart_four_hospitals.ref_glm.csv").set_index("model")
    for fit, more in (("no_site", []), ("site", ["--site-effects"])):
        result = analyse(
            "run-glm", "--label", "disease", "--covariates", "age,sex,cp,thalach,exang,oldpeak", *more
        )
        assert (result["samples"], result["samples_left_out"]) == (857, 63)
        assert_terms(result, fits.estimate[fit], fits.se[fit])


def test_files_and_datasets_give_the_same_fits(share, analyse, tmp_path):
    share(TABLE, "--covariates", "all")
    for files in (False, True):
        options = "--covariates", "stage,age,bmi", "--report", "report.html"
        result = analyse("run-glm", "--label", "relapse", *options, files=files)
        assert_is_logit(result, "relapse ~ stage + age + bmi")
        used, left_out = result["samples"], result["samples_left_out"]
        assert (used + left_out, result["filled"], result["classes"]) == (90, [], ["no", "yes"])
        methods = (tmp_path / "report.html").read_text(encoding="utf-8").partition("Methods")[2]
        assert (
            f"in {used} patients" in methods and f"{used} were used, and {left_out} were left out" in methods
        )
        result = analyse("run-cox", *SURVIVAL, "--positive", 2, "--covariates", "smoker,bmi", files=files)
        assert_is_cox(result, ["smoker", "bmi"])


def test_any_column_can_be_the_outcome(share, analyse, command):
    share(TABLE, "--covariates", "all")
    result = analyse(
        "run-glm", "--label", "status", "--negative", 1, "--covariates", "age", "--out", "model.json"
    )
    assert_is_logit(result, "died ~ age")
    assert result["classes"] == ["1", "not 1"]
    assert "labelled samples right" in command("predict", "model.json", "north.csv", "--label", "status")[2]
    result = analyse(
        "run-glm", "--label", "stage", "--positive", "iii", "--negative", "I", "--covariates", "bmi"
    )
    assert_is_logit(result, "late ~ bmi", BINARY.assign(late=BINARY.stage.map({"I": 0, "III": 1})))


def test_the_owners_outcome_is_the_default_and_a_column_like_any_other(share, analyse):
    share(TABLE.drop(columns="relapse"), *SURVIVAL, "--positive", 2, "--covariates", "all")
    assert_is_cox(analyse("run-cox", "--covariates", "age"), ["age"])
    result = analyse("run-glm", "--label", "smoker", "--covariates", "days,status")
    assert_is_logit(result, "smoker ~ days + died")
    assert result["terms"][2]["name"] == "status=event"
    assert_is_logit(
        analyse("run-glm", "--label", "status", "--positive", 2, "--covariates", "age"), "died ~ age"
    )
    assert "already said that '2' is the event" in analyse("run-cox", *SURVIVAL, "--positive", 1, status=2)
    assert "already said" in analyse("run-cox", *SURVIVAL, "--positive", 2, "--negative", 0, status=2)


def test_a_label_keeps_its_gaps_only_if_it_is_among_the_covariates(share, analyse):
    other = "run-glm", "--label", "smoker", "--covariates"
    share(TABLE, "--label", "relapse", "--covariates", "relapse,age,smoker")
    assert analyse(*other, "age")["samples"] == 90
    assert_is_logit(analyse(*other, "relapse"), "smoker ~ relapse")
    assert "run-lr cannot leave patients out" in analyse("run-lr", "--iterations", 1, status=2)
    share(TABLE, "--label", "relapse", "--covariates", "age,smoker")
    result = analyse(*other, "age")
    assert (result["samples"], result["samples_left_out"]) == (
        TABLE.relapse.count(),
        TABLE.relapse.isna().sum(),
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run-glm", "named no outcome; choose one with --label"),
        ("run-cox", "choose columns with --time and --event"),
        ("run-glm --label height", "north has no column 'height' for the outcome"),
        ("run-glm --label stage", "an outcome has two"),
        ("run-glm --label stage --positive IV --negative I", "must name two"),
        ("run-glm --label smoker --positive heavy", "'heavy' is none of them"),
        ("run-glm --label smoker --covariates age,smoker", "is the outcome, so leave it out"),
        ("run-scan --time days --event status", "has no use for a time"),
        ("run-cox --label relapse", "leave out --label"),
        ("run-cox --time stage --event status", "a time must be a number"),
        ("run-cox --time days --event relapse --strata relapse", "cannot divide the samples"),
        ("run-glm --label status --covariates age", "neither 0 nor 1; name the class with --positive"),
        ("run-glm --label days --positive 3 --covariates age", "more than one value besides"),
    ],
)
def test_an_outcome_that_does_not_fit_is_refused(share, analyse, arguments, message):
    share(TABLE, "--covariates", "all", owners=["north"])
    assert message in analyse(*arguments.split(), status=2)


def test_an_event_is_not_pooled_with_a_column_in_another_coding(share, analyse):
    share(TABLE, *SURVIVAL, "--positive", 2, "--covariates", "age", owners=["north"])
    share(TABLE, "--covariates", "all", owners=["south"])
    assert "may not be coded alike" in analyse("run-cox", *SURVIVAL, "--covariates", "age", status=2)


@pytest.mark.parametrize("complete", [0, 19])
def test_the_floor_on_samples_counts_other_owners_complete_cases(share, analyse, complete):
    table = TABLE.assign(age=TABLE.age.where(TABLE.index < complete))
    share({"north": table, "analyst": TABLE}, "--covariates", "all", owners=["north", "analyst"])
    errors = analyse("run-glm", "--label", "smoker", "--covariates", "age", status=2)
    assert "too few patients have the outcome and all the covariates" in errors


def test_what_an_owner_filled_or_left_out_is_said(share, analyse, command, parties, name, tmp_path):
    columns = "--covariates", "age,bmi,smoker"
    share(TABLE[::2], *columns, "--missing", "mean", owners=["north"])
    share(
        TABLE[1::2].assign(age=TABLE.age.where(TABLE.index > 3)),
        *columns,
        "--missing",
        "drop",
        owners=["south"],
    )
    fit = "run-glm", "--label", "smoker", "--covariates"
    result, said = analyse(*fit, "age,bmi"), "Gaps in bmi were filled with the site's own mean, by north."
    assert (result["samples"], result["samples_left_out"], result["filled"]) == (88, 2, [said])
    assert analyse(*fit, "age")["filled"] == []
    out = command(*fit, "bmi", "--dataset", name, "--report", "report.html", *parties.flags("analyst"))[1]
    methods = (tmp_path / "report.html").read_text(encoding="utf-8").partition("Methods")[2]
    for text in (out, methods.replace("&#x27;", "'")):
        assert (
            said in text and "88 were used, and 2 were left out" in text and "The owners left out 2" in text
        )


def test_genes_are_filled_alike_in_files_and_parts_unless_the_fit_has_no_penalty(share, analyse):
    table = TABLE[["sample", "smoker", "stage", "bmi"]].assign(age=TABLE.age.where(TABLE.index != 5))
    reading = "--label", "smoker", "--covariates", "stage", "--features", "all"
    share(table, *reading)
    results = analyse("run-scan"), analyse("run-scan", *reading, files=True)
    for result, whom in zip(
        results, ("by north and south.", "when the analyst's files were read."), strict=True
    ):
        assert result["filled"] == [f"Gaps in the features were filled with the site's own mean, {whom}"]
        assert result["samples"] == table.stage.count()
    assert np.allclose(*([row["z"] for row in result["terms"]] for result in results), atol=2e-4)
    result = analyse("run-glm", *reading, files=True)
    assert_is_logit(result, "smoker ~ stage + bmi + age", table)
    assert result["filled"] == []


def test_run_lr_takes_the_sites_mean_for_a_gap_and_says_so(share, analyse, tmp_path):
    share(TABLE, "--label", "smoker", "--covariates", "age,bmi,stage")
    train = "run-lr", "--iterations", 20, "--batch-size", FULL_BATCH, "--covariates"
    result = analyse(*train, "age,bmi", "--out", "model.json")
    assert result["samples"] == 90 and result["filled"] == [
        "Gaps in bmi were filled with the site's own mean, by north."
    ]
    x = TABLE[["age", "bmi"]].groupby(TABLE.index % 2).transform(lambda column: column.fillna(column.mean()))
    saved = json.loads((tmp_path / "model.json").read_text())
    wanted = reference.scores(x.to_numpy(), TABLE.smoker.to_numpy(), iterations=20)
    assert reference.relative_error(x.to_numpy() @ saved["coef"] + saved["intercept"], wanted) < 1e-3
    assert "cannot be filled" in analyse(*train, "age,stage", status=2)


def test_the_parties_store_and_say_the_same_whatever_the_gaps(share, parties, command, name):
    def held(table):
        share(table, "--covariates", "all", owners=["north"])
        newest = (
            max(parties.records(party, "part.*[0-9a-f]"), key=lambda path: path.stat().st_mtime_ns)
            for party in range(3)
        )
        sizes = sorted(
            max(each.stat().st_size for each in path.parent.glob(f"{path.stem}*")) for path in newest
        )
        output = command("share", "north.csv", "--covariates", "all", "--dataset", name, "--dry-run")[1]
        return sizes, output.partition("This is a dry run")[2]

    sizes, public = held(TABLE)
    assert held(TABLE.ffill().bfill()) == (sizes, public)
    assert "Columns that may have gaps: days, status, age" in public and "seen" not in public


def test_an_owner_approves_one_outcome_and_reads_that_patients_are_left_out(share, analyse, command, parties):
    share(TABLE, "--covariates", "all", owners=["north"], terms="--review")
    fit = "run-glm", "--label", "status", "--covariates", "bmi", "--positive"
    study = analyse(*fit, 2, status=3)["study"]
    text = " ".join(command("studies", study, *parties.flags("north"))[1].split())
    assert "chose the outcome 'status', with '2' as the positive class" in text
    assert "left out in secret" in text and "the number of patients that were used" in text
    assert command("approve", study, *parties.flags("north"))[0] == 0
    first, again = analyse(*fit, 2), analyse(*fit, 2)
    assert again["repeated"] and again["samples"] == first["samples"] == TABLE.bmi.count()
    assert analyse(*fit, 1, status=3)["study"] != study
    assert all(entry.get("samples") != first["samples"] for entry in parties.audit(0)[-8:])


def test_names_that_differ_only_in_letter_case_are_two_columns(share, analyse):
    table = BINARY.dropna(subset="days").rename(columns={"days": "t", "smoker": "T", "relapse": "DIED"})
    rows, outcome = table.dropna(subset="DIED"), ("--time", "t", "--event", "died")
    share(table[["sample", "t", "died", "T", "DIED"]], *outcome, "--covariates", "all")
    wanted = model(table[["T"]].to_numpy(), table.t.to_numpy(), table.died.to_numpy()).fit()
    for options, files in (((), False), (outcome, False), (outcome, True)):
        assert_terms(
            analyse("run-cox", *options, "--covariates", "T", files=files), wanted.params, wanted.bse
        )
    assert_is_logit(analyse("run-glm", "--label", "DIED", "--covariates", "all"), "DIED ~ died + t + T", rows)


def test_a_rare_value_of_any_column_is_no_outcome_and_a_rare_label_no_covariate(share, analyse):
    table = TABLE.assign(rare=1 * (TABLE.index == 7), hiv=1 + (TABLE.index == 9))
    share(table, "--label", "hiv", "--positive", 2, "--covariates", "age,rare,smoker", owners=["north"])
    for analysis in ("run-lr", "run-glm"):
        assert "a class has fewer" in analyse(analysis, "--label", "rare", "--covariates", "age", status=2)
    assert "a level of" in analyse("run-glm", "--label", "smoker", "--covariates", "hiv", status=2)


def test_a_refusal_does_not_tell_whether_one_patient_has_a_value(share, analyse):
    share(TABLE.assign(dose=[50] * 19 + [87.5] + [1] * 70), "--covariates", "age,dose", owners=["north"])
    probe = "run-glm", "--covariates", "age", "--label", "dose", "--negative", 50, "--positive"
    held, absent = (analyse(*probe, dose, status=2).splitlines()[-1] for dose in (87.5, 87.6))
    assert held == absent and "too few patients" in held


def test_a_feature_that_serves_as_a_covariate_is_not_said_to_have_had_gaps(share, analyse):
    share(TABLE[["sample", "smoker", "age", "bmi"]], "--label", "smoker", owners=["north"])
    [said] = analyse("run-glm", "--covariates", "age")["filled"]
    assert said.startswith("Gaps in the features were")
