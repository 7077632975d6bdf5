import pytest

from tests.service.review.support import Clinic
from tests.service.server.hosting import hosted

__all__ = ["hosted"]


@pytest.fixture
async def clinic(hosted, tmp_path):
    await hosted.serve()
    return Clinic(hosted, tmp_path)
