"""What `share` reads: every column, no outcome, and the gaps as they are."""

import datetime

import numpy as np
import pandas as pd
import pytest

from aby3async import InputError
from aby3async._data.options import DataOptions
from aby3async._data.read import read_site
from aby3async._data.site import Filling

TABLE = """\
sample,patient_id,name,born,visit_date,label,age,grade,empty
a,11,Ann,03/04/1950,20200105,0,50,low,
b,12,Bob,1961-12-01,20200106,1,,high,
c,13,Cy,5 Mar 1970,20200107,,70,,
d,14,Di,1980-01-02 10:30,20200108,1,90,low,
"""


@pytest.fixture
def read(tmp_path):
    def run(text=TABLE, sharing=True, **options):
        (tmp_path / "north.csv").write_text(text)
        given = {"missing_given": "missing" in options, "sharing": sharing}
        return read_site(tmp_path / "north.csv", DataOptions(**options, **given))

    return run


def by_name(site):
    return {covariate.name: values.tolist() for covariate, values in site.covariates.items()}


def test_all_takes_every_column_but_ids_and_dates_and_keeps_the_gaps(read):
    site = read(covariates=["all"])
    assert site.labels is None and not site.features and site.left_out == 0
    assert by_name(site) == {
        "label": [0, 1, 2 / 3, 1],
        "age": [50, 70, 70, 90],
        "grade": [1, 0, -1, 1],
        "empty": [0] * 4,
    }
    gaps = {name: np.flatnonzero(rows).tolist() for name, rows in site.gaps.items()}
    assert gaps == {"label": [2], "age": [1], "grade": [2], "empty": [0, 1, 2, 3]}
    assert site.filled == dict.fromkeys(["label", "age"], Filling.MEAN) | dict.fromkeys(
        ["grade", "empty"], Filling.NOTHING
    )
    notes = "\n".join(site.notes)
    assert "left out 'born', 'visit_date': dates" in notes and "left out 'name': names or free text" in notes
    assert "kept the gaps in 'label' (1), 'age' (1)" in notes


def test_a_column_named_label_is_still_the_outcome_beside_named_covariates(read):
    site = read(covariates=["age"])
    assert (site.labels.tolist(), site.left_out, list(site.gaps)) == ([0, 1, 1], 1, ["age"])
    assert read(TABLE.replace("label", "y"), covariates=["age"]).labels is None
    with pytest.raises(InputError, match="has no column 'label'"):
        read(TABLE.replace("label", "y"), covariates=["age"], positive="1")


@pytest.mark.parametrize(
    ("rule", "ages", "filled"), [("zero", [50, 0, 90], {"age": Filling.ZERO}), ("drop", [50, 90], {})]
)
def test_a_rule_that_is_given_keeps_no_gap(read, rule, ages, filled):
    site = read(covariates=["age"], missing=rule)
    assert (by_name(site), site.filled, site.gaps, site.left_out) == (
        {"age": ages},
        filled,
        {},
        4 - len(ages),
    )


def test_without_covariates_a_patient_with_no_time_is_left_out(read):
    site = read("sample,t,e,gene\na,5,1,0.1\nb,,0,0.2\nc,7,0,\n", time="t", event="e")
    assert (site.samples, site.gaps, site.left_out, site.features_filled) == (["a", "c"], {}, 1, Filling.MEAN)


def test_all_leaves_out_the_outcome_and_what_is_dropped_or_a_feature(read, tmp_path):
    assert list(by_name(read(covariates=["all"], drop=["grade", "empty"], sharing=False))) == ["age"]
    (tmp_path / "genes.txt").write_text("age\n")
    site = read(covariates=["all"], features=str(tmp_path / "genes.txt"))
    assert site.features == ["age"] and "age" not in by_name(site)
    with pytest.raises(InputError, match="leaves no column for the features"):
        read(covariates=["all"], features="all")


def test_beside_genes_all_is_the_file_of_labels(read, tmp_path):
    (tmp_path / "clinic.csv").write_text(TABLE)
    genes = "gene,a,b,c,d\nTP53,1.5,2,3,4\nMYC,4,3,2.5,1\n"
    site = read(genes, covariates=["all"], features="all", labels=tmp_path / "clinic.csv")
    assert site.features == ["TP53", "MYC"] and list(by_name(site)) == ["label", "age", "grade", "empty"]


def test_a_column_named_all_is_just_that_column(read):
    assert list(by_name(read(TABLE.replace("grade", "ALL"), covariates=["all"]))) == ["ALL"]


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_typed_dates_are_left_out(tmp_path, ending):
    seen = [datetime.datetime(2020, 1, 1 + row % 2, 9) for row in range(6)]
    table = pd.DataFrame({"sample": list("abcdef"), "age": [50, 61, 47, 58, 66, 70], "seen": seen})
    path = tmp_path / f"north.{ending}"
    (table.to_excel if ending == "xlsx" else table.to_parquet)(path, index=False)
    assert list(by_name(read_site(path, DataOptions(covariates=["all"], sharing=True)))) == ["age"]


@pytest.mark.parametrize(
    ("heading", "cells", "kept"),
    [
        ("extra", ["told the family in May", *[""] * 11], False),
        ("extra", ["a", "b", "c", *["d"] * 9], False),
        ("surname", ["Bakker", "Smit"] * 6, False),
        ("stage", ["IV", *["I", "II"] * 5, ""], True),
        ("drug_name", ["yes", *["no"] * 11], True),
    ],
)
def test_all_makes_no_free_text_public(read, heading, cells, kept):
    text = f"sample,age,{heading}\n" + "".join(
        f"p{row},{50 + row % 5},{cell}\n" for row, cell in enumerate(cells)
    )
    assert (heading in by_name(read(text, covariates=["all"]))) == kept
    assert heading in by_name(read(text, covariates=["all"], categorical=[heading]))
