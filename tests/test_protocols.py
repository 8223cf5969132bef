"""Every floor's table of protocols has the same keys."""

from importlib.resources import files
from typing import get_args

import pytest

from calcarine import Results, analyse, load_study
from calcarine.assessment.findings.protocols import FINDINGS
from calcarine.details.model import StimulusKind
from calcarine.outputs.hl7.protocols import OBSERVATIONS
from calcarine.outputs.pdf.sections.protocols import SECTIONS
from calcarine.pipeline import ANALYSES
from calcarine.results.protocols import PROTOCOLS
from calcarine.simulation.samples import write_sample
from calcarine.study import stimuli


@pytest.mark.parametrize("table", [stimuli.PERIODS, ANALYSES, FINDINGS, OBSERVATIONS, SECTIONS])
def test_each_floor_serves_every_protocol(table):
    assert table.keys() == PROTOCOLS.keys()


@pytest.mark.parametrize("key", PROTOCOLS)
def test_each_protocol_has_its_results_and_its_part_of_the_page(key):
    assert key in Results.model_fields
    assert (files("calcarine_templates") / "site/study/protocols" / f"{key}.html").is_file()


def test_each_kind_of_stimulus_belongs_to_one_protocol():
    kinds = [kind for protocol in PROTOCOLS.values() for kind in protocol.kinds]
    assert sorted(kinds) == sorted(get_args(get_args(StimulusKind)[0]))


@pytest.mark.parametrize("sample", ["normal-vep", "photic-driving", "conditioning"])
def test_the_markers_are_sorted_into_conditions_once(sample, tmp_path, monkeypatch):
    calls, find_trains = [], stimuli.find_trains
    monkeypatch.setattr(stimuli, "find_trains", lambda *a: calls.append(a) or find_trains(*a))
    assert analyse(load_study(write_sample(sample, tmp_path)[:1])).measured
    assert len(calls) == 1
