"""The tutorial's own code, as docs/research.md prints it."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from calcarine.simulation.eeg import Scenario, simulate
from calcarine.simulation.files import write_edf

PAGE = Path(__file__).parents[1] / "docs/research.md"
FILES = ("S001R01.edf", "S001R02.edf")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Gives the rise of alpha as the figure draws it, and the figure's title."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run():
        (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
        names = {}
        exec(code, names)
        assert (tmp_path / "alpha.png").read_bytes().startswith(b"\x89PNG")
        axes = names["axes"]
        place = [label.get_text() for label in axes.get_xticklabels()].index("alpha")
        alpha = {bars.get_label(): bars[place].get_height() for bars in axes.containers}
        return alpha["closed"] / alpha["open"], axes.get_title()

    yield run
    plt.close("all")


def test_it_leads_from_simulated_recordings_to_a_figure(follow, tmp_path):
    for name, alpha_uv in zip(FILES, (3, 20), strict=True):
        scenario = Scenario(("O1", "O2", "Fz"), 160, 30, alpha_hz=11, alpha_uv=alpha_uv)
        write_edf(simulate(scenario), tmp_path / name)
    rise, title = follow()
    assert rise > 5
    assert float(title.split()[-2]) == pytest.approx(11, abs=0.4)


def test_the_public_recordings_give_what_it_says(follow, tmp_path, public_data):
    for name in FILES:
        shutil.copy(public_data / "resting" / name, tmp_path)
    rise, title = follow()
    assert rise == pytest.approx(13, abs=1)
    assert title.endswith("10.0 Hz")
