import json
import socket

import pytest

from calcarine_service.store.roles import Role
from tests.service.staff import Api
from tests.support.service import write_edf

FORM = "multipart/form-data; boundary=x"
PART = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.edf"\r\n\r\n'


def status_before_any_body(served, headers, size_bytes):
    headers = {"Host": "localhost", "Content-Type": FORM, "Content-Length": size_bytes, **headers}
    lines = ["POST /api/v1/studies HTTP/1.1", *(f"{k}: {v}" for k, v in headers.items()), "", ""]
    with socket.create_connection(("127.0.0.1", served.client.base_url.port), 30) as connection:
        connection.sendall("\r\n".join(lines).encode())
        return int(connection.recv(1024).split()[1])


def test_health_needs_no_token_and_the_service_is_on_loopback(served):
    assert served.client.get("/healthz").json() == {"status": "ok"}
    assert served.url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer mistyped"}])
def test_without_a_valid_token_nothing_is_read_or_shown(served, headers):
    assert status_before_any_body(served, headers, 1000) == 401
    for path in ("", "/report.pdf", "/results.json"):
        assert served.client.get(f"/api/v1/studies/0{path}", headers=headers).status_code == 401


def test_too_large_an_upload_is_refused_before_it_is_sent(served):
    assert status_before_any_body(served, served.technician, 9 * 1024**3) == 413


def test_an_upload_of_unstated_size_is_cut_off_at_the_limit(served):
    response = served.client.post(
        "/api/v1/studies",
        content=iter([PART, bytes(20_000_001 - len(PART))]),
        headers={**served.technician, "Content-Type": FORM},
    )
    assert response.status_code == 413


def test_a_body_without_its_end_is_not_taken_for_a_recording(served):
    headers = {**served.technician, "Content-Type": FORM}
    response = served.client.post("/api/v1/studies", content=PART + b"half", headers=headers)
    assert response.status_code == 400


def test_a_rig_sees_only_its_own_uploads(served, tmp_path):
    mine, other = served.token(Role.RIG), served.token(Role.RIG)
    study = served.upload(write_edf(tmp_path / "rig.edf", 201), headers=mine)
    served.ended(study)
    assert served.get(study, mine).status_code == 200
    assert served.get(study, other).status_code == 404
    assert served.get(f"{study}/report.pdf", mine).status_code == 403
    assert served.post(("rig.study.yaml", b"rig: other"), headers=other).status_code == 422


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("../../up.edf", "up.edf"),
        ("C:\\Users\\lab\\windows.edf", "windows.edf"),
        ("Žofie Müller & Co.edf", "Žofie Müller & Co.edf"),
        ("é" * 400 + ".edf", "é" * 125 + ".edf"),
    ],
    ids=["path", "windows", "unicode", "long"],
)
def test_odd_file_names_are_made_safe(served, tmp_path, sent, kept):
    study = served.upload((sent, write_edf(tmp_path / "a.edf", 300 + len(sent)).read_bytes()))
    assert served.ended(study)["state"] == "done"
    assert served.get(f"{study}/results.json").json()["recordings"][0]["file"] == kept


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["a.edf", "folder/a.edf"], "two files named a.edf"),
        (["a.edf", "b.edf"], "2 studies"),
        (["unknown.study.yaml"], "No recording"),
        (["a.edf", "a.study.yaml", "b.study.yaml"], "b.study.yaml does not belong"),
    ],
)
def test_files_that_are_not_one_study_are_refused_with_the_cause(served, names, cause):
    response = served.post(*((name, b"rig: one") for name in names))
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_details_sent_with_a_recording_need_not_share_its_stem(served, tmp_path):
    details = ("visit.study.yaml", b"patient: {id: P-0077}")
    study = served.upload(write_edf(tmp_path / "other stem.edf", 202), details)
    served.ended(study)
    assert "P-0077" in served.get(f"{study}/results.json").text


def test_a_stored_report_that_has_changed_is_neither_shown_nor_signed(served, tmp_path):
    study, physician = (
        served.upload(write_edf(tmp_path / "changed.edf", 8801)),
        Api(served, "physician"),
    )
    served.ended(study)
    folder = served.data / "store" / "reports" / study[:2] / study
    kept = {path: path.read_bytes() for path in folder.iterdir()}
    (folder / "1.0.pdf").unlink()
    (folder / "1.0.json").write_bytes(kept[folder / "1.0.json"] + b" ")
    for name in ("report.pdf", "results.json"):
        assert "doctor" in physician("GET", f"studies/{study}/{name}", status=503)["detail"]
    physician.edit(study, "signature", 503, text="Normal.")
    for path, content in kept.items():
        path.write_bytes(content)
    assert "Report it again" in physician.page(f"/studies/{study}")


@pytest.mark.parametrize(
    "typed",
    [
        {"details": {"room_lux": "\ud83d"}},
        {"details": {"\ud83d": "1"}},
        {"details": {"stimulus": {"display": "\ud83d"}}},
        {"more": 'stimulus: {display: "\\ud83d"}'},
    ],
)
def test_half_of_a_character_is_refused_and_breaks_no_page(served, typed):
    headers = served.technician | {"Content-Type": "application/json"}
    body = json.dumps({"name": "halves"} | typed)
    assert served.client.post("/api/v1/rigs", content=body, headers=headers).status_code == 422
    assert served.client.get("/rigs", headers=headers).is_success


@pytest.mark.parametrize("typed", ['{"patient": {"id": "P-1"}}', '{"glasses": {"worn": true}}'])
def test_one_patients_details_are_never_put_on_a_folder_of_studies(served, tmp_path, typed):
    files = [(f"{n}.edf", write_edf(tmp_path / f"{n}.edf", n).read_bytes()) for n in (211, 212)]
    parts = [("files", part) for part in (*files, ("form.json", typed))]
    response = served.client.post("/api/v1/folders", files=parts, headers=served.technician)
    assert (response.status_code, "one patient" in response.text) == (422, True)
