import asyncio
import shutil
from dataclasses import replace

import numpy as np
import pytest

from aby3async import InputError, RangeError
from aby3async._service.client.status import survey
from aby3async._service.errors import RefusedError
from aby3async._service.store.store import key_for
from aby3async._service.wire.messages import Withdraw
from tests.service.consortium import error_of, expected_classes, options, run, secret_predictions, site

NORTH, SOUTH = site(1), site(2)


@pytest.fixture
def dataset(parties, name):
    run(parties.north.share(NORTH, name, ["analyst"]))
    run(parties.south.share(SOUTH, name, ["analyst"]))
    return name


def test_an_owner_can_replace_and_withdraw_its_part(parties, dataset):
    def trained():
        return run(parties.analyst.train(dataset, options())).model

    assert error_of(trained(), [NORTH, SOUTH]) < 0.01
    run(parties.south.share(site(3, samples=40), dataset, ["analyst"]))
    assert error_of(trained(), [NORTH, site(3, samples=40)]) < 0.01
    run(parties.south.withdraw(Withdraw("dataset", dataset)))
    assert error_of(trained(), [NORTH]) < 0.01
    for party in range(3):
        remains = parties.records(party, key_for("part", dataset, "south") + "*")
        assert len(remains) == 2 and all(path.stat().st_size < 400 for path in remains)
    with pytest.raises(InputError, match="stranger has no part"):
        run(parties.stranger.withdraw(Withdraw("dataset", dataset)))


def test_an_upload_is_about_16_bytes_a_value(parties, name):
    wide = site(0, samples=100, features=3000)  # several blocks
    assert run(parties.north.share(wide, name)).bytes_uploaded < 16.6 * wide.values.size
    result = run(parties.north.train(name, options(features=tuple(wide.features[:5]))))
    assert error_of(result.model, [replace(wide, values=wide.values[:, :5])]) < 0.01


def test_a_client_sees_and_uses_only_the_parts_that_admit_it(parties, dataset):
    with pytest.raises(RefusedError) as hidden:
        run(parties.stranger.train(dataset, options()))
    with pytest.raises(RefusedError) as absent:
        run(parties.stranger.train("absent", options()))
    assert str(hidden.value).replace(dataset, "absent") == str(absent.value)
    assert run(survey(parties.stranger)).parts == []
    alone = run(parties.north.train(dataset, options())).plan
    assert list(alone.owners) == ["north"] and "only its own is used" in alone.notes[0]
    [own] = [part for part in run(survey(parties.north)).parts if part.dataset == dataset]
    assert (own.owner, own.samples, own.allow) == ("north", 30, ("analyst",))
    seen = [
        (part.owner, part.allow) for part in run(survey(parties.analyst)).parts if part.dataset == dataset
    ]
    assert seen == [("north", None), ("south", None)]


def test_the_floors(parties, name):
    with pytest.raises(InputError, match="at least 20 samples, not 19"):
        run(parties.analyst.train([site(0, samples=19)], options()))
    with pytest.raises(InputError, match="at least 8 samples, not 7"):
        run(parties.analyst.train([NORTH], options(batch_size=7)))
    assert run(parties.analyst.train([site(0, samples=20)], options(batch_size=8))).model
    run(parties.north.share(site(0, samples=3), name, ["analyst"]))
    run(parties.analyst.share(SOUTH, name))
    with pytest.raises(InputError, match="20 samples of other owners, not 3"):
        run(parties.analyst.train(name, options()))


def test_features_are_aligned_by_name(parties, name):
    other = replace(SOUTH, features=[*SOUTH.features[:0:-1], "extra"], values=SOUTH.values[:, ::-1])
    run(parties.north.share(NORTH, name, ["analyst"]))
    run(parties.south.share(other, name, ["analyst"]))
    with pytest.raises(InputError, match=r"south lacks 'gene1'.*--intersect"):
        run(parties.analyst.train(name, options()))
    result = run(parties.analyst.train(name, options(intersect=True)))
    assert result.model.features == tuple(NORTH.features[1:])
    assert (
        error_of(result.model, [replace(each, values=each.values[:, 1:]) for each in (NORTH, SOUTH)]) < 0.01
    )


def test_owners_must_agree_on_units_and_classes(parties, dataset):
    run(parties.south.share(SOUTH, dataset, ["analyst"], log2=True))
    with pytest.raises(InputError, match="south shared with --log2 and north without"):
        run(parties.analyst.train(dataset, options()))
    run(parties.south.share(replace(SOUTH, classes=SOUTH.classes[::-1]), dataset, ["analyst"]))
    with pytest.raises(
        InputError, match="the negative class is 'no relapse' in north but 'relapse' in south"
    ):
        run(parties.analyst.train(dataset, options()))


