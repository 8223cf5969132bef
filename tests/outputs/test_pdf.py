import io
import json
import subprocess
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import jsonschema
import pydicom
import pytest
from PIL import Image
from pypdf import PdfReader

from calcarine import InputError, Settings, analyse, load_study, read_settings, render_pdf
from calcarine.assessment.confounds.catalogue import CATALOGUE
from calcarine.outputs.pdf.scripts import in_printing_order
from calcarine.results.document import Finding
from calcarine.results.review import Review
from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.samples import SAMPLES, write_sample
from docs.generate import DOCS, GENERATED
from tests.support.eeg import codes, simulated_results
from tests.support.files import small_edf
from tests.support.reading import pages_of, run
from tests.support.tools import needs, program


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder, atlas = tmp_path_factory.mktemp("samples"), simulated_atlas()
    quick = Settings.model_validate({"colour": {"ensemble": 4}})
    return cache(lambda name: analyse(load_study(write_sample(name, folder)[:1]), quick, atlas))


def named(results, name, **changes):
    return results.model_copy(
        update={"patient": results.patient.model_copy(update={"name": name})} | changes
    )


WARNINGS = {
    "normal-vep": set(),
    "one-eyed-delay": {"latency_outside_limits", "latency_difference_outside_limits"},
    "resting-eeg": set(),
    "myope-without-glasses": {"latency_outside_limits", "uncorrected_refraction"},
    "plus-lenses": {"high_power_lens"},
    "dim-room-eeg": {"dim_room"},
    "unusable": {"mostly_artifact", "vep_inconclusive", "bad_channels", "amplitude_borderline"},
    "photic-driving": set(),
    "blink-reflex": {"room_light_leak"},
    "conditioning": set(),
    "colours": set(),
    "doubted-peak": {"vep_rival_peak"},
    "spike-and-wave": {"episode"},
    "table-of-averages": {"latency_outside_limits", "latency_difference_outside_limits"},
    "two-patients": set(),
    "routine-visit": set(),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_demo_study_shows_what_it_is_meant_to_on_page_1(sample, name):
    results = sample(name)
    assert set(codes(results, "critical", "warning")) == WARNINGS[name]
    jsonschema.validate(
        json.loads(results.to_json()), json.loads((DOCS / "results.schema.json").read_text())
    )
    pages = pages_of(render_pdf(results))
    assert len(pages) <= 5
    for finding in results.findings:
        assert finding.severity == "note" or finding.message in pages[0]
    for number, page in enumerate(pages, 1):
        assert all(
            text in page
            for text in (results.patient.id, "Preliminary", f"page {number} of {len(pages)}")
        )
    assert all(entry.title in " ".join(pages) for entry in CATALOGUE.values())


@pytest.mark.parametrize("name", GENERATED)
def test_the_generated_docs_are_current(name):
    assert (DOCS / name).read_text(encoding="utf-8") == GENERATED[name](), "run: make docs"


@pytest.mark.parametrize(("paper", "size"), [("A4", (595, 842)), ("Letter", (612, 792))])
def test_the_report_is_vector_with_embedded_fonts_and_bookmarks(sample, paper, size):
    settings = Settings.model_validate({"report": {"paper": paper}})
    reader = PdfReader(io.BytesIO(render_pdf(sample("myope-without-glasses"), settings)))
    marks = {mark.title: reader.get_destination_page_number(mark) for mark in reader.outline}
    assert marks["Summary"] == marks["Impression"] == 0 < marks["Confounds checked"]
    for page in reader.pages:
        assert (round(page.mediabox.width), round(page.mediabox.height)) == size
        assert not page.images
        assert all(
            "DejaVu" in font.get_object()["/BaseFont"]
            for font in page["/Resources"]["/Font"].values()
        )


@pytest.mark.parametrize(
    "text", ["<b>O'Neil & Co", "{{ 7 * 7 }} ¶ <img src='x'/>", "Δείγμα Образец Mẫu"]
)
def test_users_text_stays_text(sample, text):
    results = sample("normal-vep")
    pages = pages_of(render_pdf(named(results, text, details=results.details | {"notes": text})))
    assert text in pages[0]
    assert f"Notes: {text}" in " ".join(pages)
    assert "font is missing" not in pages[0]


def test_a_name_that_no_font_has_is_said_to_be_missing_until_a_setting_names_one(sample):
    results = named(sample("normal-vep"), "样本 Sample")
    assert "A font is missing" in pages_of(render_pdf(results))[0]
    font = needs(
        next(Path("/usr/share/fonts").rglob("wqy-microhei.ttc"), None), "WenQuanYi Micro Hei"
    )
    first = pages_of(render_pdf(results, Settings.model_validate({"report": {"font": font}})))[0]
    assert ("样本" in first, "A font is missing" in first) == (True, False)


def test_right_to_left_names_are_turned_round_and_joined():
    assert in_printing_order("ID 12 אב גד") == "ID 12 דג בא"
    assert in_printing_order("سلام") == "\ufee1\ufefc\ufeb3"


def test_long_names_and_many_warnings_leave_page_1_whole(sample):
    many = [
        Finding(code="x", severity="warning", message=f"Warning {n}. " + "word " * 40)
        for n in range(60)
    ]
    results = named(sample("myope-without-glasses"), "W" * 300, findings=many)
    pages = pages_of(render_pdf(results, Settings.model_validate({"report": {"paper": "Letter"}})))
    assert all(
        text in pages[0]
        for text in ("Warning 0.", "more warnings", "Amplitude, left / right", "Impression")
    )
    assert all(f"Warning {n}." in " ".join(pages) for n in range(60))


def test_a_signed_report_is_not_preliminary_and_holds_the_whole_impression(sample):
    signature = {"name": "Sample Physician", "at": datetime(2026, 1, 6, tzinfo=UTC)}
    review = Review(impression="\n".join(f"Line {n}." for n in range(90)), signature=signature)
    pages = pages_of(render_pdf(sample("normal-vep").model_copy(update={"review": review})))
    assert "Signed by Sample Physician on 2026-01-06" in pages[0]
    assert "Line 89." in " ".join(pages)
    assert not any("Preliminary" in page for page in pages)


def test_a_lab_has_its_own_name_logo_and_wording(sample, tmp_path):
    Image.new("RGB", (300, 100), "navy").save(tmp_path / "logo.png")
    (tmp_path / "words.j2").write_text(
        '{% set headings = {"summary": "Résumé"} %}', encoding="utf-8"
    )
    (tmp_path / "summary.j2").write_text("<i>{{ r.vep.responses | length }} eyes</i>")
    (tmp_path / "lab.toml").write_text(
        '[report]\nlab_name = "Sample Lab"\nlogo = "logo.png"\ntemplates = "."'
    )
    pdf = render_pdf(sample("normal-vep"), read_settings(tmp_path / "lab.toml"))
    assert all(text in pages_of(pdf)[0] for text in ("Sample Lab", "Résumé <i>2 eyes</i> Warnings"))
    assert len(PdfReader(io.BytesIO(pdf)).pages[0].images) == 1
    (tmp_path / "methods.j2").write_text("{{ r.nothing }}")
    with pytest.raises(InputError, match=r"methods\.j2"):
        render_pdf(
            sample("normal-vep"),
            Settings.model_validate({"report": {"templates": tmp_path / "../" / tmp_path.name}}),
        )


@pytest.mark.parametrize(
    "details", ["", "patient: {id: 'A\\1', name: 'Sämple, Ann', birth_date: 1984-03-09, sex: F}"]
)
def test_the_dicom_holds_the_pdf_and_passes_dciodvfy(tmp_path, details):
    (tmp_path / "a.study.yaml").write_text(details, encoding="utf-8")
    for out in ("one", "two"):
        assert (
            run(
                "report",
                small_edf(tmp_path / "a.edf"),
                "--out",
                tmp_path / out,
                "--format",
                "pdf,dicom",
            )[0]
            == 0
        )
    assert (tmp_path / "one/a.dcm").read_bytes() == (tmp_path / "two/a.dcm").read_bytes()
    dataset = pydicom.dcmread(tmp_path / "one/a.dcm")
    assert (
        dataset.EncapsulatedDocument[: dataset.EncapsulatedDocumentLength]
        == (tmp_path / "one/a.pdf").read_bytes()
    )
    assert (dataset.PatientID, str(dataset.PatientName)) == (
        ("A/1", "Sämple^Ann") if details else ("", "")
    )
    assert (dataset.StudyDate, dataset.VerificationFlag) == ("20240309", "UNVERIFIED")
    checked = subprocess.run(
        [program("dciodvfy"), tmp_path / "one/a.dcm"],
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert (checked.returncode, "Error" in checked.stderr) == (0, False), checked.stderr


def test_no_band_power_is_printed_for_a_recording_that_is_mostly_artifact():
    spoilt = simulated_results(movements_per_min=45, duration_s=120)
    text = " ".join(pages_of(render_pdf(spoilt)))
    assert "slow / fast" not in text
    assert "mostly artifact" in text
