"""A report that is taken back leaves the outbox, whatever can or cannot be written there."""

import errno
import json
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from calcarine_service.store import reports
from tests.service.clinic import details_of
from tests.service.delivery.test_void import correct, edit
from tests.support.reading import pages_of


@pytest.fixture
def study(clinic):
    clinic.send("inbox", 1, details_of(1))
    return clinic.studies()[0].id


@contextmanager
def failing(clinic, code, *methods, when=lambda *_: True):
    """These methods of a path in the outbox fail with that error."""

    def broken(method):
        def call(path, *arguments, **options):
            if path.parent == clinic.store.folders.outbox and when(path, *arguments):
                raise OSError(code, os.strerror(code))
            return method(path, *arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in methods:
            patch.setattr(Path, name, broken(getattr(Path, name)))
        yield


def full(clinic):
    return failing(clinic, errno.ENOSPC, "write_bytes")


def read_only(clinic):
    return failing(clinic, errno.EROFS, "write_bytes", "unlink", "replace")


@contextmanager
def away(clinic):
    """The outbox is a link to a share that has gone."""
    outbox = clinic.store.folders.outbox
    share = outbox.rename(outbox.with_name("share"))
    outbox.symlink_to("gone")
    yield
    outbox.unlink()
    share.rename(outbox)


def files(clinic):
    return {path.name: path.read_bytes() for path in clinic.store.folders.outbox.iterdir()}


def lying(clinic):
    """Each pair's patient, and whether it is a notice. Its PDF must say the same."""
    found = {}
    for stem, results in clinic.outbox().items():
        page = pages_of(files(clinic)[f"{stem}.pdf"])[0]
        assert results["patient"]["id"] in page
        assert ("Entered in error" in page) == bool(results["void"])
        found[stem] = (results["patient"]["id"], bool(results["void"]))
    assert len(files(clinic)) == 2 * len(found)
    return found


def errors(clinic):
    return [each["error"] for each in clinic.technician("GET", "deliveries/failed")["deliveries"]]


def void(clinic, study):
    edit(clinic, study, "void", reason="Wrong patient.")


def reassign(clinic, study):
    correct(clinic, study, details_of(2))


@pytest.mark.parametrize(
    ("take_back", "then"), [(void, ("SAMPLE-1", True)), (reassign, ("SAMPLE-2", False))]
)
def test_the_wrong_report_leaves_a_full_outbox_at_once(clinic, study, take_back, then):
    with full(clinic):
        take_back(clinic, study)
        assert files(clinic) == {}
        assert errors(clinic) == ["The outbox cannot be written: No space left on device."]
    clinic.wait(minutes=5)
    assert (lying(clinic), errors(clinic)) == ({"x": then}, [])


def test_it_leaves_before_the_corrected_version_is_analysed(clinic, study):
    body = {
        "edits": clinic.technician.history(study)["edits"],
        "details": json.loads(details_of(2)),
    }
    clinic.technician("PUT", f"studies/{study}/details", body)
    assert files(clinic) == {}


def test_it_leaves_even_if_the_store_has_no_room_for_the_notice(clinic, study, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(reports, "write_whole", no_room)
        clinic.physician.edit(study, "void", 503, reason="Wrong patient.")
    assert files(clinic) == {}
    void(clinic, study)
    assert lying(clinic) == {"x": ("SAMPLE-1", True)}


def test_it_leaves_though_someone_has_written_in_it(clinic, study):
    with (clinic.store.folders.outbox / "x.pdf").open("ab") as pdf:
        pdf.write(b"% a reader's note")
    with full(clinic):
        void(clinic, study)
    assert files(clinic) == {}


@pytest.mark.parametrize("trouble", [read_only, away])
@pytest.mark.parametrize("take_back", [void, reassign])
def test_a_removal_that_fails_is_shown_and_tried_until_it_works(clinic, study, trouble, take_back):
    with trouble(clinic):
        take_back(clinic, study)
        for _ in range(3):
            assert "cannot be removed from the outbox" in errors(clinic)[0]
            clinic.wait(minutes=5)
    assert lying(clinic) == {"x": ("SAMPLE-1", False)}
    with full(clinic):
        clinic.wait(minutes=5)
    assert files(clinic) == {}


def test_no_hold_stops_a_removal_from_being_tried_again(clinic, study):
    with read_only(clinic):
        reassign(clinic, study)
        clinic.send("inbox", 1, details_of(3))
    clinic.wait(minutes=5)
    assert (clinic.standing(), lying(clinic)) == ([("SAMPLE-2", True)], {"x": ("SAMPLE-1", True)})


def test_a_late_removal_leaves_the_right_report_that_came_meanwhile(clinic, study):
    with read_only(clinic):
        void(clinic, study)
    edit(clinic, study, "anew", details=json.loads(details_of(2)))
    assert lying(clinic) == {"x": ("SAMPLE-2", False)}
    clinic.wait(minutes=5)
    assert lying(clinic) == {"x": ("SAMPLE-2", False), "x.void-1": ("SAMPLE-1", True)}


def test_a_notice_that_nobody_has_collected_outlasts_the_next_removal(clinic, study):
    void(clinic, study)
    notice = files(clinic)
    with read_only(clinic):
        edit(clinic, study, "anew", details=json.loads(details_of(2)))
    void(clinic, study)
    clinic.wait(minutes=5)
    assert files(clinic) == notice


def test_the_json_leaves_though_the_pdf_is_locked(clinic, study):
    with failing(clinic, errno.EBUSY, "unlink", when=lambda path: path.suffix == ".pdf"):
        void(clinic, study)
    assert list(files(clinic)) == ["x.pdf"]
    clinic.wait(minutes=5)
    assert lying(clinic) == {"x": ("SAMPLE-1", True)}


@pytest.mark.parametrize("start", [b"%PDF", b"{"])
def test_a_disk_with_room_for_only_one_of_a_pair_keeps_the_earlier_pair(clinic, study, start):
    before = files(clinic)
    with failing(clinic, errno.ENOSPC, "write_bytes", when=lambda _, new: new.startswith(start)):
        edit(clinic, study, "signature", text="Normal.")
    assert files(clinic) == before
    clinic.wait(minutes=5)
    assert clinic.outbox()["x"]["review"]["impression"] == "Normal."


def test_no_new_json_stays_beside_a_pdf_that_cannot_be_replaced(clinic, study):
    with failing(clinic, errno.EBUSY, "replace", when=lambda _, to: to.suffix == ".pdf"):
        edit(clinic, study, "signature", text="Normal.")
    assert list(files(clinic)) == ["x.pdf"]


def test_half_a_pair_is_removed_though_its_delivery_never_succeeded(clinic):
    with full(clinic):
        clinic.send("inbox", 1, details_of(1))
    (clinic.store.folders.outbox / "x.json").write_bytes(details_of(1))
    with read_only(clinic):
        void(clinic, clinic.studies()[0].id)
    with full(clinic):
        clinic.wait(minutes=5)
    assert files(clinic) == {}
