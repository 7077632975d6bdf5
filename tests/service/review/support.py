"""Made-up patients, and a consortium in which they are shared under review."""

import numpy as np
import pandas as pd
import pytest

from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._analyses.glm.analysis import GlmAnalysis
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._data.options import DataOptions
from aby3async._data.read import read_site
from aby3async._service.client.client import WaitingError
from aby3async._service.review.dangers import warnings
from aby3async._service.wire.messages import Options

COVARIATES = ("age", "bmi", "smoker", "stage", "days")


def patients(count, seed=0, snps=0):
    rng = np.random.default_rng(seed)
    columns = {
        "label": np.arange(count) % 2,
        "age": rng.normal(60, 10, count).round(),
        "bmi": rng.normal(26, 4, count).round(1),
        "smoker": rng.integers(0, 2, count),
        "stage": rng.choice(["I", "II"], count),
        "days": rng.integers(1, 2000, count),
    }
    genotypes = {f"rs{snp}": rng.binomial(2, 0.4, count) for snp in range(snps)}
    return pd.DataFrame(columns | genotypes)


def glm(*covariates, features=None, **given):
    analysis = GlmAnalysis(**{name: given.pop(name) for name in ("l2", "cv", "seed") if name in given})
    return Options(analysis=analysis, covariates=covariates or None, features=features, **given)


def cox(*covariates, **given):
    return Options(analysis=CoxAnalysis(), covariates=covariates, time="days", event="label", **given)


def scan(*covariates, top=None, **given):
    return Options(analysis=ScanAnalysis(top=top), covariates=covariates or None, features="all", **given)


class Clinic:
    def __init__(self, parties, folder):
        self.parties, self._folder = parties, folder

    async def share(self, owner, table, dataset="d", gaps=False, **options):
        path = self._folder / f"{owner}.csv"
        table.set_axis([f"p{row}" for row in range(len(table))]).to_csv(path, index_label="sample")
        reading = DataOptions(
            covariates=tuple(name for name in COVARIATES if name in table),
            features="all" if "rs0" in table else None,
            positive="1",
            negative="0",
            sharing=True,
            missing_given=not gaps,
            **options,
        )
        admitted = {} if owner == "analyst" else {"review": ["analyst"]}
        site = read_site(path, reading)
        site.classes = site.classes if all(site.classes) else ("0", "1")
        await getattr(self.parties, owner).share(site, dataset, **admitted)

    async def propose(self, asked, dataset="d"):
        with pytest.raises(WaitingError) as caught:
            await self.parties.analyst.train(dataset, asked)
        return caught.value.waiting

    async def warnings(self, owner, asked, dataset="d"):
        """Proposes the study, and gives all that this owner is warned of as one text."""
        study = (await self.propose(asked, dataset)).study
        return " ".join(warnings(*await getattr(self.parties, owner).study(study), owner))

    async def run(self, asked, dataset="d"):
        """With every approval that it needs."""
        try:
            return await self.parties.analyst.train(dataset, asked)
        except WaitingError as error:
            for owner in error.waiting.waiting_for:
                await getattr(self.parties, owner).approve(error.waiting.study)
        return await self.parties.analyst.train(dataset, asked)
