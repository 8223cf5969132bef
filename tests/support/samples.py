"""The demo's sample studies, each analysed once, and what their reports say."""

import tempfile
from functools import cache
from pathlib import Path

from calcarine import Settings, analyse, load_study
from calcarine.outputs.hl7.message import render_hl7
from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.samples import write_sample
from tests.support.hl7 import Oru


@cache
def sample(name):
    with tempfile.TemporaryDirectory() as folder:
        return analyse(load_study(write_sample(name, Path(folder))[:1]), None, simulated_atlas())


def message_of(results, filing=None):
    return Oru(render_hl7(results, b"%PDF", Settings(), filing).content)


def text_of(message):
    return " ".join(" ".join([line.value, *line.notes]) for line in message.lines)
