import os
import signal
from dataclasses import replace

import psutil
import pytest

from calcarine import analyse, cores, render_pdf
from calcarine.details.model import Details
from calcarine.simulation.eeg import Run
from calcarine.study.visit import Study
from tests.support.eeg import REVERSAL, recording_of, simulated
from tests.support.service import until

pytestmark = pytest.mark.skipif(cores.count() < 2, reason="this machine has one core")


def test_two_cores_give_the_same_bytes_as_one(tmp_path):
    signals, eeg = simulated(duration_s=1400, runs=(Run("R60"), Run("L60")))
    recording = recording_of(signals, eeg.scenario.rate_hz, eeg.events, REVERSAL)

    class Watched:
        def read(self, *which):
            (tmp_path / str(os.getpid())).touch()
            return recording.samples.read(*which)

    def report():
        study = Study((replace(recording, samples=Watched()),), Details.model_validate(REVERSAL))
        results = analyse(study)
        return results.to_json(), render_pdf(results)

    alone = report()
    assert len(list(tmp_path.iterdir())) == 1
    with cores.second_core():
        assert report() == alone
    assert len(list(tmp_path.iterdir())) > 2


@pytest.mark.parametrize("count", [0, 5, 6, 7, 200])
def test_each_result_comes_once_and_in_order_wherever_the_two_meet(count):
    for _ in range(10):
        with cores.second_core():
            assert list(cores.in_order(lambda n: n * n, range(count))) == [
                n * n for n in range(count)
            ]


def test_work_goes_on_when_the_child_is_killed(tmp_path):
    parent, mark = os.getpid(), tmp_path / "died"

    def work(number):
        if os.getpid() != parent:
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return until(mark.exists) and number

    with cores.second_core():
        assert list(cores.in_order(work, range(9))) == list(range(9))
        assert cores.beside(lambda: work(7))() == 7


def test_a_fault_is_raised_here_and_leaves_no_child():
    before = psutil.Process().children()
    with cores.second_core():
        with pytest.raises(ZeroDivisionError):
            list(cores.in_order(lambda number: 1 / (number - 8), range(9)))
        cores.beside(signal.pause)
    assert psutil.Process().children() == before
