import pytest

from calcarine_service.store.roles import Role
from tests.support.agent import Agent, Relay
from tests.support.service import Served


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    data = tmp_path_factory.mktemp("service") / "data"
    with Served(data, CALCARINE_MAX_UPLOAD_BYTES="5000000") as served:
        yield served


@pytest.fixture
def agent(tmp_path):
    with Agent(tmp_path) as agent:
        yield agent


@pytest.fixture
def rig(agent, service, tmp_path):
    """An agent with a token of its own."""
    agent.name = tmp_path.name
    agent.token = service.token(Role.RIG, agent.name)["Authorization"].removeprefix("Bearer ")
    return agent


@pytest.fixture
def relay(service):
    relay = Relay(service.url)
    yield relay
    relay.stop()
