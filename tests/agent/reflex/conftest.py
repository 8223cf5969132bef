import pytest

from tests.agent.reflex.chip import build


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("sketch"))
