"""The links that the command line prints."""

import socket

import pytest

from calcarine_service.accounts.site_address import announced
from tests.support.reading import run


def test_a_new_users_link_opens_on_the_port_that_the_service_was_started_with(served):
    for command in (("add", "by-port", "--role", "qa"), ("link", "by-port")):
        link = run("user", *command, "--data", served.data)[1].strip()
        assert link.startswith(f"{served.url}/welcome/")
        assert served.client.get(link).status_code == 200


@pytest.mark.parametrize(
    ("settings", "listening_on", "start"),
    [
        ({"port": 9000}, "http://127.0.0.1:9000", "http://127.0.0.1:9000/"),
        ({"port": 9000}, "http://0.0.0.0:9000", f"http://{socket.gethostname()}:9000/"),
        ({"port": 0}, "http://127.0.0.1:50123", "http://127.0.0.1:8420/"),
        ({"public_url": "https://eeg.example.org/"}, "http://[::1]:1", "https://eeg.example.org/w"),
    ],
    indirect=["settings"],
)
def test_a_stopped_service_is_expected_where_it_last_chose_to_be(store, listening_on, start):
    with announced(store, listening_on):
        pass
    assert run("user", "add", "a", "--role", "qa", "--data", store.settings.data)[1].startswith(
        start
    )
