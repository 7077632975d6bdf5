"""The manual's schemas are valid, and admit the data that they are written for."""

import re

import pandas as pd
import pytest

from aby3async._data.options import DataOptions
from aby3async._data.read import read_site
from aby3async._data.schema.reader import read_schema
from tests.docs.test_manual import ROOT


def saved_schema(page, folder):
    [text] = re.findall(r'^\{\n  "fields".*?^\}', (ROOT / "docs" / page).read_text("utf-8"), re.S | re.M)
    (folder / "schema.json").write_text(text)
    return str(folder / "schema.json")


@pytest.mark.parametrize("page", ["owner/schema.md", "analyst/tutorial.md", "operator/deployment.md"])
def test_a_page_holds_a_valid_schema(page, tmp_path):
    assert len(read_schema(saved_schema(page, tmp_path)).primary_key) == 1


def test_the_tutorials_cohort_fits_its_schema(real_data, tmp_path):
    table = pd.read_csv(real_data / "clinical/gse7390_survival.csv.gz")
    table.assign(metastasis=table["e.tdm"].map({0: "no", 1: "yes"})).to_csv(tmp_path / "all.csv", index=False)
    schema = saved_schema("analyst/tutorial.md", tmp_path)
    options = DataOptions(
        schema=schema, label="metastasis", covariates=("age,size,er,grade",), missing="drop"
    )
    site = read_site(tmp_path / "all.csv", options)
    assert (site.left_out, site.orders["grade"][0]) == (2, "well differentiated")
