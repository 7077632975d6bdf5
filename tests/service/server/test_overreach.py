"""No client can make another's oversight fail, or make the parties write without end."""

from dataclasses import replace

import pytest

from aby3async import InputError
from aby3async._cli.output import study_page, study_text
from aby3async._data.terms import Covariate
from aby3async._net.limits import Limits
from aby3async._service.client.client import WaitingError
from aby3async._service.client.status import survey
from aby3async._service.errors import RefusedError, StoreError
from aby3async._service.server import admission, proposals
from aby3async._service.server.pooling import check_table
from aby3async._service.store.backends import FolderBackend
from aby3async._service.store.store import key_for
from aby3async._service.wire.messages import Withdraw
from aby3async._service.wire.table import TableHeader
from aby3async._service.wire.terms import Terms
from tests.service.consortium import options, secret_predictions, site

NORTH = site(1)
REVIEW = Terms(review=("analyst",))


async def propose(parties, asked):
    with pytest.raises(WaitingError) as caught:
        await parties.analyst.train("d", asked)
    return caught.value.waiting.study


@pytest.mark.parametrize("names", [("analyst",) * 2, tuple(map(str, range(1001))), ("x" * 65,)])
def test_terms_are_small(names):
    with pytest.raises(InputError, match=r"more than once|at most"):
        Terms(review=names)


@pytest.mark.parametrize("covariate", [Covariate("c" * 201), Covariate("c", tuple(map(str, range(2001))))])
def test_what_others_are_shown_of_a_part_is_small(covariate):
    with pytest.raises(InputError, match=r"shorten it|at most"):
        check_table("north", TableHeader(1, (), ("a", "b"), False, (covariate,)))


async def test_a_request_that_changes_nothing_writes_nothing_and_a_full_disk_takes_few(hosted, monkeypatch):
    await hosted.serve()
    north = hosted.north
    await north.share(NORTH, "d", review=["analyst"])
    study = await propose(hosted, options(3))
    for _ in range(2):
        await north.set_terms("d", REVIEW)
        await north.decline(study)

    monkeypatch.setattr(admission, "_CHANGES_WHEN_FULL", 1)
    monkeypatch.setattr(FolderBackend, "room", lambda self: 0)
    await north.set_terms("d", Terms(allow=("analyst",)))
    with pytest.raises(StoreError, match="too full"):
        await north.set_terms("d", Terms(allow=("analyst", "south")))
    for narrower in (REVIEW, Terms()):
        await north.set_terms("d", narrower)
    for _ in range(2):
        await north.withdraw(Withdraw("dataset", "d"))
    written = [entry["event"] for entry in hosted.audit(0) if entry["event"] not in ("started", "failed")]
    assert written == ["shared", "proposed", "declined", *["set terms"] * 3, "withdrew"]


async def test_a_study_of_many_names_is_listed_briefly_and_sent_in_pieces(hosted, monkeypatch):
    await hosted.serve()
    await hosted.north.share(NORTH, "d", review=["analyst"])
    asked = options(3, features=(*NORTH.features, "x" * 50_000))
    study = await propose(hosted, asked)
    narrow = replace(hosted.north, limits=Limits(client_body=256))
    [listed], [full] = await narrow.studies(), await narrow.studies(study)
    assert listed.proposal.options.features[0].startswith("(6 names") and full.proposal.options == asked
    assert (await survey(narrow)).ok

    monkeypatch.setattr(proposals, "_MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="more than its owners could be shown"):
        await hosted.analyst.train("d", replace(asked, purpose="Another"))


async def test_an_owner_sees_the_features_that_an_intersection_leaves(hosted):
    await hosted.serve()
    await hosted.north.share(NORTH, "d", review=["analyst"])
    for column in (3, 4):
        own = replace(NORTH, features=NORTH.features[column : column + 1], values=NORTH.values[:, [column]])
        await hosted.analyst.share(own, "d")
        study = await propose(hosted, options(3, intersect=True))
    everything = await hosted.north.studies(study)
    [shown] = [each for each in everything if each.proposal.id == study]
    text = " ".join(" ".join(study_page.full_lines(shown, everything, hosted.north)).split())
    assert "The features are only these: gene5." in text and "the features are gene5, not gene4" in text
    assert study_text.as_document(shown)["feature_names"] == ("gene5",)


async def test_a_client_over_its_share_still_gets_what_was_approved(hosted, monkeypatch):
    await hosted.serve(max_client_mb=1)
    await hosted.north.share(NORTH, "d", review=["analyst"])
    asked = options(3, keep_secret="m")
    study = await propose(hosted, asked)
    await hosted.north.approve(study)
    await hosted.analyst.train("d", asked)
    monkeypatch.setattr(admission, "_BLOCK_BYTES", 10**6)
    with pytest.raises(RefusedError, match="--max-client-mb"):
        await hosted.analyst.train("d", options(4))
    await hosted.north.approve(study)
    assert (await hosted.analyst.train("d", asked)).repeated
    await secret_predictions(hosted.analyst, "m", NORTH)
    assert len((await hosted.north.studies())[0].uses) == 3
    assert len(hosted.records(0, key_for("use") + "*")) <= 2  # one, unless midnight has come
