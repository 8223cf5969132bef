import os
import socket
import subprocess
from pathlib import Path

import pytest

from calcarine import __version__
from calcarine.simulation.samples import SAMPLES
from tests.service.staff import Api
from tests.support.service import CALCARINE, Served, all_rows


def run(*arguments, cwd=None, **env):
    return subprocess.run(
        [CALCARINE, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        cwd=cwd,
        env={**os.environ, **env},
    )


def refusal(result):
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    return line


def test_help_imports_no_science_and_no_web_stack():
    result = run("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    heavy = {"numpy", "scipy", "mne", "reportlab", "fastapi", "uvicorn", "celery", "sqlalchemy"}
    assert "typer" in imported
    assert not imported & heavy


def test_the_version_is_shown():
    assert run("--version").stdout == f"calcarine {__version__}\n"


def test_a_new_token_is_printed_last_works_at_once_and_is_not_stored(served):
    token = run("token", "create", "vep-1", "--role", "rig", "--data", served.data).stdout.strip()
    assert served.get("unknown", {"Authorization": f"Bearer {token}"}).status_code == 404
    for file in served.store.folders.store.glob("calcarine.sqlite*"):
        assert token.encode() not in file.read_bytes()


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run("serve", "--data", tmp_path, "--port", port)
    assert f"Port {port} is already in use" in refusal(result)


def test_a_second_service_on_the_same_folder_is_refused(served):
    assert "already running" in refusal(run("serve", "--data", served.data, "--port", 0))


@pytest.mark.long
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--workers", 0], "workers"),
        (["--inbox", ".", "--data", "[red]data"], "[red]data/outbox"),
        (["--broker-url", "redis+socket:///{folder}/nobody"], "Cannot reach the broker"),
        (["--database-url", "postgresql://lab@/lab?host={folder}"], "Cannot open the database"),
    ],
)
def test_a_setting_that_cannot_work_gives_one_plain_line(tmp_path, flags, cause):
    flags = [str(flag).format(folder=tmp_path) for flag in flags]
    assert cause in refusal(run("serve", "--port", 0, *flags, cwd=tmp_path))


@pytest.mark.long
def test_the_demo_prints_its_reports_works_a_second_time_and_opens_in_the_site(tmp_path):
    reported = [name for name in SAMPLES if name != "two-patients"]
    for _ in range(2):
        result = run("demo", cwd=tmp_path, CALCARINE_INBOX=str(tmp_path / "real inbox"))
        complaints = [line for line in result.stderr.splitlines() if "is held until" not in line]
        assert (result.returncode, complaints) == (0, [])
        pdfs = [Path(line.strip()) for line in result.stdout.splitlines() if line.endswith(".pdf")]
        assert [pdf.stem for pdf in pdfs] == reported
        assert result.stdout.count("Held until someone decides") == 1
        assert all(pdf.read_bytes().startswith(b"%PDF") for pdf in pdfs)
        pdfs[0].unlink()
    assert [path.name for path in tmp_path.iterdir()] == ["calcarine-demo"]
    with Served(tmp_path / "calcarine-demo") as served:
        physician = Api(served, "physician")
        studies = {s["name"]: s["id"] for s in physician("POST", "studies/search", {})["studies"]}
        pages = {name: physician.page(f"/studies/{study}") for name, study in studies.items()}
        assert all("Open the PDF" in pages[name] for name in SAMPLES)
        assert "Colour responses" in pages["colours"]
        worklist = physician.page("/worklist")
        assert 'value="room_light_leak"' in worklist
        for button in ("Keep this patient", "Report it for this patient"):
            assert button in worklist
            assert f'"{button}"' in result.stdout
    slow = [job.study_id for job in all_rows(served.store)["jobs"] if job.lane == "slow"]
    assert slow == [studies["colours"]]
