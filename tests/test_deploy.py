"""What can be checked of installing and of deploy/ without Docker or systemd."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from calcarine_service.settings import ServiceSettings, load_settings
from tests.support.reading import run
from tests.support.tools import program

DEPLOY = Path(__file__).parents[1] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_every_variable_is_a_setting():
    text = "".join(path.read_text() for path in DEPLOY.rglob("[!.]*") if path.is_file())
    used = {name.lower() for name in re.findall(r"CALCARINE_(\w+)", text)}
    assert {"data", "broker_url"} <= used <= ServiceSettings.model_fields.keys()


def test_compose_runs_real_commands_with_real_files_and_publishes_only_the_proxy():
    for part in ("api", "watcher", "worker"):
        assert run(*COMPOSE[part]["command"], "--help")[0] == 0
    mounts = {
        volume.split(":")[0] for part in COMPOSE.values() for volume in part.get("volumes", [])
    }
    assert {m for m in mounts if not (DEPLOY / m).exists()} == {"data", "database", "certificates"}
    assert [name for name, part in COMPOSE.items() if "ports" in part] == ["proxy"]


def test_the_sample_settings_load_with_every_line_in_use(tmp_path):
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", (DEPLOY / "calcarine.toml").read_text())
    (tmp_path / "all.toml").write_text(text)
    assert load_settings(settings=tmp_path / "all.toml").pacs_ae_title == "ARCHIVE"


def test_the_manuals_override_mounts_the_inbox_and_outbox_for_the_parts_that_use_them():
    manual = (DEPLOY.parent / "docs/guides/deployment.md").read_text()
    (override,) = re.findall(r"(?s)```yaml\n(.*?)```", manual)
    (data,) = re.findall(r"CALCARINE_DATA=(\S+)", (DEPLOY / "Dockerfile").read_text())
    parts = yaml.safe_load(override)["services"]
    assert parts.keys() <= COMPOSE.keys()
    assert {name: [v.split(":")[1] for v in part["volumes"]] for name, part in parts.items()} == {
        "watcher": [f"{data}/inbox"],
        "worker": [f"{data}/outbox"],
    }


@pytest.mark.parametrize(
    ("name", "unfit"), [("sqlalchemy", "2.0.21"), ("pydicom", "3.0.1"), ("pyxdf", "1.17.0")]
)
def test_a_version_that_is_known_not_to_serve_cannot_be_installed(name, unfit):
    project = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["project"]
    (needed,) = (r for r in map(Requirement, project["dependencies"]) if r.name == name)
    assert unfit not in needed.specifier


NO_COMPILER = "os.environ['CC'] = 'absent-cc'"
NO_HEADERS = "sysconfig.get_path = lambda name: '/absent'"


def python_like(folder, version, *changes):
    """The environment in which this Python passes for another, and pip fetches nothing."""
    lines = ["import os, sys, sysconfig", f"sys.version_info = {version}", *changes]
    (folder / "sitecustomize.py").write_text("\n".join(lines))
    return {**os.environ, "PYTHONPATH": str(folder), "PIP_NO_INDEX": "1"}


@pytest.mark.parametrize(
    ("version", "change", "said"),
    [
        ((3, 10), "", "needs Python 3.11"),
        ((3, 11), "sys.modules['ensurepip'] = None", "apt install python3-venv"),
        ((3, 13), NO_COMPILER, "Missing: the C compiler absent-cc"),
        ((3, 14), NO_HEADERS, "Missing: Python's headers"),
    ],
)
def test_make_says_what_is_missing_before_it_installs_anything(tmp_path, version, change, said):
    made = subprocess.run(
        [program("make"), "env", f"PYTHON={sys.executable}", f"VENV={tmp_path}/venv"],
        cwd=DEPLOY.parent,
        env=python_like(tmp_path, version, change),
        capture_output=True,
        text=True,
    )
    assert made.returncode != 0
    assert said in made.stderr
    assert not (tmp_path / "venv").exists()


def test_a_python_that_has_every_wheel_needs_no_compiler(tmp_path):
    env = python_like(tmp_path, (3, 12), NO_COMPILER, NO_HEADERS)
    assert subprocess.run([sys.executable, DEPLOY / "prerequisites.py"], env=env).returncode == 0
