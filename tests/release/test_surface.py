"""Programs written against an earlier release keep working: all that it offered is still there."""

import json
from pathlib import Path

import pytest

from tests.release import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))}


def is_optional(parameter):
    return parameter.startswith("var_") or parameter.count(" ") > 1


def takes_the_same_calls(old, new):
    """New parameters are optional, and leave the old ones their places and defaults."""
    positional = [parameter for parameter in old if parameter.startswith("positional")]
    kept = set(old) <= set(new) and new[: len(positional)] == positional
    return kept and all(map(is_optional, set(new) - set(old)))


@pytest.mark.parametrize("release", RELEASES)
def test_the_library_keeps_its_names_and_signatures(release):
    released, now = RELEASES[release]["library"], surface.library()
    assert released.keys() - now.keys() == set()
    calls = {name: old for name, old in released.items() if old is not None}
    assert {name: now[name] for name, old in calls.items() if not takes_the_same_calls(old, now[name])} == {}


@pytest.mark.parametrize(
    ("release", "command_name"),
    [(release, name) for release in RELEASES for name in RELEASES[release]["flags"]],
)
def test_a_command_keeps_its_flags_and_requires_no_new_one(release, command_name):
    old, now = RELEASES[release]["flags"][command_name], surface.flags()[command_name]
    changed = [flag for flag in old if now.get(flag) not in (old[flag], old[flag].removesuffix(", required"))]
    assert changed == []
    assert [flag for flag in now.keys() - old.keys() if now[flag].endswith("required")] == []


@pytest.mark.parametrize("command_name", ["keygen", "predict", "party", "init"])
def test_a_command_without_its_arguments_names_what_is_missing(command, command_name):
    """With too old a typer, this was a traceback."""
    status, _, errors = command(command_name)
    assert status == 2
    assert "Missing" in errors


def test_json_documents_keep_their_fields(parties, command, name):
    def output_of(*arguments, status=0):
        found, output, errors = command(*arguments)
        assert found == status, errors
        return output

    now = surface.json_fields(output_of, parties, name)
    lost = {
        (release, source): sorted(set(paths) - set(now[source]))
        for release, released in RELEASES.items()
        for source, paths in released["json"].items()
    }
    assert lost == {source: [] for source in lost}
