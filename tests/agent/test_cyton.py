"""A simulated Cyton's packets, through BrainFlow's real driver."""

import numpy as np
import pytest

from calcarine.errors import InputError
from calcarine.readers import read_recording
from calcarine.study.visit import load_study
from tests.agent.cyton import DAISY_AUX_ROW, cyton, packet
from tests.support.agent import UNASKED, contents, lost_samples

BOTH_HALVES = ["O1", "Oz", *"------", "O2", "Fz"]


def record(agent, name, packet_of, *flags, sends_hz=250, status=0, **setup):
    with cyton(packet_of, sends_hz) as connection:
        board = {"name": name, "connection": connection, "channels": ["O1"]} | setup
        agent.run(
            "record", agent.folder, *agent.hardware(board=board), *UNASKED, *flags, status=status
        )


def numbered(lost=(), per_sample=1):
    """Each sample holds its own number in µV, and every 50th starts a marker."""

    def packet_of(number):
        sample = number // per_sample
        return b"" if number in lost else packet(number, sample, 8 * (sample % 50 < 4))

    return packet_of


@pytest.mark.long
def test_a_daisy_s_samples_and_markers_keep_their_places_and_none_is_half_stale(agent):
    even, odd, pairs = {110, 150, 152, 256}, {131, 511}, {170, 171, 221, 222, 231, 232, 234}
    bursts = {*range(320, 341), *range(421, 441), *range(541, 841)}
    lost = even | odd | pairs | bursts
    setup = {"channels": BOTH_HALVES, "trigger_row": DAISY_AUX_ROW}
    record(agent, "cyton_daisy", numbered(lost, 2), "--seconds", 4, **setup)
    signals, annotations = contents(agent.recording)
    places = round(signals["O1"][0]) + np.arange(500)
    marked = np.isin(np.arange(500), lost_samples(annotations, 125))
    for half in ("O1", "O2"):
        np.testing.assert_allclose(signals[half][~marked], places[~marked], atol=0.05)
    broken = {number // 2 for number in lost}
    # The sample before a gap is marked too, where nothing shows it to be whole.
    assert broken <= set(places[marked]) <= broken | {n - k for n in broken for k in (1, 2)}
    onsets_s = [e.onset_s for e in read_recording(agent.recording).events if e.text == "8"]
    onsets = {places[0] + round(onset_s * 125) for onset_s in onsets_s}
    assert onsets >= {100, 150, 200, 250, 450, 500}
    assert all(onset % 50 == 0 for onset in onsets)


@pytest.mark.long
def test_10_hz_reads_as_10_hz_when_a_daisy_loses_one_packet_in_a_hundred(agent):
    def packet_of(number):
        return b"" if number % 100 == 60 else packet(number, 50 * np.sin(number * 2 * np.pi / 25))

    record(agent, "cyton_daisy", packet_of, "--seconds", 3, channels=BOTH_HALVES)
    signals, _ = contents(agent.recording)
    for half in ("O1", "O2"):
        peak_hz = np.abs(np.fft.rfft(signals[half], 12_500)).argmax() / 100
        assert peak_hz == pytest.approx(10, abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize(
    ("setup", "rate_hz"),
    [({}, 250), ({"commands": ["~5"]}, 500), ({"commands": ["~5"], "rate_hz": 250}, 250)],
    ids=["as it comes", "by a command", "by the hardware file"],
)
def test_a_plain_cyton_is_stored_at_its_rate_with_its_losses(agent, setup, rate_hz):
    lost = [200, 211, 255, 256, *range(300, 340)]
    record(agent, "cyton", numbered(lost), "--seconds", 2, sends_hz=rate_hz, **setup)
    signals, annotations = contents(agent.recording)
    assert len(signals["O1"]) == 2 * rate_hz
    first = round(signals["O1"][0])
    assert [first + sample for sample in lost_samples(annotations, rate_hz)] == lost
    assert signals["O1"][-1] == pytest.approx(first + 2 * rate_hz - 1, abs=0.05)


@pytest.mark.long
def test_a_daisy_has_half_the_rate_that_a_command_sets(agent):
    setup = {"commands": ["~5"], "sends_hz": 500}
    record(agent, "cyton_daisy", numbered(per_sample=2), "--seconds", 2, **setup)
    assert len(contents(agent.recording)[0]["O1"]) == 2 * 250


@pytest.mark.long
def test_a_rate_that_the_clock_contradicts_is_kept_and_never_sent(rig, relay):
    url = relay.start()
    record(rig, "cyton", numbered(), "--seconds", 4, "--server", url, sends_hz=500, status=1)
    assert "is kept, but is never sent" in rig.said
    assert "should send 250 samples a second, but sends about" in rig.details["notes"]
    samples = contents(rig.recording)[0]["O1"]
    np.testing.assert_allclose(samples - samples[0], np.arange(1000), atol=0.05)
    assert not rig.push_once(url)
    assert "contradicted its sampling rate" in rig.run("status", rig.folder)
    assert not relay.bodies("PUT")
    with pytest.raises(InputError, match="contradicted the sampling rate"):
        load_study([rig.recording])


@pytest.mark.long
def test_a_wrong_rate_is_told_at_once_and_not_sent_after_a_crash(rig, relay):
    with cyton(numbered(), 500) as connection:
        board = {"name": "cyton", "connection": connection, "channels": ["O1"]}
        hardware = rig.hardware(board=board)
        process = rig.start("record", rig.folder, *hardware, *UNASKED)
        rig.until(lambda: "but sends about" in rig.said)
        process.kill()
        process.wait()
    assert not rig.push_once(relay.start())
    assert not relay.bodies("PUT")