def test_a_value_out_of_range_is_located_but_not_quoted(parties, name):
    values = NORTH.values.copy()
    values[4, 2] = 7.7e11
    with pytest.raises(
        RangeError, match=r"site 1: the value of 'gene3' for sample 'site1-5' is outside"
    ) as caught:
        run(parties.north.share(replace(NORTH, values=values), name))
    assert "7.7" not in str(caught.value)


def test_only_the_client_learns_that_training_failed_and_why(parties):
    with pytest.raises(InputError, match="all samples are of one class"):
        run(parties.analyst.train([site(0, labels=np.zeros(30, np.int64))], options()))
    for party in range(3):
        assert parties.audit(party)[-1]["event"] == "received"
        assert "one class" not in parties.log(party)


def test_a_secret_model_gives_its_trainer_only_predictions(parties, dataset):
    result = run(parties.analyst.train(dataset, options(keep_secret=dataset)))
    assert result.model is None and "the model" not in result.revealed.client
    patients = site(1, samples=60)
    expected = expected_classes([NORTH, SOUTH], patients)
    assert len(set(expected)) == 2
    assert run(secret_predictions(parties.analyst, dataset, patients)) == expected
    with pytest.raises(InputError, match="north has no secret model"):
        run(parties.north.describe(dataset))
    for party in range(3):
        entries = parties.audit(party)
        story = [(entry["client"], entry["event"], entry.get("outputs")) for entry in entries[-7:]]
        assert story == [
            ("north", "shared", None),
            ("south", "shared", None),
            ("analyst", "trained", None),
            ("analyst", "received", ["fault", "converged", "filled", "dropped"]),
            ("analyst", "kept", None),
            ("analyst", "received", ["predictions"]),
            ("north", "refused", None),
        ]
        assert entries[-5]["parts"] == {"north": entries[-7]["version"], "south": entries[-6]["version"]}


def test_owners_keep_control_of_a_secret_model(parties, dataset):
    run(parties.analyst.train(dataset, options(keep_secret=dataset)))
    run(parties.south.share(site(3), dataset))
    with pytest.raises(RefusedError, match="not every owner of it still allows analyst"):
        run(parties.analyst.describe(dataset))
    run(parties.south.share(site(3), dataset, ["analyst"]))
    assert run(secret_predictions(parties.analyst, dataset, NORTH)) == expected_classes([NORTH, SOUTH], NORTH)
    run(parties.south.withdraw(Withdraw("dataset", dataset)))
    assert not any(parties.records(party, key_for("model", "analyst", dataset) + "*") for party in range(3))


def test_a_failed_training_does_not_replace_a_secret_model(parties, name):
    run(parties.analyst.train([NORTH], options(keep_secret=name)))
    with pytest.raises(InputError, match="one class"):
        run(parties.analyst.train([site(0, labels=np.ones(30, np.int64))], options(keep_secret=name)))
    assert run(secret_predictions(parties.analyst, name, NORTH)) == expected_classes([NORTH], NORTH)
    run(parties.analyst.withdraw(Withdraw("model", name)))
    for request in (parties.analyst.describe(name), parties.analyst.withdraw(Withdraw("model", name))):
        with pytest.raises(InputError, match="no secret model"):
            run(request)


@pytest.mark.parametrize("reached", [(0,), (1, 2), (0, 1, 2)])
def test_an_upload_counts_only_once_all_three_hold_it(parties, name, reached, tmp_path):
    """Rebuilds the stores as a crash between the parties' writes leaves them."""
    pattern, newer = key_for("part", name) + "*", site(5)
    run(parties.north.share(NORTH, name))
    for party in range(3):
        (tmp_path / str(party)).mkdir()
        for path in parties.records(party, pattern):
            shutil.copy(path, tmp_path / str(party))
    run(parties.north.share(newer, name))
    for party in range(3):
        record, mark = parties.records(party, pattern)
        mark.unlink()
        if party not in reached:
            record.unlink()
        for path in (tmp_path / str(party)).iterdir():
            shutil.copy(path, record.parent)
    model = run(parties.north.train(name, options())).model
    assert error_of(model, [newer if len(reached) == 3 else NORTH]) < 0.01
    run(parties.north.share(SOUTH, name))
    assert [len(parties.records(party, pattern)) for party in range(3)] == [2, 2, 2]


@pytest.mark.slow
def test_twenty_jobs_at_once(parties, dataset):
    sites = [site(seed, samples=20 + seed) for seed in range(10)]

    async def all_jobs():
        stored = [parties.analyst.train(dataset, options(10 + job)) for job in range(10)]
        return await asyncio.gather(*stored, *(parties.north.train([each], options()) for each in sites))

    results = run(all_jobs())
    assert len({result.job for result in results}) == 20
    for job in range(10):
        assert error_of(results[job].model, [NORTH, SOUTH], 10 + job) < 0.01
        assert error_of(results[10 + job].model, [sites[job]]) < 0.01
