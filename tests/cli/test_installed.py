import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("hatchling", reason="building with no network needs hatchling")

ROOT = Path(__file__).parents[2]
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def pip(action, *arguments):
    subprocess.run([sys.executable, "-m", "pip", action, *OFFLINE, *arguments], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_outside_the_checkout(tmp_path, source):
    if source == "wheel":
        pip("wheel", "--wheel-dir", tmp_path, ROOT)
        [package] = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    pip("install", "--target", tmp_path / "site", package)
    done = subprocess.run(
        [tmp_path / "site/bin/aby3async", "run-lr"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site"), "PYTHONVERBOSE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "300 simulated samples" in done.stdout
    assert (
        str(tmp_path / "site/aby3async/_service/server/server.py") in done.stderr
    )  # only the parties import it
    assert str(ROOT / "aby3async") not in done.stderr
