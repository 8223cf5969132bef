import numpy as np
import pytest

from calcarine import InputError
from tests.support.eeg import codes, recording_of, results_of
from tests.support.files import noise


def channels_of(labels, details=None):
    signals = dict(zip(labels, noise(len(labels), 200), strict=True))
    return recording_of(signals, 100, details=details).channels


@pytest.mark.parametrize(
    ("label", "site", "reference"),
    [
        ("EEG FP1-REF", "Fp1", None),
        ("Fc5.", "FC5", None),
        ("T3", "T7", None),
        ("EEG T6-LE", "P8", "ears"),
        ("fp2 - f8", "Fp2", "F8"),
        ("C3:M2", "C3", "M2"),
        ("O1-A1+A2", "O1", "ears"),
        ("EEG.AF3", "AF3", None),
        ("RAW_TP9", "TP9", None),
        ("EEGOz_avg", "Oz", "average"),
        ("PPO1h", "PPO1h", None),
        ("Oz (µV)", "Oz", None),
        ("EEG 007", None, None),
        ("E129", None, None),
        ("C3A2", "C3", "A2"),
        ("FpzCz", "Fpz", "Cz"),
        ("Channel 1 (Oz)", "Oz", None),
        ("EEG1 Oz", "Oz", None),
        ("EEG Fp 1-Ref", "Fp1", None),
        ("\u041e1-\u04101", "O1", "A1"),
        ("P7-01", "P7", "O1"),
        ("Oz-GND", "Oz", None),
    ],
)
def test_a_label_maps_to_electrode_and_reference(label, site, reference):
    (channel,) = channels_of([label])
    assert (channel.kind, channel.site, channel.reference) == ("EEG", site, reference)


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("EEG EKG1-REF", "ECG"),
        ("ECG V1", "ECG"),
        *((label, "ECG") for label in ("POL EKG", "ECG I", "LEKG", "ECG1REF", "E.C.G.", "Cardiac")),
        *((label, "ECG") for label in ("ЭКГ", "экг1", "ЕКГ", "ΗΚΓ", "心電図", "심전도")),
        ("SaO2", "OTHER"),
        ("Sp O2", "OTHER"),
        ("SpO2", "OTHER"),
        ("EtCO2", "OTHER"),
        ("EEG ROC-REF", "EOG"),
        ("E1-M2", "EOG"),
        ("EOG Fp1", "EOG"),
        ("Chin1-Chin2", "EMG"),
        ("POL $A1", "OTHER"),
        ("CQ.O1", "OTHER"),
        ("Alpha_TP9", "OTHER"),
        ("EEG PHOTIC-REF", "TRIGGER"),
        ("Photodiode", "PHOTODIODE"),
        ("IR left", "IR"),
        ("EEG.Counter", "OTHER"),
        ("EEG.Interpolated", "OTHER"),
        ("EEG.RawCq", "OTHER"),
        ("MarkerValueInt", "TRIGGER"),
        ("O2 Sat", "OTHER"),
        ("O1_power", "OTHER"),
        ("EEG LUC-REF", "EOG"),
        ("EEG LEG1-REF", "EMG"),
    ],
)
def test_other_signals_are_never_taken_for_eeg(label, kind):
    (channel,) = channels_of([label])
    assert (channel.kind, channel.site) == (kind, None)


def test_c3_of_a_numbered_cap_is_not_the_10_20_site():
    channels = channels_of([f"{bank}{n}" for bank in "ABC" for n in range(1, 33)])
    assert {(c.kind, c.site) for c in channels} == {("EEG", None)}


def test_details_name_channels_by_label_or_number():
    channels = channels_of(["Right AUX", "b", "c"], {"channels": {"right aux": "poz", 3: "ecg"}})
    assert [(c.kind, c.site) for c in channels] == [("EEG", "POz"), ("OTHER", None), ("ECG", None)]


def test_a_channel_that_the_details_misname_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'Right AUX'"):
        channels_of(["Right AUX"], {"channels": {"Rigt AUX": "POz"}})


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3])
def test_an_implausible_amplitude_raises_a_warning_and_is_not_stated(factor):
    results = results_of({"O1": noise(1, 2000)[0] * factor}, 100)
    assert codes(results, "warning") == ["unit_unknown"]
    assert results.bands.regions["occipital"]["alpha"].power_uv2 is None


ONSETS = [100, 350, 600, 851]


def line(heights, rest=0.0, length=10):
    values = np.full(1000, rest)
    for onset, height in zip(ONSETS, np.broadcast_to(heights, 4), strict=True):
        values[onset : onset + length] = height
    return values


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        (line([1, 2, 1, 200]), ["1", "2", "1", "200"]),
        (line([1, 2, 1, 2], length=1), ["1", "2", "1", "2"]),
        (line([1, 2, 1, 2], length=251), ["1", "2", "1", "2"]),
        (line([1.004, 2.003, 1.004, 2.003], rest=0.002), ["1", "2", "1", "2"]),
        (line([0.1, 0.2, 0.1, 0.5]), ["0.1", "0.2", "0.1", "0.5"]),
        (line(0, rest=5), ["1"] * 4),
        (line(4.7) + noise(1, 1000)[0] / 400, ["1"] * 4),
        (line(-0.2, rest=0.05) + noise(1, 1000)[0] / 4000, ["1"] * 4),
        (line(5, length=125) + noise(1, 1000)[0] / 400, ["1"] * 4),
    ],
    ids=[
        "codes",
        "one sample",
        "held",
        "scaled",
        "in volts",
        "active low",
        "analogue",
        "downward",
        "square",
    ],
)
def test_trigger_events_are_right_to_the_sample(values, texts):
    events = recording_of({"TRIG": values}, 100).events
    assert [round(event.onset_s * 100) for event in events] == ONSETS
    assert [event.text for event in events] == texts


def test_a_port_that_takes_a_sample_to_settle_gives_one_event():
    values = line(7)
    values[ONSETS], values[np.add(ONSETS, 10)] = 1, 4
    events = recording_of({"TRIG": values}, 100).events
    assert [(round(e.onset_s * 100), e.text) for e in events] == [(n, "7") for n in ONSETS]


def test_an_unconnected_trigger_input_gives_no_events():
    assert recording_of({"TRIG": noise(1, 5000)[0]}, 100).events == ()


@pytest.mark.parametrize(
    "labels",
    [
        ["0Z", "10L", "9Z", "10R", "1Z", "2Z"],
        ["EEG 0Z-REF", "EEG 3LB-REF"],
        ["Z1", "L4", "RB2"],
        ["A1", "A2", "A3", "A4"],
        [f"C{n}" for n in range(1, 9)],
    ],
)
def test_a_label_that_only_looks_like_an_electrodes_is_none(labels):
    assert {(c.kind, c.site) for c in channels_of(labels)} == {("EEG", None)}


def test_oz_typed_with_a_zero_is_oz_among_other_electrodes():
    assert [channel.site for channel in channels_of(["Fz", "0z"])] == ["Fz", "Oz"]
