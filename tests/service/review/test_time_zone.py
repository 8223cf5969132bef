"""People read the lab's time. What is stored, and the API, are in UTC."""

import time
from datetime import UTC, datetime

import pytest

from calcarine import InputError, Results, render_pdf
from calcarine.fileio.zones import moment, zone_of
from calcarine.settings import read_settings
from calcarine_service.settings import load_settings
from calcarine_service.store.tables import now
from tests.service.clinic import details_of
from tests.support.reading import pages_of

NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)


@pytest.fixture
def settings(tmp_path):
    (tmp_path / "lab.toml").write_text('[report]\ntime_zone = "Pacific/Auckland"')
    return load_settings(data=tmp_path / "data", settings=tmp_path / "lab.toml")


@pytest.fixture
def machine_in(monkeypatch):
    def move(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield move
    monkeypatch.undo()
    time.tzset()


def test_pages_the_signature_and_the_audit_pages_days_are_in_the_labs_zone(clinic):
    clinic.wait(seconds=(datetime(2031, 1, 10, 20, 30, 1, tzinfo=UTC) - now()).total_seconds())
    clinic.send("upload", 1, details_of(1))
    study = clinic.studies()[0].id
    clinic.physician.edit(study, "signature", text="A sample.")
    for path in ("/queue", f"/studies/{study}"):
        assert "2031-01-11 09:30 NZDT" in clinic.qa.page(path)
        assert "UTC" not in clinic.qa.page(path)
    pdf = clinic.qa("GET", f"studies/{study}/report.pdf")
    assert "on 2031-01-11 at 09:30 NZDT" in pages_of(pdf)[0]
    signature = clinic.qa("GET", f"studies/{study}/results.json")["review"]["signature"]
    assert signature["at"].startswith("2031-01-10T20:30")
    for day, on_the_page in (("2031-01-10", False), ("2031-01-11", True)):
        query = f"audit?action=signed&since={day}&until={day}"
        assert ("2031-01-11 09:30:" in clinic.qa.page(f"/{query}")) == on_the_page
        assert bool(clinic.qa("GET", query)["rows"]) != on_the_page
    assert "NZDT" in clinic.qa.page("/audit?since=0001-01-01&until=9999-12-31")


def test_an_unsigned_report_is_the_same_in_every_zone(clinic, machine_in):
    clinic.send("upload", 1, details_of(1))
    path = f"studies/{clinic.studies()[0].id}"
    results = Results.model_validate(clinic.qa("GET", f"{path}/results.json"))
    for zone in ("Asia/Tokyo", "America/Lima"):
        machine_in(zone)
        assert render_pdf(results) == clinic.qa("GET", f"{path}/report.pdf")


def test_the_default_is_the_machines_zone_and_one_with_no_name_shows_its_offset(machine_in):
    machine_in("Europe/Oslo")
    assert moment(NOON, zone=None) == "2026-07-01 14:00 CEST"
    assert moment(NOON, zone=zone_of("Asia/Dubai")) == "2026-07-01 16:00 UTC+04"


@pytest.mark.parametrize(
    ("name", "hint"),
    [("tokyo", "mean 'Asia/Tokyo'"), ("Europe/Berlim", "mean 'Europe/Berlin'"), ("+2", "such as")],
)
def test_a_wrong_zone_is_refused_with_a_hint(tmp_path, name, hint):
    (tmp_path / "lab.toml").write_text(f'[report]\ntime_zone = "{name}"')
    with pytest.raises(InputError, match=f"report.time_zone: .* no IANA time zone.*{hint}"):
        read_settings(tmp_path / "lab.toml")
