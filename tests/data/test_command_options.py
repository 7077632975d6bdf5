from dataclasses import fields
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from aby3async._cli.data_options import PositiveFile, read_sites, with_data_options
from aby3async._data.options import DataOptions
from aby3async._errors import InputError
from tests.data.support import text


def invoke(*arguments):
    app, calls = typer.Typer(), []

    @app.command()
    @with_data_options
    def command(file: Path, positive_file: PositiveFile = None, *, data: DataOptions):
        calls.append((file, positive_file, data))

    result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return calls[0]


def test_no_options_give_the_defaults():
    assert invoke("f.csv") == (Path("f.csv"), None, DataOptions())


def test_every_field_is_the_option_of_its_name():
    texts = dict.fromkeys(
        [
            "label",
            "positive",
            "negative",
            "features",
            "id_column",
            "labels_id_column",
            "sheet",
            "labels_sheet",
        ],
        "x",
    )
    texts |= {"orientation": "genes", "missing": "zero", "duplicates": "first", "decimal": "comma"}
    texts |= {"encoding": "cp1251", "schema": "s.json"}
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in texts.items()]
    arguments += ["--labels=l.cls", "--drop=a", "--drop=b", "--log2", "--time=t", "--event=e"]
    arguments += [
        "--covariates=a, b",
        "--covariates=c",
        "--categorical=a",
        "--reference=a=1",
        "--site-effects",
        "--na=-9, NA",
    ]
    *_, data = invoke("f", *arguments)
    columns = {
        "covariates": ("a", "b", "c"),
        "categorical": ("a",),
        "reference": ("a=1",),
        "site_effects": True,
        "na": ("-9", "NA"),
    }
    others = {"labels": Path("l.cls"), "drop": ("a", "b"), "log2": True, "time": "t", "event": "e"}
    assert data == DataOptions(**texts, **columns, **others, missing_given=True)
    unchanged = [field.name for field in fields(DataOptions) if getattr(data, field.name) == field.default]
    assert unchanged == ["two_model", "sharing", "complete_cases"]
    assert invoke("f", "--two-model")[-1].two_model


def test_a_label_is_known_to_be_given_even_under_its_default_name():
    assert invoke("f", "--label=label")[-1].label_given


def test_a_dropped_name_must_be_at_some_site(write):
    files = [write(text()), write(text().replace("IDS", "batch"))]
    sites = read_sites(files, None, None, DataOptions(drop=("IDS", "batch")))
    assert [site.features for site in sites] == [["TP53", "121_at"]] * 2
    with pytest.raises(InputError, match="'bacth'; correct --drop"):
        read_sites(files, None, None, DataOptions(drop=("bacth",)))


def test_class_files_come_in_pairs(write):
    with pytest.raises(InputError, match="give both"):
        read_sites([], write(text()), None, DataOptions())
