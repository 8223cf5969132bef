"""The upload page sends what was typed, says what came of it, and keeps two patients apart."""

import json

import pytest
from playwright.sync_api import expect

from tests.service.staff import Api
from tests.support.browser import become, look, press
from tests.support.files import huge_edf
from tests.support.service import write_edf

pytestmark = pytest.mark.long

UPLOADS = "**/api/v1/folders?*"


def fill(page, files, **boxes):
    page.get_by_label("Choose files").set_input_files(files)
    for label, text in boxes.items():
        page.get_by_role("textbox", name=label.replace("_", " ")).fill(text)


def sent(page, words):
    """Upload, and return the id of the study of which the page says these words."""
    count = page.locator("#taken li").count()
    press(page, "Upload")
    line = page.locator("#taken li").nth(count)
    expect(line).to_contain_text(words)
    return line.get_by_role("link").first.get_attribute("href").rpartition("/")[2]


def test_a_typed_default_is_sent_and_only_a_new_version_is_called_queued(site, tmp_path):
    served, page = site
    api = Api(served, "physician")
    defaults = {"room_lux": 5, "eyes": "open", "mains_hz": 50, "stimulus": {"distance_cm": 100}}
    Api(served, "technician")("POST", "rigs", {"name": "VEP 1", "details": defaults})
    recording, details = write_edf(tmp_path / "a.edf", 1), tmp_path / "a.study.yaml"
    details.write_text("{room_lux: 90, eyes: closed, mains_hz: 60, stimulus: {distance_cm: 70}}")
    become(page, served.user("technician"))
    page.goto("/upload")
    page.get_by_role("combobox", name="Rig", exact=True).select_option("VEP 1")
    fill(page, [recording, details], Room_light="5", Patient_id="SAMPLE-1")
    page.get_by_role("combobox", name="Eyes").select_option(label="open")
    look(page, "upload-typed-defaults")
    study = sent(page, "is stored and queued")
    own = json.loads(api.history(study)["details"])
    assert (own["room_lux"], own["eyes"]) == (5, "open")
    assert (own["mains_hz"], own["stimulus"]["distance_cm"]) == (60, 70)

    served.ended(study)
    fill(page, recording)
    sent(page, "was already stored. No new version was made")
    api.edit(study, "signature", text="Normal.")
    fill(page, recording, Medication="Sample drug")
    sent(page, "its report is signed")
    api.edit(study, "void", reason="A sample.")
    fill(page, recording)
    sent(page, "entered in error")
    assert api.history(study)["version"] == 1
    details.write_text("room_lux: bright")
    fill(page, [write_edf(recording, 2), details])
    sent(page, "its details file has a fault")


def test_the_next_patient_outlasts_an_upload_and_never_mixes_with_it(site, tmp_path):
    served, page = site
    api, waiting = Api(served, "technician"), []
    first, second, third = (write_edf(tmp_path / f"visit-{n}.edf", n) for n in (1, 2, 3))
    page.set_viewport_size({"width": 360, "height": 740})
    become(page, served.user("technician"))
    page.goto("/upload")
    page.route(UPLOADS, lambda route: waiting.append(route))
    patient_id, medication = page.get_by_label("Patient id"), page.get_by_label("Medication")

    def under_way():
        with page.expect_request(UPLOADS):
            page.get_by_role("button", name="Upload").dblclick()
        served.until(lambda: page.evaluate("true") and waiting)
        return waiting.pop()

    fill(page, first, Patient_id="SAMPLE-1", Medication="Drug 1", Technician="Sample T")
    request = under_way()
    fill(page, second, Patient_id="SAMPLE-2")
    request.continue_()
    expect(page.locator("#taken")).to_contain_text("visit-1.edf is stored and queued")
    expect(patient_id).to_have_value("SAMPLE-2")
    expect(medication).to_be_empty()
    expect(page.get_by_label("Technician")).to_have_value("Sample T")

    under_way().fulfill(status=502, json={"message": "Bad gateway"})
    expect(page.get_by_role("alert")).to_contain_text("did not confirm the upload")
    expect(patient_id).to_have_value("SAMPLE-2")
    request = under_way()
    fill(page, third, Patient_id="SAMPLE-3", Medication="Drug 3")
    request.fulfill(status=200, content_type="text/html", body="<h1>Sign in to the proxy</h1>")
    expect(page.locator("#sending")).to_contain_text("for SAMPLE-2: The service did not confirm")
    expect(medication).to_be_focused()
    look(page, "upload-refused-meanwhile")
    page.says_yes = False
    page.get_by_role("link", name="Queue").click(no_wait_after=True)
    served.until(lambda: page.evaluate("true") and page.asked)

    page.unroute(UPLOADS)
    kept = []
    for _ in range(2):
        press(page, "Put it back in the form")
        own = api.history(sent(page, "is stored and queued"))
        kept.append((own["name"], own["patient_id"], json.loads(own["details"]).get("medication")))
    assert kept == [("visit-2", "SAMPLE-2", None), ("visit-3", "SAMPLE-3", "Drug 3")]
    expect(page.locator("#sending li")).to_have_count(0)


def test_an_oversize_recording_is_refused_before_any_of_it_is_sent(site, tmp_path):
    served, page = site
    become(page, served.user("technician"))
    page.goto("/upload")
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    fill(page, huge_edf(tmp_path / "huge.edf"), Patient_id="SAMPLE-1")
    press(page, "Upload")
    expect(page.locator("#upload")).to_contain_text("Export a file of over 8 GB in shorter parts")
    expect(page.get_by_role("textbox", name="Patient id")).to_have_value("SAMPLE-1")
    assert not posts
