"""An earlier release's archive, unpacked and served by the current parties."""

import contextlib
import csv
import io
import re
import subprocess
import zipfile
from pathlib import Path

from tests.service.consortium import ABY3ASYNC, Consortium

ARCHIVES = sorted(Path(__file__).with_name("fixtures").glob("*.zip"))


def as_client(name):
    return ["--peers", "peers.toml", "--as", name]


def unpack(archive, folder):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)
    for key in folder.glob("keys/*"):
        key.chmod(0o600)
    return folder


@contextlib.contextmanager
def serving(folder):
    """Starts the parties, and does not wait for them."""
    with contextlib.ExitStack() as stack:
        ports, peers = iter(stack.enter_context(Consortium(folder / "ports")).ports), folder / "peers.toml"
        # The old ports may be taken.
        peers.write_text(re.sub(r':\d+"', lambda _: f':{next(ports)}"', peers.read_text()))
        for id in range(3):
            party = [*ABY3ASYNC, "party", "--id", str(id), "--peers", peers, "--store", folder / f"store{id}"]
            stack.callback(stack.enter_context(subprocess.Popen(party, stderr=subprocess.DEVNULL)).terminate)
        yield


def output_of(client, *arguments, status=0):
    """`client` is the fixture `command` or `old_client`."""
    found, output, errors = client(*arguments)
    assert found == status, errors or output
    return output


def column(text, name):
    return [row[name] for row in csv.DictReader(io.StringIO(text))]
