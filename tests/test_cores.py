import threading
from dataclasses import replace

import pytest

from calcarine import analyse, cores, render_pdf
from calcarine.details.model import Details
from calcarine.simulation.eeg import Run
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, recording_of, simulated

pytestmark = pytest.mark.skipif(cores.count() < 2, reason="this machine has one core")


def test_two_cores_give_the_same_bytes_as_one():
    signals, eeg = simulated(duration_s=700, runs=(Run("R60"), Run("L60")))
    recording = recording_of(signals, eeg.scenario.rate_hz, eeg.events, REVERSAL)
    readers = set()

    class Watched:
        def read(self, *which):
            readers.add(threading.get_ident())
            return recording.samples.read(*which)

    def report():
        study = Study((replace(recording, samples=Watched()),), Details.model_validate(REVERSAL))
        results = analyse(study)
        return results.to_json(), render_pdf(results)

    alone = report()
    assert len(readers) == 1
    with cores.second_core():
        assert report() == alone
    assert len(readers) == 3


def test_a_fault_on_the_other_core_is_raised_and_little_more_is_begun():
    begun = []

    def work(number):
        begun.append(number)
        return 1 / (number - 3)

    with pytest.raises(ZeroDivisionError), cores.second_core():
        list(cores.in_order(work, range(100)))
    assert len(begun) <= 6
