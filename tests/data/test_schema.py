"""Reading by a Table Schema or by `--na`, and drafting a schema."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aby3async._data import lazy
from aby3async._data.drafting import as_json, draft
from aby3async._data.options import DataOptions
from aby3async._data.patients import ModelInputs, read_patients
from aby3async._data.read import read_class_files, read_site
from aby3async._data.schema.reader import read_schema
from aby3async._data.terms import Covariate, Design
from aby3async._errors import InputError
from tests.data.support import noted

TABLE = """key,label,age,smoke,grade,treated,code,seen,TP53
k1,0,50,Unknown,3,Y,01,2020-01-01,1.5
k2,1,999,Never,1,N,1,2020-01-02,-9
k3,0,47,Current,2.0,N,01,2020-01-03,0.5
k4,1,72,NA,1,Y,1,2020-01-04,3.5
"""
FIELDS = {
    "key": {"type": "string"},
    "label": {"type": "boolean"},
    "age": {"type": "integer", "missingValues": ["999"], "constraints": {"minimum": 18, "maximum": "110"}},
    "smoke": {"type": "string", "constraints": {"enum": ["Never", "Former", "Current", "Unknown"]}},
    "grade": {"type": "integer", "constraints": {"enum": [3, 2, 1]}},
    "treated": {"type": "boolean", "trueValues": ["Y"], "falseValues": ["N"]},
    "code": {"type": "string"},
    "seen": {"type": "date"},
    "TP53": {"type": "number", "constraints": {"exclusiveMinimum": 0}},
}
SHARING = {"covariates": ("all",), "sharing": True}


@pytest.fixture
def schema(write):
    def make(about=None, **changes):
        fields = [{"name": name, **entry} for name, entry in (FIELDS | changes).items() if entry is not None]
        document = {"fields": fields, "missingValues": ["", "NA", "-9"], "primaryKey": "key"} | (about or {})
        return str(write(json.dumps(document)))

    return make


def columns(site):
    return {
        each.name: [
            None if gap else each.levels[int(value)] if each.levels else value
            for value, gap in zip(values, site.gaps[each.name], strict=True)
        ]
        for each, values in site.covariates.items()
    }


def test_types_gaps_and_levels_are_the_schemas(read, schema):
    site = read(TABLE, schema=schema(), **SHARING)
    assert site.samples == ["k1", "k2", "k3", "k4"]
    assert columns(site) == {
        "label": ["FALSE", "TRUE", "FALSE", "TRUE"],
        "age": [50, None, 47, 72],
        "smoke": ["Unknown", "Never", "Current", None],
        "grade": ["3", "1", "2", "1"],
        "treated": ["TRUE", "FALSE", "FALSE", "TRUE"],
        "code": ["01", "1", "01", "1"],
        "TP53": [1.5, None, 0.5, 3.5],
    }
    assert Covariate("smoke", ("Never", "Current", "Unknown")) in site.covariates
    assert site.orders["grade"] == ("3", "2", "1")


def test_features_follow_the_schema_too(read, schema):
    site = read(TABLE, schema=schema(), missing="drop")
    assert (site.samples, site.features) == (["k1", "k3", "k4"], ["age", "grade", "treated", "TP53"])
    assert site.values.tolist() == [[50, 3, 1, 1.5], [47, 2, 0, 0.5], [72, 1, 1, 3.5]]


def test_a_code_is_in_no_mean_although_its_patient_is_left_out(read, schema):
    content = TABLE.replace("NA,1,Y,1,2020-01-04,3.5", "NA,1,Y,1,2020-01-04,-9")
    site = read(content, schema=schema(), covariates=("smoke",), features="all", complete_cases=True)
    assert site.values[:, -1].tolist() == [1.5, 1, 0.5]


@pytest.mark.parametrize("covariates", [("all",), ("code",), ()], ids=["named", "unused", "feature"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",47,", ",147,", r"line 4, column 3 \('age' of sample 'k3'\): .*above the schema's maximum of 110"),
        (",47,", ",-9,", "line 4, column 3 .*below the schema's minimum of 18"),
        (",47,", ",47.25,", "line 4, column 3 .*not whole"),
        (",47,", ",NA,", "line 4, column 3 .*'NA' is not a number"),
        (",47,", ",>47,", "line 4, column 3 .*the cell is not a number"),
        ("Current", "current", "line 4, column 4 .*'current' is not among the schema's 'Never', "),
        ("2.0", "47", "line 4, column 5 .*the value is not among"),
        ("2.0,N", "2.0,no", "line 4, column 6 .*'no' is not among the schema's 'N', 'Y'"),
        (",0.5", ",0", "line 4, column 9 .*not above the schema's exclusiveMinimum"),
        ("k3", "k1", "line 4, column 1: 'key' must be unique .*line 2"),
        ("k3", "NA", "line 4, column 1 .*the schema requires it"),
    ],
)
def test_a_value_that_does_not_fit_is_placed_but_not_quoted(read, schema, covariates, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        read(TABLE.replace(old, new), schema=schema(), covariates=covariates, missing="drop")
    assert "47" not in str(caught.value).rpartition(".csv")[2]


@pytest.mark.parametrize(
    ("about", "changes", "message"),
    [
        (
            {},
            {"age": {"type": "integer", "constraints": {"required": True}, "missingValues": [999]}},
            "requires",
        ),
        ({}, {"code": {"constraints": {"unique": True}}}, "'code' must be unique"),
        ({}, {"code": {"constraints": {"pattern": r"\d\d"}}}, "line 3, .*pattern"),
        ({}, {"code": {"constraints": {"maxLength": 1}}}, "line 2, .*maxLength"),
        ({"uniqueKeys": [["code", "label"]]}, {}, "'code' and 'label' must be unique"),
        ({"fieldsMatch": "equal"}, {"code": None}, "has 'code', which the 'fieldsMatch'"),
        ({"fieldsMatch": "subset"}, {"bmi": {}}, "lacks 'bmi'"),
        ({"fields": [{"name": "other"}], "primaryKey": []}, {}, "lacks 'other'"),
        ({"fields": {}}, {}, "no Table Schema"),
        ({"fields": [{}]}, {}, "field 1 must be an object with a 'name'"),
        ({"primaryKey": ["id"]}, {}, "'primaryKey' names 'id'"),
        ({"missingvalues": []}, {}, "write 'missingValues'"),
        ({"missingValues": "NA"}, {}, "must be a list"),
        ({}, {"age": {"type": "int"}}, "in the field 'age', 'type' must be one of"),
        ({}, {"age": {"maximum": 9}}, "move that into 'constraints'"),
        ({}, {"age": {"constraint": {}}}, "write 'constraints'"),
        ({}, {"age": {"constraints": {"max": 9}}}, "no constraint 'max'"),
        ({}, {"age": {"constraints": {"maximum": "old"}}}, "'maximum' must hold a number"),
        ({}, {"age": {"constraints": {"minimum": 9, "maximum": 1}}}, "above the maximum"),
        ({}, {"age": {"constraints": {"required": "yes"}}}, "true or false"),
        ({}, {"code": {"type": "string", "constraints": {"minimum": 1}}}, "does not go with"),
        ({}, {"code": {"constraints": {"enum": ["a", "a"]}}}, "listed twice"),
        ({}, {"code": {"constraints": {"pattern": "("}}}, "not a regular expression"),
        ({}, {"code": {"categories": ["1"], "constraints": {"enum": ["2"]}}}, "'enum' has '2'"),
    ],
)
def test_other_constraints_and_slips_in_the_schema(read, schema, about, changes, message):
    with pytest.raises(InputError, match=message):
        read(TABLE, schema=schema(about, **changes), **SHARING)


def test_a_schema_that_is_not_json(read, write):
    with pytest.raises(InputError, match="not JSON at line 2"):
        read(TABLE, schema=str(write('{"fields": [\n,]}')))


def test_categories_give_their_labels(read, schema):
    grades = [{"value": 1, "label": "low"}, {"value": 2}, {"value": 3, "label": "high"}]
    site = read(TABLE, schema=schema(grade={"type": "integer", "categories": grades}), **SHARING)
    assert (columns(site)["grade"], site.orders["grade"]) == (
        ["high", "low", "2", "low"],
        ("low", "2", "high"),
    )


def test_what_the_schema_leaves_open(read, schema):
    assert noted(
        read(TABLE, schema=schema(code=None), **SHARING), "warning: the schema does not describe 'code'"
    )
    assert read(TABLE.replace(",47,", ",147,"), schema=schema(), drop=("age",), **SHARING).samples
    assert columns(read(TABLE, schema=schema(), na=("47",), **SHARING))["age"] == [50, None, None, 72]
    with pytest.raises(InputError, match="'seen' holds dates"):
        read(TABLE, schema=schema(), covariates=("seen",))


def test_the_digest_follows_the_meaning(schema, write):
    def digest(*about, **changes):
        return read_schema(schema(*about, **changes)).digest

    document = json.loads(Path(schema()).read_text())
    document["fields"].reverse()
    assert read_schema(str(write(json.dumps(document, indent=3).encode("utf-16")))).digest == digest()
    assert digest({"title": "Trial"}, code={"type": "string", "description": "ICD"}) == digest()
    assert digest(grade={"type": "integer", "constraints": {"enum": [1, 2, 3]}}) != digest()
    assert digest({"missingValues": [""]}) != digest()


def test_a_labels_file_and_genes_in_rows(read, write, schema):
    genes, options = (
        "gene,k1,k2,k3,k4\nTP53,1.5,-9,2.5,2\nESR1,1,-9,3,4\n",
        {"schema": schema(), "features": "all"},
    )
    clinic = (
        pd.read_csv(write(TABLE), dtype=str, keep_default_na=False).drop(columns="TP53").to_csv(index=False)
    )
    site = read(genes, labels=write(clinic), covariates=("grade",), **options)
    assert site.values.tolist() == [[1.5, 1], [2, -9], [2.5, 3], [2, 4]]
    with pytest.raises(InputError, match=r"clinic.csv, line 4, column 3 \('age' of sample 'k3'\)"):
        read(genes, labels=write(clinic.replace("47", "7"), "clinic.csv"), **options)


def test_class_files(write, schema):
    files = write("sample,age,TP53\na,999,1\nb,20,2\n"), write("sample,age,TP53\nc,30,3\nd,40,-9\n")
    site = read_class_files(*files, DataOptions(schema=schema(), missing="drop"))
    assert (site.samples, site.left_out, len(site.schema)) == (["b", "c"], 2, 64)


@pytest.mark.parametrize("cells", [0, lazy.LAZY_CELLS], ids=["on disk", "in memory"])
def test_a_typed_file(write, schema, tmp_path, monkeypatch, cells):
    monkeypatch.setattr(lazy, "LAZY_CELLS", cells)
    frame = pd.read_csv(write(TABLE), dtype={"code": str, "grade": str})
    frame.to_parquet(tmp_path / "table.parquet")
    site = read_site(tmp_path / "table.parquet", DataOptions(schema=schema(), missing="drop"))
    assert lazy.whole(site.values).tolist() == [[50, 3, 1, 1.5], [47, 2, 0, 0.5], [72, 1, 1, 3.5]]


def test_patients_are_checked_in_the_columns_that_the_model_uses(write, schema):
    design = Design((Covariate("smoke", ("Never", "Unknown"), "Never"),))

    def values(row, **options):
        path = write(f"key,smoke,age,grade,label\n{row}\n")
        return read_patients(
            path, DataOptions(**options), ["smoke=Unknown", "age"], ModelInputs(design)
        ).values

    assert (
        values("p,Unknown,40,7,", schema=schema()).tolist() == values("p,Unknown,40,7,").tolist() == [[1, 40]]
    )
    with pytest.raises(InputError, match=r"line 2, column 3 \('age' of sample 'p'\): the value is above"):
        values("p,Never,140,1,", schema=schema())
    with pytest.raises(InputError, match=r"line 2, column 2 .*'Ex' is not among the schema's"):
        values("p,Ex,40,1,", schema=schema())


def test_na_replaces_the_usual_words(read):
    options = {"covariates": ("age,smoke,TP53",), "sharing": True}
    assert columns(read(TABLE, na=("999.0,-9", "unknown"), **options)) == {
        "age": [50, None, 47, 72],
        "smoke": [None, "Never", "Current", "NA"],
        "TP53": [1.5, None, 0.5, 3.5],
    }
    assert read(TABLE.replace("0.5", "n.d."), na=("999,n.d.",), missing="drop").samples == ["k1", "k4"]
    assert read(TABLE.replace("k3,0", "k3,9"), na=("9",)).samples == ["k1", "k2", "k4"]
    for covariates in (("age",), ()):
        with pytest.raises(InputError, match=r"'NA' is not a number; .*--na"):
            read(TABLE.replace("47", "NA"), na=("999",), covariates=covariates)


def clinic(rows=30):
    numbers = np.arange(rows)
    return pd.DataFrame(
        {
            "patient_id": [f"P{number}" for number in numbers],
            "age": 4321 + numbers,
            "crp": np.where(numbers % 5, numbers + 0.125, "n/a"),
            "smoke": np.array(["Never", "Unknown", "Current"])[numbers % 3],
            "stage": 1 + numbers % 3,
            "treated": numbers % 2 == 0,
            "seen": "2020-01-17",
            "surname": np.where(numbers % 2, "Smith", "Jones"),
            "story": [f"Secret {number}" for number in numbers],
            "empty": "",
        }
    )


def test_a_draft_holds_names_types_and_levels(write, read):
    path = write(clinic().to_csv(index=False))
    document, _ = draft(path, DataOptions(categorical=("stage",)))
    text = "\n".join(as_json(document))
    assert json.loads(text) == {
        "fields": [
            {"name": "patient_id", "type": "string"},
            {"name": "age", "type": "integer"},
            {"name": "crp", "type": "number"},
            {"name": "smoke", "type": "string", "constraints": {"enum": ["Current", "Never", "Unknown"]}},
            {"name": "stage", "type": "integer", "constraints": {"enum": [1, 2, 3]}},
            {"name": "treated", "type": "boolean"},
            {"name": "seen", "type": "date"},
            {"name": "surname", "type": "string"},
            {"name": "story", "type": "string"},
            {"name": "empty", "type": "any"},
        ],
        "missingValues": ["", "n/a"],
        "primaryKey": ["patient_id"],
    }
    site = read(path.read_text(), schema=str(write(text)), **SHARING)
    assert list(columns(site)) == ["age", "crp", "smoke", "stage", "treated", "empty"]


@pytest.mark.parametrize("cells", [["<0.1", "12.5", "12.5"], ["12.5%", "7%", "7%"], ["12.5", "high", "high"]])
def test_a_draft_lists_no_measurement_as_a_level(write, cells):
    document, notes = draft(write(clinic().assign(crp=cells * 10).to_csv(index=False)), DataOptions())
    assert "12.5" not in json.dumps([document, notes]) and any("'crp'" in note for note in notes)


def test_a_draft_of_a_wide_table_reads_it(write, read):
    genes = (
        pd.DataFrame(np.random.default_rng(0).normal(size=(30, 300))).add_prefix("g").mask(lambda x: x > 2)
    )
    content = pd.concat([clinic()[["patient_id", "treated"]], genes], axis=1).to_csv(
        index=False, na_rep="null"
    )
    document, _ = draft(write(content), DataOptions())
    site = read(content, label="treated", schema=str(write(json.dumps(document))))
    assert np.array_equal(site.values, read(content, label="treated").values)
