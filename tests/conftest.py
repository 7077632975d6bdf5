import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.ring.kinds import kernels_of_kind

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["numpy", "compiled"])
def kernel_kind(request):
    """Runs a test on each kind of kernel."""
    with kernels_of_kind(request.param):
        yield request.param


@pytest.fixture(scope="session", autouse=True)
def _parties_cache_bytecode():
    """Where caching is turned off, each of the many party processes would compile the package anew."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_consortium_but_our_own():
    with pytest.MonkeyPatch.context() as patch:
        for variable in ("ABY3ASYNC_PEERS", "ABY3ASYNC_AS"):
            patch.delenv(variable, raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _children_hear_ctrl_c():
    """A script's background job ignores SIGINT, and its children inherit that. A handler is not inherited."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: None)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real expression data, which is not part of the project."""
    folder = os.environ.get("ABY3ASYNC_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ABY3ASYNC_TEST_DATA does not name a folder of real data")
    return Path(folder)
