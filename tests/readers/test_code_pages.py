"""The lab's code page holds for the text in a recording of any format."""

import mne
import numpy as np
import pytest
from pydicom import dcmread

from calcarine.details.model import Details
from calcarine.fileio.code_page import use_code_page
from calcarine.fileio.decoding import decode
from calcarine.readers import read_recording
from tests.readers import test_more_formats as more
from tests.readers import test_text_exports as exports
from tests.readers import test_xdf as xdf
from tests.readers import vendor_files as vendors
from tests.readers.test_containers import dicom
from tests.support.files import gdf_bytes, small_edf


@pytest.fixture(autouse=True)
def no_code_page_afterwards():
    yield
    use_code_page(None)


def swapped(path, old, new):
    """Put a text in place of another in a file, padded if it is shorter."""
    path.write_bytes(path.read_bytes().replace(old, new.ljust(len(old))))
    return path


def edf_note(folder, text):
    records = [b"+%d\x14\x14\0" % n for n in range(4)]
    records[0] += b"+1\x14" + text + b"\x14\0"
    return small_edf(folder / "a.edf", annotations=records)


def edf_label(folder, text):
    return swapped(small_edf(folder / "a.edf"), b"O2".ljust(16), text)


def edf_name(folder, text):
    return small_edf(
        folder / "a.edf",
        mode="EDF+C",
        annotations=[b"+%d\x14\x14" % n for n in range(4)],
        patient=f"7 F X {text.decode('latin-1')}",
    )


def bids_note(folder, text):
    (folder / "a_events.tsv").write_bytes(b"onset\tduration\ttrial_type\n1\t0\t" + text)
    return small_edf(folder / "a.edf")


def brainvision_note(folder, text):
    path = vendors.brainvision(folder / "a.vhdr", markers=["Comment,#,5,1,0"])
    swapped(path.with_suffix(".vmrk"), b"#", text)
    return path


def nihon_kohden_note(folder, text):
    return vendors.nihon_kohden(folder / "a.EEG", log=[(text, 1)])


def persyst_name(folder, text):
    return swapped(vendors.persyst(folder / "a.lay", patient="Last=#"), b"#", text)


def neuroscan_label(folder, text):
    return swapped(more.write_neuroscan(folder / "a.cnt"), b"O2".ljust(10, b"\0"), text)


def eeglab_note(folder, text):
    return vendors.eeglab(folder / "a.set", vendors.COUNTS, [(text.decode("latin-1"), 5)])


def fif_note(folder, text):
    raw = mne.io.RawArray(np.ones((1, 500)), mne.create_info(["Oz"], 250, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1], 0, "#" * len(text)))
    raw.save(folder / "a_raw.fif", verbose="error")
    return swapped(folder / "a_raw.fif", b"#" * len(text), text)


def gdf_label(folder, text):
    (folder / "a.gdf").write_bytes(gdf_bytes({"#" * 16: vendors.COUNTS[0]}, 250))
    return swapped(folder / "a.gdf", b"#" * 16, text)


def dicom_note(folder, text):
    dataset = dcmread(dicom(folder / "IM1"))
    del dataset.SpecificCharacterSet
    dataset.WaveformAnnotationSequence[0].UnformattedTextValue = "#" * 16
    dataset.save_as(folder / "IM1")
    return swapped(folder / "IM1", b"#" * 16, text)


def dicom_name(folder, text):
    dataset = dcmread(dicom(folder / "IM1"))
    del dataset.SpecificCharacterSet
    dataset.PatientName = "#" * 16
    dataset.save_as(folder / "IM1")
    return swapped(folder / "IM1", b"#" * 16, text)


def xdf_note(folder, text):
    notes = xdf.stream(3, "Markers", 0, [101.0], ["#" * 16])
    return swapped(xdf.write_xdf(folder / "a.xdf", more=notes), b"#" * 16, text)


def xdf_label(folder, text):
    described = xdf.DESCRIPTION.replace("Number", "#" * 16)
    return swapped(xdf.write_xdf(folder / "a.xdf", described=described), b"#" * 16, text)


def labchart_note(folder, text):
    (folder / "a.txt").write_bytes(exports.labchart().encode("cp1252").replace(b"blink", text))
    return folder / "a.txt"


def note_far_down_a_table(folder, text):
    rows = b"".join(b"%.1f,\n" % uv for uv in np.tile(vendors.COUNTS[0] / 10, 2))
    (folder / "a.csv").write_bytes(b"Oz,Marker\n" + rows + b"1.0," + text + b"\n")
    return folder / "a.csv"


WRITERS = [
    *(edf_note, edf_label, edf_name, bids_note, brainvision_note, nihon_kohden_note, persyst_name),
    *(neuroscan_label, eeglab_note, fif_note, gdf_label, dicom_note, dicom_name, xdf_note),
    *(xdf_label, labchart_note, note_far_down_a_table),
]


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    ("code_page", "text"), [("gbk", "癫痫发作"), ("cp932", "閉眼表示"), ("cp1251", "Приступ")]
)
def test_notes_labels_and_names_are_read_in_the_labs_code_page(tmp_path, write, code_page, text):
    path = write(tmp_path, text.encode(code_page))
    use_code_page(code_page)
    recording = read_recording(path, Details(sampling_rate_hz=250))
    notes = [event.text.removeprefix("Comment/") for event in recording.events]
    assert text in [*notes, *(c.label for c in recording.channels), recording.patient.name]


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("头痛".encode("gbk"), "头痛"),
        ("闭眼".encode("gbk")[:3], "闭"),
        ("闭眼".encode(), "闭眼"),
        ("Müller, 5 µV".encode(), "Müller, 5 µV"),
        ("Приступ".encode(), "Приступ"),
        ("枕,,0.1,".encode("gbk") + b"\xb5V", "枕,,0.1,µV"),
    ],
    ids=["UTF-8 by chance", "cut", "UTF-8", "Latin", "Cyrillic", "a maker's unit"],
)
def test_unicode_and_units_survive_the_labs_code_page(content, text):
    use_code_page("gbk")
    assert decode(content) == text


def test_a_format_that_holds_unicode_keeps_its_accents(tmp_path):
    use_code_page("cp1251")
    path = eeglab_note(tmp_path, "Größe, été".encode("latin-1"))
    assert read_recording(path).events[0].text == "Größe, été"


@pytest.mark.parametrize(("text", "is_told"), [("闭眼".encode("gbk"), True), (b"ferm\xe9s", False)])
def test_garbled_text_points_to_the_setting(tmp_path, text, is_told):
    repairs = read_recording(nihon_kohden_note(tmp_path, text)).repairs
    assert any("'code_page'" in repair for repair in repairs) == is_told
