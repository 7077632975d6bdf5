"""Public data sets, from their original bytes through `run-lr`, against floating point."""

import json

import numpy as np
import pytest

from tests import reference
from tests.study.support import Cohort, predicted, read_rows, score_error, trained, write_rows

VDXS = "vdxs_150_rotterdam76_esr1.csv.gz"
WIDE_VDXS = "vdxs_150x966.csv.gz"
GSE7390 = "gse7390_198x76.csv.gz"
ESR1 = "205225_at"


def samples_in_rows(path, label, positive):
    header, *rows = read_rows(path)
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    features = [name for name in header if name not in ("sample", "series", "er", label)]
    x = np.array([columns[name] for name in features], float).T
    return Cohort(features, x, (np.array(columns[label]) == positive).astype(int))


def genes_in_rows(rows, columns, is_positive):
    x = np.array([row[columns] for row in rows], float).T
    return Cohort([row[0] for row in rows], x, np.array(is_positive, int))


def signature(real_data):
    header, *rows = read_rows(real_data / "rotterdam76.csv")
    return [row[header.index("probe")] for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "label", "positive", "more"),
    [
        (VDXS, "relapse", "1", ["--drop", "er"]),
        (WIDE_VDXS, "relapse", "1", ["--drop", "er"]),
        (GSE7390, "metastasis", "1", ["--drop", "er"]),
        ("singh_102x12600.csv.gz", "label", "Tumor", []),
        ("wdbc_569x30.csv.gz", "label", "malignant", []),
    ],
)
def test_samples_in_rows(real_data, run_lr, name, label, positive, more):
    model, _ = trained(run_lr, real_data / name, "--label", label, "--positive", positive, *more)
    assert score_error(model, samples_in_rows(real_data / name, label, positive)) < 0.01


def test_a_geo_series_matrix(real_data, run_lr):
    path = real_data / "formats/GSE19161_series_matrix.txt"
    rows = [row for row in read_rows(path, "\t") if row]
    (events,) = [row[1:] for row in rows if row[-1].startswith("event indicator:")]
    genes = [row for row in rows if not row[0].startswith("!")][1:]
    cohort = genes_in_rows(genes, slice(1, None), [cell.endswith(": event") for cell in events])
    model, _ = trained(run_lr, path, "--label", "event indicator", "--positive", "event")
    assert score_error(model, cohort) < 0.01


def test_gct_with_cls(real_data, run_lr):
    path, labels = real_data / "formats/all_aml_test.first2000.gct", real_data / "formats/all_aml_test.cls"
    is_aml = [cell == "1" for cell in labels.read_text().splitlines()[2].split()]
    model, _ = trained(run_lr, path, "--labels", labels)
    assert model["classes"] == ["ALL", "AML"]
    assert score_error(model, genes_in_rows(read_rows(path, "\t")[3:], slice(2, None), is_aml)) < 0.01


def test_write_csv_of_r(real_data, run_lr):
    path, labels = (real_data / f"formats/r_write_csv_COREAD_{part}.csv" for part in ("gex", "labels"))
    (header, *genes), subtype = read_rows(path), dict(read_rows(labels))
    cohort = genes_in_rows(genes, slice(1, None), [subtype[sample] == "CMS1" for sample in header[1:]])
    model, _ = trained(run_lr, path, "--labels", labels, "--positive", "CMS1")
    assert score_error(model, cohort) < 0.01


@pytest.mark.parametrize("log2", [False, True], ids=["raw counts", "log2"])
def test_write_table_of_r(real_data, run_lr, log2):
    path = real_data / "formats/r_write_table_SRP029880_counts.first2000.tsv"
    labels = real_data / "formats/r_write_table_SRP029880_colData.tsv"
    header, *genes = read_rows(path, "\t")
    group = {row[0]: row[-1] for row in read_rows(labels, "\t")}
    cohort = genes_in_rows(genes, slice(1, -1), [group[sample] == "CASE" for sample in header[:-1]])
    flags = ["--labels", labels, "--label", "group", "--positive", "CASE", *["--log2"] * log2]
    model, _ = trained(run_lr, path, *flags)
    assert score_error(model, cohort._replace(x=np.log2(cohort.x + 1)) if log2 else cohort) < 0.01


def test_the_idash_layout_with_null_cells(real_data, run_lr):
    cohort = samples_in_rows(real_data / VDXS, "relapse", "1")
    missing = np.random.default_rng(0).random(cohort.x.shape) < 0.02
    cells = np.where(missing, "null", cohort.x.astype(str))
    for label in (0, 1):
        rows = [[f"patient{row}", *cells[row]] for row in np.flatnonzero(cohort.y == label)]
        write_rows(f"{label}.txt", zip(["Hybridization REF", *cohort.features], *rows, strict=True), "\t")
    model, notes = trained(run_lr, "--positive-file", "1.txt", "--negative-file", "0.txt")
    filled = np.where(missing, cohort.x.mean(axis=0, where=~missing), cohort.x)
    assert score_error(model, cohort._replace(x=filled)) < 0.01
    assert f"{missing.sum()} missing cells" in notes


def test_a_signature_is_picked_from_a_wider_table(real_data, run_lr):
    path = real_data / WIDE_VDXS
    model, notes = trained(run_lr, path, "--label", "relapse", "--features", "rotterdam-er-negative")
    assert "found 16 of the 16" in notes
    assert score_error(model, samples_in_rows(path, "relapse", "1").only(signature(real_data)[60:])) < 0.01


def test_two_models_from_a_file_to_predictions(real_data, run_lr, command):
    path, probes = real_data / WIDE_VDXS, signature(real_data)
    cohort = samples_in_rows(path, "relapse", "1")
    trained(run_lr, path, "--label", "relapse", "--two-model")
    whole, er_negative = (reference.scores(cohort.only(part).x, cohort.y) for part in (probes, probes[60:]))
    esr1 = cohort.only([ESR1]).x[:, 0]
    expected = np.where(esr1 < esr1.mean() - 0.5 * esr1.std(), er_negative, whole)
    table = predicted(command, path)
    assert reference.relative_error(np.array([float(row["score"]) for row in table]), expected) < 0.01
    assert [row["prediction"] for row in table] == [str(int(score > 0)) for score in expected]


def test_ten_folds_take_little_more_than_the_rounds_of_one_run(real_data, run_lr):
    """With few steps, the fixed cost of the folds counts for more than it does by default."""
    run = real_data / VDXS, "--label", "relapse", "--iterations", 20, "--json"
    alone, validated = (json.loads(run_lr(*run, *more)[1]) for more in ([], ["--cv", 10]))
    assert validated["rounds"] <= 1.5 * alone["rounds"]
    assert "balanced_accuracy" in validated.keys() - alone.keys()
