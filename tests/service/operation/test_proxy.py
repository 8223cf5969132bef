"""Our Caddyfile, run by the real Caddy on loopback in front of a real service."""

import json
import os
import re
import ssl
import subprocess
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from calcarine_agent.errors import AgentError
from calcarine_service.store.roles import Role
from tests.support.agent import Agent
from tests.support.service import free_port, until, write_edf
from tests.support.tools import program

ROOT = Path(__file__).parents[3]
# No other port than the site's, and nothing added to this machine's trusted authorities.
CONFINED = """{
	admin off
	default_bind 127.0.0.1
	auto_https disable_redirects
	skip_install_trust
}
"""


@pytest.fixture(scope="module")
def proxy(served, tmp_path_factory):
    caddy, folder, port = program("caddy"), tmp_path_factory.mktemp("caddy"), free_port()
    manual = (ROOT / "docs/guides/deployment.md").read_text()
    (root,) = re.findall(r"docker compose cp proxy:/(\S+)", manual)
    (folder / "Caddyfile").write_text(CONFINED + (ROOT / "deploy/Caddyfile").read_text())
    env = {
        "PATH": os.environ["PATH"],
        "HOME": folder,
        "XDG_DATA_HOME": folder / "data",  # /data in Caddy's image
        "SITE": f"localhost:{port}",
        "API": served.url.removeprefix("http://"),
    }
    adapted = subprocess.check_output([caddy, "adapt"], cwd=folder, env=env, text=True)
    apps = json.loads(adapted)["apps"]
    assert apps["pki"]["certificate_authorities"]["local"]["install_trust"] is False
    assert [s["listen"] for s in apps["http"]["servers"].values()] == [[f"127.0.0.1:{port}"]]
    assert re.findall(r'"dial":"(.*?)"', adapted) == [env["API"]]
    log = folder / "log"
    with (
        log.open("w") as file,
        subprocess.Popen([caddy, "run"], cwd=folder, env=env, stderr=file) as process,
    ):
        try:
            until(lambda: "certificate obtained" in log.read_text() or process.poll())
            assert process.poll() is None, log.read_text()
            found = SimpleNamespace(url=f"https://localhost:{port}", root=folder / root)
            until(lambda: answers(found))
            yield found
        finally:
            process.terminate()


def get(proxy, path):
    trust = ssl.create_default_context(cafile=proxy.root)
    return httpx.get(proxy.url + path, verify=trust, trust_env=False)


def answers(proxy):
    try:
        return get(proxy, "/healthz").is_success
    except httpx.ConnectError:
        return False


def test_a_rig_pushes_through_the_proxy_once_it_has_the_root_that_the_manual_names(
    proxy, served, tmp_path
):
    with Agent(tmp_path) as rig:
        rig.token = served.token(Role.RIG, "proxied")["Authorization"].removeprefix("Bearer ")
        write_edf(rig.folder / "proxied.edf", 8443)
        with pytest.raises(AgentError, match=r"not trusted.*--ca"):
            rig.push_once(proxy.url)
        assert rig.push_once(proxy.url, ca=proxy.root)
    served.delivered("proxied")


def test_the_proxy_keeps_browsers_on_tls_and_the_metrics_inside(proxy, served):
    assert "max-age" in get(proxy, "/healthz").headers["Strict-Transport-Security"]
    assert served.client.get("/metrics").status_code == 200
    assert get(proxy, "/metrics").status_code == 404
