import csv
import gzip
import io

import numpy as np
import pytest

from aby3async._data.model_file import Model
from tests import reference

VDXS = "vdxs_150_rotterdam76_esr1.csv.gz", "relapse", "1", ("series", "er")
WDBC = "wdbc_569x30.csv.gz", "label", "malignant", ()


class Cohort:
    """A real set, split into three sites' files."""

    def __init__(self, source, folder, file, label, positive, dropped):
        self.path = source / file
        header, *lines = gzip.decompress(self.path.read_bytes()).decode().splitlines()
        self.files = [folder / f"site{place}.csv" for place in range(3)]
        for place, path in enumerate(self.files):
            path.write_text("\n".join([header, *lines[place::3]]))
        self.columns = dict(
            zip(header.split(","), np.array([line.split(",") for line in lines]).T, strict=True)
        )
        self.features = [name for name in self.columns if name not in ("sample", label, *dropped)]
        self.y = (self.columns[label] == positive).astype(int)
        self.flags = ["--label", label, "--positive", positive, *(f"--drop={name}" for name in dropped)]

    def values(self, names):
        return np.column_stack([self.columns[name].astype(float) for name in names])


def column(output, name):
    return np.array([float(row[name]) for row in csv.DictReader(io.StringIO(output))])


@pytest.mark.slow
@pytest.mark.parametrize("dataset", [VDXS, WDBC], ids=["vdxs", "wdbc"])
@pytest.mark.parametrize("mode", ["local", "peers"])
def test_three_sites_match_floating_point(real_data, command, tmp_path, request, dataset, mode):
    cohort = Cohort(real_data, tmp_path, *dataset)
    where = request.getfixturevalue("parties").flags("analyst") if mode == "peers" else []
    assert command("run-lr", *cohort.files, *cohort.flags, *where, "--batch-size", 1000, "--out", "m")[0] == 0
    scores = column(command("predict", "m", cohort.path)[1], "score")
    assert reference.relative_error(scores, reference.scores(cohort.values(cohort.features), cohort.y)) < 0.01


@pytest.mark.slow
def test_two_models_opened_and_secret(real_data, command, tmp_path, parties, name):
    cohort, analyst = Cohort(real_data, tmp_path, *VDXS), parties.flags("analyst")
    for path, owner in zip(cohort.files, ("north", "south", "analyst"), strict=True):
        share = ["share", path, *cohort.flags, "--dataset", name, "--allow", "analyst"]
        assert command(*share, *parties.flags(owner))[0] == 0
    train = ["run-lr", "--dataset", name, "--two-model", "--gate", 0.25, "--batch-size", 150, *analyst]
    assert command(*train, "--out", "m")[0] == command(*train, "--keep-secret", name)[0] == 0
    model, esr1 = Model.load("m"), cohort.values(["205225_at"])[:, 0]
    assert (len(model.features), len(model.second.features)) == (76, 16)
    whole, negative = (
        reference.scores(cohort.values(part.features), cohort.y) for part in (model, model.second)
    )
    expected = np.where(esr1 < esr1.mean() - 0.25 * esr1.std(), negative, whole)
    assert reference.relative_error(column(command("predict", "m", cohort.path)[1], "score"), expected) < 0.01
    assert (column(command("predict", name, cohort.path, *analyst)[1], "prediction") == (expected > 0)).all()
