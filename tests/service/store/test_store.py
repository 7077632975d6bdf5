import json
import resource
import shutil
import stat
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aby3async import InputError
from aby3async._service.client.status import survey
from aby3async._service.errors import StoreError
from aby3async._service.server import checkpoints
from aby3async._service.store.backends import STORE_FORMAT, FolderBackend, MemoryBackend
from aby3async._service.store.records import REQUEST, JobRecord, readable
from aby3async._service.store.store import Store, key_for
from aby3async._service.wire.messages import Train
from tests.service.consortium import (
    Consortium,
    error_of,
    expected_classes,
    options,
    run,
    secret_predictions,
    site,
)


@pytest.fixture
def store(tmp_path):
    backend = FolderBackend(tmp_path / "store", 0)
    yield Store(backend, 0)
    backend.close()


def test_every_changed_or_missing_byte_is_noticed(store, tmp_path):
    store.put("key", {"a": 1}, bytes(range(24)))
    assert store.head("key", dict[str, int]) == {"a": 1} and store.body("key") == bytes(range(24))
    path = tmp_path / "store/records/key"
    sound = path.read_bytes()
    for place in range(len(sound)):
        for content in (sound[:place], sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :]):
            path.unlink()
            path.write_bytes(content)
            with pytest.raises(StoreError, match="records/key in the store is damaged"):
                store.body("key")


def test_a_slice_of_a_body_is_checked_without_the_rest(store, tmp_path):
    content, mib = np.random.default_rng(0).bytes(5 << 19), 1 << 20
    writer = store.writer("key", {})
    for piece in (content[:16], content[16 : mib + 16], content[mib + 16 :]):
        writer.write(piece)
    writer.finish()
    assert store.body("key") == content
    path = tmp_path / "store/records/key"
    path.write_bytes(path.read_bytes().replace(content[mib + 5 : mib + 25], bytes(20)))
    body = store.reader("key")
    store.remove("key")
    assert body[7:mib] == content[7:mib] and body[2 * mib :] == content[2 * mib :]
    with pytest.raises(StoreError, match="damaged"):
        body[mib - 8 : mib + 1]


def test_a_record_is_bound_to_its_name_and_its_party(store, tmp_path):
    store.put("key", {})
    shutil.copy(tmp_path / "store/records/key", tmp_path / "store/records/other")
    for reader, key in ((store, "other"), (Store(store.backend, 1), "key")):
        with pytest.raises(StoreError, match="damaged"):
            reader.body(key)


def test_a_store_serves_one_party_of_a_version_that_knows_it(store, tmp_path):
    folder = tmp_path / "store"
    with pytest.raises(InputError, match="a running party uses"):
        FolderBackend(folder, 0)
    store.backend.close()
    (folder / "records/draft.1").write_bytes(b"cut short")
    with pytest.raises(InputError, match="is the store of party 0"):
        FolderBackend(folder, 1)
    assert not list((folder / "records").iterdir())
    (folder / "store.json").write_text(json.dumps({"format": STORE_FORMAT + 1, "party": 0}))
    with pytest.raises(InputError, match="newer version"):
        FolderBackend(folder, 0)


def test_old_and_surplus_jobs_are_forgotten():
    store = Store(MemoryBackend(), 0)
    record = JobRecord("", "north", Train("data", options()), {})
    jobs = [replace(record, job=f"new{number}") for number in range(checkpoints.KEPT_JOBS_PER_CLIENT + 3)]
    jobs += [replace(record, job=job, client="south", time="2001-01-01T00:00:00Z") for job in ("old", "busy")]
    for job in jobs:
        store.put(key_for("job", job.client, job.job) + REQUEST, job)
    checkpoints.remove_stale_jobs(store, [key_for("job", "south", "busy")])
    left = [job.job for _, job in readable(store, key_for("job"), JobRecord)]
    assert len(left) == checkpoints.KEPT_JOBS_PER_CLIENT + 1 and "busy" in left and "old" not in left


def test_only_its_user_can_read_a_store(parties, name):
    run(parties.north.share(site(0), name))
    for path in (parties.store(1), *parties.store(1).rglob("*")):
        assert stat.S_IMODE(path.stat().st_mode) == (0o700 if path.is_dir() else 0o600)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (
            lambda path: path.write_bytes(path.read_bytes()[:-40] + bytes(40)),
            r"party 1 failed: .* is damaged",
        ),
        (lambda path: path.write_bytes(b""), r"party 1 failed: .* is damaged"),
        (Path.unlink, "party 1 has lost north's part"),
    ],
)
def test_damage_is_named_and_harms_nothing_else(parties, name, harm, words):
    for dataset in (name, f"{name}-other"):
        run(parties.north.share(site(0), dataset))
    path = parties.records(1, key_for("part", name) + "*")[0]
    harm(path)
    with pytest.raises(StoreError, match=words):
        run(parties.north.train(name, options()))
    if not path.exists() or not path.stat().st_size:  # `status` reads heads only
        assert [party.state for party in run(survey(parties.north)).parties] == ["ok", "degraded", "ok"]
    assert error_of(run(parties.north.train(f"{name}-other", options())).model, [site(0)]) < 0.01
    run(parties.north.share(site(1), name))
    assert error_of(run(parties.north.train(name, options())).model, [site(1)]) < 0.01


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_an_upload_that_does_not_fit_leaves_the_old_part(parties, name):
    run(parties.north.share(site(0), name))
    process = parties.processes[2].pid
    limits = resource.prlimit(process, resource.RLIMIT_FSIZE)
    resource.prlimit(process, resource.RLIMIT_FSIZE, (2_000_000, limits[1]))
    try:
        with pytest.raises(StoreError, match=r"party 2 failed: cannot write to the store .* free space"):
            run(parties.north.share(site(1, samples=500, features=3000), name))
    finally:
        resource.prlimit(process, resource.RLIMIT_FSIZE, limits)
    assert not parties.records(2, "draft.*")
    assert error_of(run(parties.north.train(name, options())).model, [site(0)]) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "archive", sorted(Path(__file__).with_name("fixtures").glob("*.zip")), ids=lambda p: p.stem
)
def test_the_stores_of_every_format_still_work(tmp_path, archive):
    with zipfile.ZipFile(archive) as content:
        content.extractall(tmp_path)
    facts = json.loads((tmp_path / "facts.json").read_text())
    sites = [
        site(0, values=np.array(part["values"]), labels=np.array(part["labels"])) for part in facts["sites"]
    ]
    with Consortium(tmp_path) as parties:
        analyst = parties.ready().analyst
        assert error_of(run(analyst.train("study", options())).model, sites) < 0.01
        assert run(secret_predictions(analyst, "model", sites[0])) == expected_classes(sites, sites[0])
        resumed = run(analyst.resume(facts["job"]))
        assert resumed.first_step == facts["step"] > 0
        assert error_of(resumed.model, sites, facts["iterations"]) < 0.01
