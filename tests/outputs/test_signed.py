"""The physician's part of a report, and the last visit beside today's."""

import io
from datetime import UTC, date, datetime
from pathlib import Path

import pydicom
import pytest

from calcarine import Settings, render_pdf
from calcarine.assessment.striking import strike_finding
from calcarine.assessment.voiding import notice_for
from calcarine.outputs.dicom import render_dicom
from calcarine.outputs.pdf.fonts import unprintable_in
from calcarine.results.last_visit import EarlierResponse, LastVisit
from calcarine.results.review import Addendum, Review, Signature, Strike, Void
from tests.support.reading import pages_of
from tests.support.samples import message_of, sample
from tests.support.tools import needs

SIGNATURE = Signature(name="Sample Physician", at=datetime(2026, 1, 6, tzinfo=UTC))
DAY = date(2020, 3, 4)


def reviewed(name="one-eyed-delay", **fields):
    return sample(name).model_copy(update={"review": Review(**fields)})


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


@pytest.mark.parametrize("lines", [1, 25, 90])
def test_a_signed_report_starts_with_its_class_and_whole_impression(lines):
    results = reviewed(
        impression="\n".join(f"Line {n}." for n in range(lines)),
        classification="abnormal",
        signature=SIGNATURE,
        addenda=[Addendum(text="On second thought.", signature=SIGNATURE)],
    )
    pages = pages_of(render_pdf(results))
    assert in_order(pages[0], "Technician", "Abnormal", "Signed by", "has an addendum", "Line 0.")
    later = ("On second thought.", "Summary", results.findings[-1].message, "Responses")
    assert in_order(" ".join(pages), *(f"Line {n}." for n in range(lines)), *later)


def test_a_draft_shows_its_class_at_the_foot_of_page_1():
    first = pages_of(render_pdf(reviewed(classification="technically_inadequate")))[0]
    assert in_order(first, "Summary", "Responses", "Impression", "Technically inadequate")


@pytest.mark.parametrize(
    ("chosen", "flag"), [("normal", "N"), ("abnormal", "A"), ("technically_inadequate", "")]
)
def test_the_class_goes_into_hl7_and_dicom(chosen, flag):
    results = reviewed(impression="A sample.", classification=chosen, signature=SIGNATURE)
    message, words = message_of(results), chosen.replace("_", " ")
    line = message.line("CLASSIFICATION")
    assert (line.value.lower(), line.flag) == (words, flag)
    assert in_order([own.code for own in message.lines], line.code, "IMPRESSION", "P100_RES_R_60")
    title = pydicom.dcmread(io.BytesIO(render_dicom(results, b"%PDF"))).DocumentTitle
    assert title.endswith(f"(signed): {words}")


def with_last_visit(name="normal-vep", **changes):
    fields = {"stimulus": "pattern_reversal", "check_arcmin": 60, "eye": "left"}
    fields |= {"p100_ms": 177.7, "amplitude_uv": 33.3, "time_zero": "photodiode"}
    last = LastVisit(day=DAY, responses=[EarlierResponse(**fields | changes)])
    return sample(name).model_copy(update={"last_visit": last})


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, [True, True]),
        ({"time_zero": "marker"}, [False, True]),
        ({"derivation": "O1–Cz"}, [True, False]),
        ({"check_arcmin": 15}, [False, False]),
        ({"stimulus": "pattern_onset"}, [False, False]),
        ({"name": "doubted-peak"}, [False, False]),
    ],
)
def test_the_last_visit_is_compared_only_like_with_like(changes, shown):
    first = pages_of(render_pdf(with_last_visit(**changes)))[0]
    assert f"Last visit {DAY}" in first
    assert ["177.7 ms" in first, "33.3 µV" in first] == shown


@pytest.mark.parametrize(("eyes", "is_shown"), [("closed", True), ("open", False)])
def test_the_last_rhythm_is_shown_if_the_eyes_were_as_today(eyes, is_shown):
    last = LastVisit(day=DAY, posterior_rhythm_hz=7.7, eyes=eyes)
    results = sample("resting-eeg").model_copy(update={"last_visit": last})
    first = pages_of(render_pdf(results))[0]
    assert (f"7.7 Hz at the last visit, on {DAY}" in first) == is_shown


def test_a_notice_keeps_nothing_of_the_last_visit():
    notice = notice_for(with_last_visit(), Void(reason="Wrong patient.", signature=SIGNATURE))
    assert notice.last_visit is None


def test_what_would_print_as_boxes_is_named_and_a_labs_font_prints_it():
    assert unprintable_in("5 µV,\nΔείγμα\u3000正常正 हि", Settings()) == "正常हि"
    results = strike_finding(sample("one-eyed-delay"), 0, Strike(reason="まばたき", by="Sample"))
    assert "A font is missing" in pages_of(render_pdf(results))[0]
    font = needs(
        next(Path("/usr/share/fonts").rglob("wqy-microhei.ttc"), None), "WenQuanYi Micro Hei"
    )
    settings = Settings.model_validate({"report": {"font": font}})
    assert unprintable_in("正常です हि", settings) == "हि"
    addenda = [Addendum(text="追記です。", signature=SIGNATURE)]
    review = Review(impression="脑电图正常。", signature=SIGNATURE, addenda=addenda)
    text = " ".join(pages_of(render_pdf(results.model_copy(update={"review": review}), settings)))
    assert all(part in text for part in ("脑电图正常。", "追記です。", "まばたき"))
    assert "□" not in text
