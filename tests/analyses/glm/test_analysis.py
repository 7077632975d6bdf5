"""What `run-glm` opens, refuses and says."""

import asyncio

import numpy as np
import pytest

import aby3async as aby
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.contract import Floors, Plan
from aby3async._analyses.glm.analysis import GlmAnalysis
from aby3async._analyses.solvers.monitor import STOP
from aby3async._analyses.solvers.penalty import Candidate, Penalty
from aby3async._data.terms import Covariate, Design
from aby3async._protocols import sharing
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input
from tests.analyses.glm.support import cohort
from tests.analyses.support import SessionInputs
from tests.tensor.support import run

DESIGN = Design((Covariate("<b>race", ("black", "white"), "white"),))


def plan(samples=40, features=("X202240_at", "other"), design=DESIGN):
    owners = {"north": samples // 2, "south": samples - samples // 2}
    return Plan(owners=owners, features=tuple(features), classes=("no", "yes"), design=design, outcome="low")


@pytest.mark.parametrize(
    "settings",
    [{"cv": 3}, {"l2": "auto", "cv": "sites", "class_weight": "balanced"}],
    ids=str,
)
def test_all_that_is_opened_is_declared(monkeypatch, settings):
    analysis, (x, y), seen, reveal = GlmAnalysis(**settings), cohort(40, 2), [], sharing.reveal

    def spying(context, *arguments, **keywords):
        words = yield from reveal(context, *arguments, **keywords)
        if context.id == 1:
            seen.append(words.ravel())
        return words

    async def program(session):
        values = await share_input(engine_of(session), np.c_[np.arange(40) % 2, x], 0, DATA_BITS)
        inputs = SessionInputs(plan(), values, await session.input(y, owner=1), Floors(count=3))
        results = await analysis.run(inputs)
        await session.flush()
        during = list(seen)
        opened = await asyncio.gather(*(tensor.reveal() for tensor in results.values()))
        return during, inputs.opened, dict(zip(results, opened, strict=True))

    monkeypatch.setattr(sharing, "reveal", spying)
    monkeypatch.setattr(Penalty, "candidates", lambda self, *_: [Candidate(0, l2, 2) for l2 in (10, 3)])
    seen, to_parties, to_client = run(program)[1]
    openings = analysis.disclosure(plan()).openings
    for audience, names in (("parties", to_parties), ("client", to_client)):
        assert set(names) == {name for each in openings if each.to == audience for name in each.tensors}
    # Besides those bits, the parties open only the shuffled places of a sort, which are a permutation.
    bits = [words for words in seen if words.size == 1]
    assert len(bits) == to_parties.count(STOP) and set(np.concatenate(bits)) <= {0, 1}
    for places in (words for words in seen if words.size > 1):
        assert (np.bincount(places.astype(int)) == places.size // 40).all()

    findings = analysis.findings(plan(), to_client)
    assert [term["name"] for term in findings.fields()["terms"]] == ["(intercept)", *plan().columns]
    assert ("se" in findings.fields()["terms"][0]) == (settings.keys() <= {"cv"})
    page = "".join(part.source for parts in findings.sections().values() for part in parts)
    assert "PLK1" in page and "<b>" not in page and "ROC curve</figcaption>" in page


def genes(count):
    return [f"gene{number}" for number in range(count)]


SITES = Design((Covariate("site", ("north", "south"), "north"),), site_effects=True)


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, plan(1000, genes(100)), "at most 100 terms, not 101; add --l2 auto"),
        ({}, plan(40, genes(13)), "14 terms without a penalty need at least 42 samples"),
        ({"l2": 1}, plan(features=()), "a penalty acts on features only"),
        ({"l2": 1}, plan(3000, genes(3000)), "at most 2,048 features"),
        ({"l1": "auto", "cv": "sites"}, plan(30), "at least 20 samples to train on"),
        ({"cv": "sites"}, plan(design=SITES), "leave out --site-effects"),
        ({"cv": 41}, plan(), "2 to 40 folds"),
    ],
)
def test_what_the_shapes_rule_out_is_refused_before_any_work(settings, data, message):
    with pytest.raises(aby.InputError, match=message):
        GlmAnalysis(**settings).check(data, Floors(samples_per_term=3))


def test_penalised_features_do_not_count_as_terms():
    GlmAnalysis(l2=1).check(plan(40, genes(20_000)), Floors(samples_per_term=3))


@pytest.mark.parametrize(
    "settings", [{"l1": -1}, {"l2": float("nan")}, {"l2": 1e-9}, {"cv": 1}, {"seed": -1}], ids=str
)
def test_bad_options(settings):
    with pytest.raises(aby.InputError, match=r"must be|takes"):
        GlmAnalysis(**settings)
