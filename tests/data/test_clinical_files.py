"""Kinds of clinical file that read without an error and would give a wrong model, beside sound ones."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aby3async._data import arrange
from aby3async._data.formats.frames import table_of
from aby3async._data.levels import in_order, level_warnings
from aby3async._data.options import DataOptions
from aby3async._data.patients import read_patients
from aby3async._data.pool import pool
from aby3async._data.terms import plan_design
from aby3async._data.together import read_together
from aby3async._errors import InputError
from aby3async._service.client.rows import table_of as header_of

SIZE = 60
ROWS = np.arange(SIZE)
SURVIVAL = {"time": "days", "event": "dead"}


def cohort(seed=0, **columns):
    rng = np.random.default_rng(seed)
    usual = {
        "patient_id": [f"p{seed}-{row}" for row in ROWS],
        "label": rng.integers(2, size=SIZE),
        "age": rng.integers(35, 85, SIZE),
        "sex": rng.choice(["F", "M"], SIZE),
        "days": np.ceil(rng.exponential(600, SIZE)),
        "dead": rng.integers(2, size=SIZE),
    }
    return pd.DataFrame(usual).assign(**columns)


@pytest.fixture
def pooled(write):
    def read(*frames, covariates="age,sex", **options):
        files = [write(frame.to_csv(index=False)) for frame in frames]
        return pool(
            read_together(files, DataOptions(covariates=(covariates,), complete_cases=True, **options))
        )

    return read


def warnings(sites):
    return " ".join(note for site in sites for note in site.notes if note.startswith("warning: "))


def with_first(column, *values):
    return np.concatenate([values, column[len(values) :]])


@pytest.mark.parametrize("name", ["CNSR", "censored", "os_cens", "Alive", "relapse_free"])
def test_a_name_that_says_censored_needs_the_event_named(pooled, name):
    frame = cohort().rename(columns={"dead": name})
    with pytest.raises(InputError, match="give --positive 0"):
        pooled(frame, time="days", event=name)
    [site] = pooled(frame, time="days", event=name, positive="0")
    assert site.survival.events.tolist() == (1 - frame[name]).tolist()


def test_a_site_with_nothing_but_events_takes_the_others_coding(pooled):
    assert pooled(cohort(dead=1), cohort(1), **SURVIVAL)[0].survival.events.all()


def test_a_class_that_one_site_calls_otherwise(pooled):
    frames = [
        cohort(seed, label=np.where(ROWS % 2, "case", name)) for seed, name in enumerate(["control", "ctrl"])
    ]
    sites = pooled(*frames, positive="case", negative="control")
    assert "no patient here has 'control'" in warnings(sites) and sites[1].left_out == SIZE / 2
    with pytest.raises(InputError, match="no site has 'contrl'"):
        pooled(*frames, positive="case", negative="contrl")


@pytest.mark.parametrize("dates", [20180101 + ROWS % 28, 1012018 + ROWS % 28 * 10**6, ["3 Jan 2018"] * SIZE])
def test_dates_are_no_times(pooled, dates):
    with pytest.raises(InputError, match="'days' holds dates"):
        pooled(cohort(days=dates), **SURVIVAL)


@pytest.mark.parametrize(
    "dates", [43101 + 30 * ROWS, 21000 + 20 * ROWS, 2005 + ROWS % 12, 1.5e9 + 1e6 * ROWS]
)
def test_counts_of_days_since_an_epoch_are_suspect(pooled, dates):
    assert "'days' looks like dates" in warnings(pooled(cohort(days=dates), **SURVIVAL))
    assert "'VisitDate' looks like dates" in warnings(pooled(cohort(VisitDate=dates), covariates="VisitDate"))


@pytest.mark.parametrize(
    "heading", ["study_id", "USUBJID", "PATID", "eid", "id", "Record ID", "subject", "RID", "NHS number"]
)
@pytest.mark.parametrize("first", ["visit", "visit_date"])
def test_a_patient_in_several_rows(pooled, heading, first):
    frame = cohort().drop(columns="patient_id")
    frame.insert(0, first, [f"{2000 + row}-01-01" if "date" in first else f"v{row}" for row in ROWS])
    frame[heading] = 1000 + ROWS % 20
    with pytest.raises(InputError, match=f"'{heading}' names 20 patients in 60 rows"):
        pooled(frame)
    assert "names 20 patients" in warnings(pooled(frame, id_column="none"))
    assert "names 20 patients" in warnings(
        pooled(frame.rename(columns={first: "sample"}).assign(sample=ROWS))
    )
    assert not warnings(pooled(frame, drop=(heading,)))
    assert not warnings(pooled(frame.assign(**{heading: ROWS % 2})))


def test_plinks_ids_name_a_person_together(read):
    site = read("FID IID PC1 label\n1 1 0.5 0\n1 2 0.7 1\n2 1 0.1 0\n")
    assert (site.samples, site.features) == (["1_1", "1_2", "2_1"], ["PC1"])


@pytest.mark.parametrize(("shared", "covariates"), [(SIZE, "sex"), (10, "age,sex"), (1, "age,sex,days")])
def test_patients_in_two_files(pooled, shared, covariates):
    with pytest.raises(InputError, match="sample 'p0-0' is in both"):
        pooled(cohort(), pd.concat([cohort(1), cohort()[:shared]]), covariates=covariates)


def test_one_id_whose_few_values_agree_is_suspect(pooled):
    assert "very values of 1 patient" in warnings(pooled(cohort(), pd.concat([cohort(1), cohort()[:1]])))


def test_serial_dates_under_any_name_are_suspect(pooled):
    assert "'x' looks like dates" in warnings(pooled(cohort(x=43101 + 30 * ROWS), covariates="x"))


def test_bands_beside_a_number_are_levels_but_a_limit_of_detection_is_not(pooled):
    [site] = pooled(cohort(x=np.resize(["0", "1-3", "4+"], SIZE)), covariates="x")
    assert next(iter(site.covariates)).levels == ("0", "1-3", "4+")
    with pytest.raises(InputError, match="qualifier"):
        pooled(cohort(x=np.resize(["<0.1", "0.2", "0.3"], SIZE)), covariates="x")


def test_a_copy_under_other_ids(pooled):
    copy = cohort()[::-1].assign(patient_id=cohort(1).patient_id)
    assert "very values of 60 patients" in warnings(pooled(cohort(), copy, covariates="age,days"))


@pytest.mark.parametrize("covariates", ["sex", "sex,dead", "age,sex"])
def test_sites_that_sort_and_number_their_patients_share_none(pooled, covariates):
    order = ["label", *covariates.split(",")]
    frames = [cohort(seed).sort_values(order).assign(patient_id=ROWS) for seed in range(6)]
    assert not warnings(pooled(*frames, covariates=covariates))


@pytest.mark.parametrize("codes", [[999] * 3, [999], [-9], [-99, -99], [9999], [998, 999]])
def test_a_code_for_a_gap(pooled, write, codes):
    frame = cohort(age=lambda frame: with_first(frame.age, *codes))
    assert f"{codes[-1]} in 'age' looks like a code" in warnings(pooled(frame))
    assert not warnings(pooled(frame, na=tuple(map(str, codes))))
    for patients in (frame, frame[: len(codes)]):
        site = read_patients(write(patients.to_csv(index=False)), DataOptions(), ["age"])
        assert f"{codes[-1]} in 'age' looks like a code" in warnings([site])


@pytest.mark.parametrize(
    ("column", "suspect"),
    [
        (with_first(ROWS % 2, 9, 9), True),
        (with_first(40 + ROWS % 50, 99, 99), False),
        (with_first(ROWS % 20 - 8, -9), False),
        (with_first(ROWS * 7, 999), False),
        (with_first(ROWS % 7, 9), False),
        (with_first(40 + ROWS % 50, -1, -3), True),
        (with_first(ROWS % 20, -1), False),
        (ROWS % 2 * 2 - 1, False),
    ],
)
def test_a_code_lies_apart(pooled, column, suspect):
    assert bool(warnings(pooled(cohort(x=column), covariates="x"))) == suspect


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        (["never", "former", "current"], ["never", "ex", "current"], "'former' at file1.csv but 'ex' at"),
        ([0, 1, 2, 3], [1, 2, 3, 4], "'x' has other codes"),
        (list(range(150, 300, 5)), [0, 0, 180, 240], "'x' is often 0 here"),
        (list(range(50, 100)), [2.2 * kg for kg in range(50, 100)], "'x' is on another scale"),
        (["a", "b", "c"], ["a", "b"], ""),
        (["north"], ["south"], ""),
        ([0, 1, 2], [0, 1], ""),
    ],
)
def test_sites_that_code_a_column_differently(pooled, ours, theirs, words):
    frames = (cohort(seed, x=np.resize(values, SIZE)) for seed, values in enumerate([ours, theirs]))
    found = warnings(pooled(*frames, covariates="x"))
    assert words in found and bool(words) == bool(found)


@pytest.mark.parametrize(("factor", "suspect"), [(1 / 7, True), (12, True), (1.5, False)])
def test_units_of_time(pooled, factor, suspect):
    sites = pooled(cohort(), cohort(1, days=lambda frame: frame.days * factor), **SURVIVAL)
    assert ("the times in 'days'" in warnings(sites)) == suspect


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["250", "250.0", "250.00", "250.1"], ("250", "250.0", "250.00", "250.1")),
        (["01", "1", "10"], ("01", "1", "10")),
        (["0.5", "1.0", "2.0"], ("0.5", "1", "2")),
        (["1.00", "2.00", "2"], ("1", "2")),
    ],
)
def test_codes_keep_their_digits(pooled, cells, levels):
    [site] = pooled(cohort(x=np.resize(cells, SIZE)), covariates="x", categorical=("x",))
    assert next(iter(site.covariates)).levels == levels


def test_a_number_that_two_sites_spell_differently_is_refused(pooled):
    frames = (cohort(seed, x=np.resize([half, "1"], SIZE)) for seed, half in enumerate(["0.5", "0.50"]))
    with pytest.raises(InputError, match=r"'0.5' at .* but '0.50' at"):
        header_of(pooled(*frames, covariates="x", categorical=("x",)), log2=False)


def test_names_with_commas_and_equals_signs(pooled):
    bands = np.resize(["<65", ">=65"], SIZE)
    names = {"Fat, kg": ROWS, "Lean, kg": ROWS % 3, "Had (choice=a)": bands, "Had (choice=b)": bands}
    references = "Had (choice=a)=>=65", "Had (choice=b)=<65", "Lean, kg=2"
    [site] = pooled(
        cohort(**names), covariates=",".join(names), categorical=("Lean, kg",), reference=references
    )
    terms = ["Fat, kg", "Lean, kg=0", "Lean, kg=1", "Had (choice=a)=<65", "Had (choice=b)=>=65"]
    assert plan_design({"a": list(site.covariates)}).terms == terms


def test_samples_that_are_dropped_by_name_are_counted(pooled):
    assert pooled(cohort(), drop=("p0-3", "days"))[0].left_out == 1


def test_a_files_own_levels_give_the_order_and_are_no_gaps(monkeypatch):
    def open_file(path, *_):
        own = ["placebo", "high"] if path.name == "a" else ["Unknown", "low"]
        table = table_of(path.name, "a table", [("label", ROWS % 2.0), ("arm", own * 2 + own[::-1] * 28)])
        table.levels = {"arm": ("placebo", "low", "high", "never used", "Unknown")}
        return table

    monkeypatch.setattr(arrange, "open_file", open_file)
    sites = pool(read_together([Path("b"), Path("a")], DataOptions(covariates=("arm",))))
    header = header_of(sites, log2=False)
    design = plan_design({"all": header.covariates}, orders={"all": header.orders})
    assert design.terms == ["arm=low", "arm=high", "arm=Unknown"]
    assert header.samples == 2 * SIZE and not warnings(sites)


def test_orders_are_merged_unless_they_contradict_each_other():
    assert in_order("abcdz", ["ca", "db", "dc"]) == tuple("dbcaz")
    assert in_order("abc", ["cb", "bc"]) == tuple("abc")
    [warning] = level_warnings("x", {"a": "bc", "b": "bc"}, {"a": "cb", "b": "bc"})
    assert "different orders" in warning


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("birthwt", {"label": "low", "drop": ("bwt",)}),
        ("heart_four_hospitals", {"label": "disease", "drop": ("num",)}),
        ("lung", {"time": "time", "event": "status"}),
        ("pbc", {"time": "time", "event": "status", "positive": "2", "negative": "0"}),
        ("rossi", {"time": "week", "event": "arrest"}),
        ("veteran", {"time": "time", "event": "status"}),
    ],
)
@pytest.mark.slow
def test_real_patients_dealt_out_at_random_draw_no_warning(pooled, real_data, name, options):
    table = pd.read_csv(real_data / f"clinical/{name}.csv.gz", dtype=str, keep_default_na=False)
    for seed in range(10):
        sites = np.random.default_rng(seed).integers(3, size=len(table))
        rows = table.drop(columns="sample", errors="ignore") if seed % 2 else table
        assert (
            warnings(pooled(*(rows[sites == site] for site in range(3)), covariates="all", **options)) == ""
        )
