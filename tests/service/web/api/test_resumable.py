"""Uploads in chunks, and an agent's heartbeat."""

import hashlib

from tests.support.service import write_edf


def test_a_file_sent_in_chunks_is_checked_and_gets_the_rigs_details(served, tmp_path):
    rig, other = served.token("rig", "chunks"), served.token("rig")
    content = write_edf(tmp_path / "a.edf", 901).read_bytes()
    files = {"chunked.edf": content, "chunked.study.yaml": b"eyes: closed"}
    hashes = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}

    def put(name, offset, data):
        url = f"/api/v1/uploads/{hashes[name]}?offset={offset}"
        return served.client.put(url, content=data, headers=rig).status_code

    def held(headers):
        url = f"/api/v1/uploads/{hashes['chunked.edf']}"
        return served.client.get(url, headers=headers).json()["received_bytes"]

    def finish():
        listed = [{"name": name, "sha256": sha256} for name, sha256 in hashes.items()]
        body = {"files": listed, "rig_details": "eyes: open\nroom_lux: 40"}
        return served.client.post("/api/v1/uploads", json=body, headers=rig)

    assert put("chunked.study.yaml", 0, files["chunked.study.yaml"]) == 200
    assert put("chunked.edf", 0, bytes(len(content))) == 200
    assert (finish().status_code, held(rig)) == (409, 0)
    assert [put("chunked.edf", 0, content[:1000]) for _ in range(2)] == [200, 409]
    assert (held(rig), held(other)) == (1000, 0)
    assert put("chunked.edf", 1000, content[1000:]) == 200
    study = finish().json()["id"]
    assert served.ended(study)["state"] == "done"
    details = served.get(f"{study}/results.json").json()["details"]
    assert (details["eyes"], details["room_lux"], details["rig"]) == ("closed", 40, "chunks")
    assert held(rig) == 0


def test_a_heartbeat_shows_the_rig_and_its_backlog(served):
    beat = {"waiting": 4321, "refused": 1, "version": "1.0"}
    served.client.post("/api/v1/heartbeat", json=beat, headers=served.token("rig", "Room <9>"))
    page = served.client.get("/rigs", headers=served.technician).text
    assert "<td>Room &lt;9&gt;</td>" in page
    assert "<td>4321</td>" in page
