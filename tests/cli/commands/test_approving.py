"""Proposing and answering with no more than the printed lines, a page and two variables."""

import json
import os
import re
import shlex
import signal
import subprocess
from html.parser import HTMLParser

import pytest

from tests.service.consortium import ABY3ASYNC, PATIENCE, site, write_csv

PURPOSE = "Relapse.\nWarnings:\n<script>alert(1)</script>\x1b[2J"


@pytest.fixture
def glm(parties, command, name, tmp_path):
    """The line of a study that north must approve."""
    write_csv(tmp_path / "north.csv", site(1, samples=90, features=3))
    assert (
        command("share", "north.csv", "--dataset", name, "--review", "analyst", *parties.flags("north"))[0]
        == 0
    )
    return ["run-glm", "--dataset", name, *parties.flags("analyst")]


@pytest.fixture
def started():
    processes = []

    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen([*ABY3ASYNC, *arguments], **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def hint(text, verb):
    return shlex.split(re.search(rf"aby3async ({verb} [^`\n]+)", text)[1])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(path.read_text().partition("</head>")[2])

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data + "\n"


def test_every_hint_works_as_typed_and_the_analysts_words_stay_text(parties, command, glm, tmp_path):
    status, output, _ = command(*glm, "--purpose", PURPOSE, "--cv", 5)
    reading = hint(output, "studies")
    assert status == 3 and hint(command("studies", *parties.flags("north"))[1], "studies") == reading
    status, text, _ = command(*reading, "--report", "study.html")
    assert status == 0 and text.count("\nWarnings:") == 1 and "\x1b" not in text
    assert "own words, which nobody has checked:\n  > Relapse.\n  > Warnings:\n" in text

    page = Page(tmp_path / "study.html")
    assert "script" not in page.tags and "<script>alert(1)</script>" in page.text
    for words in (
        "'analyst' proposed it",
        "90 patients",
        "The outcome is 'label'",
        "the coefficients",
        "--cv",
    ):
        assert words in page.text
    assert not re.search("--seed|--l1|--class-weight|--intersect", page.text)

    assert command(*hint(page.text, "decline"), "--reason", "No ethics vote")[0] == 0
    status, output, _ = command(*glm, "--cv", 5, "--wait")
    assert status == 3 and "north gave this reason:\n  > No ethics vote" in output
    assert json.loads(command(*glm, "--cv", 5, "--json")[1])["reasons"] == {"north": "No ethics vote"}
    assert command(*hint(page.text, "approve"))[0] == command(*glm, "--cv", 5)[0] == 0
    [study] = json.loads(command(*reading, "--json")[1])["studies"]
    assert (study["purpose"], study["reasons"], study["state"]) == (PURPOSE, {}, "run")
    assert PURPOSE in [entry.get("purpose") for entry in parties.audit(0)]


@pytest.mark.slow
def test_an_analyst_waits_and_an_owner_follows_through_a_restart(parties, command, glm, name, started):
    following = started("studies", "--follow", *parties.flags("north"))
    waiting = started(*glm, "--wait", "--json")
    line = next(line for line in following.stdout if f"on {name}." in line)
    next(line for line in waiting.stderr if "Ctrl-C" in line)
    parties.stop(1)
    parties.ready()
    assert command(*hint(command(*hint(line, "studies"))[1], "approve"))[0] == 0
    assert json.loads(waiting.communicate(timeout=PATIENCE)[0])["study"] == line.split()[0]
    assert waiting.returncode == 0

    second = started(*glm, "--wait", "--l2", "1")
    assert (new := following.stdout.readline()).split()[0] != line.split()[0] and name in new
    command("terms", "--dataset", name, *parties.flags("north"))
    assert "can no longer run" in second.communicate(timeout=PATIENCE)[1] and second.returncode == 1
    following.send_signal(signal.SIGTERM)
    assert following.communicate(timeout=PATIENCE)[0] == ""


def test_the_environment_names_the_parties_but_sends_them_no_file(parties, command, glm, name, monkeypatch):
    monkeypatch.setenv("ABY3ASYNC_PEERS", os.fspath(parties.peers.path))
    monkeypatch.setenv("ABY3ASYNC_AS", "north")
    assert command("run-glm", "--dataset", name, "--keep-secret", name)[0] == 0
    assert command("run-glm", "--dataset", name, "--as", "analyst")[0] == 3
    assert command("predict", name, "north.csv")[0] == command("studies")[0] == 0

    before = parties.audit(0)
    local = subprocess.run([*ABY3ASYNC, "run-glm", "north.csv", "--out", name], capture_output=True)
    assert local.returncode == 0 and ",,," not in command("predict", name, "north.csv")[1]
    for flag in ("--keep-secret", "--as"):
        status, _, errors = command("run-glm", "north.csv", flag, "north")
        assert status == 2 and "--peers" in errors
    assert parties.audit(0) == before
    assert (
        command("run-glm", "north.csv", "--peers", parties.peers.path)[0] == 0 and parties.audit(0) != before
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["studies", "--report", "a.html"], "give its id"),
        (["studies", "abc", "--follow"], "leave out the id"),
        (["decline", "abc", "--reason", " "], "--reason takes a text"),
        (["run-glm", "--dataset", "d", "--purpose", "x" * 2001], "1 to 2,000 characters"),
        (["run-glm", "--wait"], "add --dataset"),
    ],
)
def test_bad_usage(parties, command, arguments, words):
    status, output, errors = command(*arguments, *parties.flags("north"))
    assert (status, output) == (2, "") and words in errors
