import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.service.conftest import _shared_parties, command, name, parties
from tests.service.consortium import PATIENCE

__all__ = ["_shared_parties", "command", "name", "parties"]

OLD_COMMIT = "b33de5b3b02dce44da86e476c86bf7fe53c4d4b1"  # release 0.2.0


@pytest.fixture(scope="session")
def old_environment(tmp_path_factory):
    """In which `python -P` imports the source of release 0.2.0."""
    folder = tmp_path_factory.mktemp("old")
    export = ["git", "archive", "--output", folder / "source.zip", OLD_COMMIT, "aby3async"]
    try:
        subprocess.run(export, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"git cannot give commit {OLD_COMMIT[:7]}, release 0.2.0, as in a shallow clone")
    with zipfile.ZipFile(folder / "source.zip") as archive:
        archive.extractall(folder)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    locate = [sys.executable, "-P", "-c", "import aby3async; print(aby3async.__file__)"]
    assert Path(subprocess.check_output(locate, env=environment, text=True)).is_relative_to(folder)
    return environment


@pytest.fixture
def old_client(old_environment, tmp_path):
    """Like `command`, and in the same folder, but runs release 0.2.0 in a process of its own."""

    def run(*arguments):
        line = [sys.executable, "-P", "-m", "aby3async", *map(str, arguments)]
        done = subprocess.run(
            line, cwd=tmp_path, env=old_environment, capture_output=True, text=True, timeout=PATIENCE
        )
        return done.returncode, done.stdout, done.stderr

    return run
