import json
import re
import shutil
import signal
import socket
import subprocess

import pytest

from aby3async._data.model_file import Model
from aby3async._net import hello
from aby3async._net.identity import create_identity
from tests.service.consortium import ABY3ASYNC, Consortium, error_of, expected_classes, site, until, write_csv

DATA = site(0, samples=40, classes=("0", "1"))


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "data.csv", DATA)


def test_share_train_predict_and_withdraw(parties, command, file, name):
    north, analyst = parties.flags("north"), parties.flags("analyst")
    status, output, _ = command("share", file, "--dataset", name, "--allow", "analyst", *north)
    assert status == 0 and "Allowed to train on it: north, analyst" in output
    train = ["run-lr", "--dataset", name, "--batch-size", 40, "--iterations", 20]
    assert command(*train, *parties.flags("stranger"))[:2] == (1, "")
    status, output, errors = command(*train, *analyst, "--keep-secret", name, "--json")
    assert json.loads(output)["secret_model"] == name and json.loads(output)["job"] in errors
    rows = [
        f"{sample},,,{label}"
        for sample, label in zip(DATA.samples, expected_classes([DATA], DATA), strict=True)
    ]
    assert command("predict", name, file, *analyst)[1].splitlines()[1:] == rows

    status, output, _ = command("status", *analyst)
    assert status == 0 and re.search(rf"{name} +north +40 × 5", output) and output.count(" ok ") == 3
    assert command("withdraw", "--dataset", name, *north)[0] == 0
    assert f'"{name}"' not in command("status", *analyst, "--json")[1]
    assert command("predict", name, file, *analyst)[:2] == (2, "")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["share", "--dataset", "d"], "give one FILE"),
        (["share", "a.csv", "--dataset", "../d"], "cannot name a dataset"),
        (["withdraw"], "give one of"),
        (["withdraw", "--job", "absent"], "no unfinished job"),
        (["run-lr", "--resume", "absent"], "no unfinished job"),
        (["status", "--key", "absent.key"], "no key for client north"),
    ],
)
def test_bad_usage(parties, command, arguments, words):
    status, output, errors = command(*arguments, *parties.flags("north"))
    assert (status, output) == (2, "") and words in errors


@pytest.mark.parametrize("flag", ["--out", "--report"])
@pytest.mark.parametrize("victim", ["keys/analyst.key", "keys/party1.key", "certs/party0.pem", "peers.toml"])
def test_no_output_replaces_a_file_of_the_set_up(command, tmp_path, flag, victim):
    assert command("init", ".")[0] == 0
    before = (tmp_path / victim).read_bytes()
    status, _, errors = command("run-lr", "--peers", "peers.toml", "--as", "analyst", flag, victim)
    assert status == 2 and "would overwrite" in errors
    assert (tmp_path / victim).read_bytes() == before


@pytest.mark.slow
def test_ctrl_c_and_resume(parties, command, file):
    arguments = ["run-lr", str(file), "--batch-size", "40", "--iterations", "900", *parties.flags("south")]
    with subprocess.Popen([*ABY3ASYNC, *arguments], stderr=subprocess.PIPE, text=True) as client:
        job = next(found[1] for line in client.stderr if (found := re.match(r"Job (\w+)", line)))
        client.send_signal(signal.SIGINT)
        assert f"--resume {job}" in client.stderr.read() and client.wait() == 130
    status, _, errors = command(*arguments, "--resume", job, "--l2", 2)
    assert status == 2 and "has another --l2 (1.0)" in errors
    assert command(*arguments, "--resume", job, "--out", "model.json")[0] == 0
    assert error_of(Model.load("model.json"), [DATA], 900) < 0.01


@pytest.fixture
def copy(parties, tmp_path):
    """The set-up as a client has it, to be spoilt."""
    for folder in ("certs", "keys"):
        shutil.copytree(parties.directory / folder, tmp_path / folder)
    return tmp_path / shutil.copy(parties.peers.path, "peers.toml")


def new_identity(folder, name, **settings):
    for path in (f"keys/{name}.key", f"certs/{name}.pem"):
        (folder / path).unlink(missing_ok=True)
    create_identity(folder, name, **settings)


def diagnosis(command, name="north"):
    status, output, _ = command("status", "--peers", "peers.toml", "--as", name, "--json")
    assert status == 1
    party = json.loads(output)["parties"][0]
    return f"{party['state']}: {party['problems'][0]}"


def test_status_names_an_unknown_certificate(parties, command, copy):
    new_identity(copy.parent, "north")
    assert re.match(r"unknown certificate: .*put our certificate in peers.toml", diagnosis(command))
    until(lambda: "refused a connection from 127.0.0.1" in parties.log(0))


def test_status_names_a_different_peers_file(command, copy):
    new_identity(copy.parent, "party2")
    assert re.match(r"different peers.toml: .*aby3async fingerprints", diagnosis(command))


def test_status_names_an_incompatible_version(command, copy, monkeypatch):
    monkeypatch.setattr(hello, "WIRE_VERSION", 99)
    assert re.match(r"incompatible version: .*it must upgrade", diagnosis(command))


def test_a_clients_certificate_is_refused_as_a_partys(parties, command, copy):
    for path in ("keys/{}.key", "certs/{}.pem"):
        one, other = (copy.parent / path.format(name) for name in ("party2", "stranger"))
        contents = one.read_bytes(), other.read_bytes()
        one.write_bytes(contents[1]), other.write_bytes(contents[0])
    parties.stop(2)
    with subprocess.Popen(
        [*ABY3ASYNC, "party", "--id", "2", "--peers", copy], stderr=subprocess.DEVNULL
    ) as poser:
        try:
            until(lambda: "client stranger calls itself party2" in parties.log(0))
            status, output, _ = command("status", *parties.flags("north"), "--json")
        finally:
            poser.kill()
    states = [party["state"] for party in json.loads(output)["parties"]]
    assert (status, states) == (1, ["degraded", "degraded", "unknown certificate"])


def test_a_taken_port_and_a_store_in_use_are_named(parties):
    for more, words in (([], "the port is taken"), (["--store", parties.store(0)], "a running party uses")):
        command = [*ABY3ASYNC, "party", "--id", "0", "--peers", parties.peers.path, *more]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 2 and words in done.stderr


def ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return "127.0.0.1"
    return "[::1]"


def test_parties_with_no_store_on_other_addresses_and_an_expired_client(command, file, tmp_path):
    with Consortium(tmp_path, "--min-samples", 50) as parties:
        new_identity(tmp_path, "south", days=-0.5)
        path = parties.peers.path
        path.write_text(path.read_text().replace("127.0.0.1", "localhost", 1).replace("127.0.0.1", ipv6(), 1))
        parties.start(0, options=["--listen", f"127.0.0.1:{parties.ports[0]}"], store=False)
        parties.start(1, 2, store=False)
        status, _, errors = command("share", file, "--dataset", "d", *parties.flags("north"))
        assert status == 0 and errors.count("has no --store") == 3 and "no --store" in parties.log(0)
        assert command("status", *parties.flags("north"))[1].count("no store") == 3
        assert "at least 50 samples" in command("run-lr", "--dataset", "d", *parties.flags("north"))[2]
        assert re.match(r"expired certificate: .*keygen", diagnosis(command, "south"))
        assert parties.stop(0, 1, 2, how=signal.SIGINT) == [0, 0, 0]
