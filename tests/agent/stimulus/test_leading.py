import time

import numpy as np
import pytest

from calcarine.details.model import Details
from calcarine.simulation.waves import vep_wave
from calcarine_agent.errors import AgentError
from calcarine_agent.record.hardware import Screen
from calcarine_agent.record.source import Block, Signal
from calcarine_agent.record.track import Track
from calcarine_agent.stimulus.averages import Average, agreement_of, occipital_lead
from calcarine_agent.stimulus.conductor import Stimulation
from calcarine_agent.stimulus.details import with_stimulus
from calcarine_agent.stimulus.electrodes import alpha_of
from calcarine_agent.stimulus.guide import Guide
from calcarine_agent.stimulus.messages import Display, FromScreen
from calcarine_agent.stimulus.plan import Eye, Kind, plan_of
from calcarine_agent.stimulus.progress import Progress
from calcarine_agent.stimulus.screens import Page, why_no_checks

SCREEN = Screen(width_cm=52, distance_cm=100)
DISPLAY = Display(screen_px=1920, width_px=1920, height_px=1080, refresh_hz=60)
TIMES_MS = np.arange(-100, 401, 4.0)


def test_the_usual_visit_has_two_runs_for_each_eye_and_size():
    markers = [run.marker for run in plan_of(Kind.REVERSAL).runs]
    assert markers == ["R60", "R60", "R15", "R15", "L60", "L60", "L15", "L15"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": Kind.FLASH, "checks_arcmin": [60]}, "is for patterns"),
        ({"kind": Kind.ONSET, "checks_arcmin": [0]}, "from 1 to 600"),
        ({"kind": Kind.FLASH, "rate_per_s": float("nan")}, "from 0.2 to 30"),
        ({"kind": Kind.COLOUR, "rate_per_s": 1}, "takes no --rate"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(AgentError, match=cause):
        plan_of(**options)


def test_a_hardware_file_without_a_screen_is_refused(agent):
    hardware = agent.hardware(board={"name": "synthetic", "channels": ["Oz"]})
    agent.run("stimulus", *hardware, status=1)
    assert "screen: {width_cm" in agent.said


def test_checks_that_the_pixels_cannot_make_are_refused():
    assert why_no_checks(15, SCREEN, DISPLAY) is None
    assert "too coarse" in why_no_checks(1.4, SCREEN, DISPLAY)
    assert "zoomed" in why_no_checks(15, SCREEN, DISPLAY.model_copy(update={"is_zoomed": True}))
    assert "do not fit" in why_no_checks(600, SCREEN, DISPLAY)


def test_fast_stimuli_never_run_without_a_confirmation_just_before():
    rng = np.random.default_rng(0)
    commands = ["toggle", "stop", "confirm", "next", "repeat", "done"]
    progress = Progress(plan_of(Kind.FLASH, runs=8, rate_per_s=3.1))
    for command in rng.choice(commands, 400, p=[0.4, 0.1, 0.3, 0.02, 0.16, 0.02]):
        before, starts = progress.state, progress.starts
        progress.obey(command, None)
        assert progress.starts == starts + ((before, command) == ("asks_fast", "confirm"))
    assert progress.starts > 10
    assert not plan_of(Kind.FLASH, rate_per_s=3).is_fast


def test_a_repeated_run_comes_before_the_next_eye():
    progress = Progress(plan_of(Kind.REVERSAL, [60], runs=1))
    progress.obey("toggle", None)
    progress.runs[0].shown = 100
    progress.obey("done", None)
    progress.obey("repeat", None)
    ahead = [progress.runs[place] for place in progress.order[progress.step :]]
    assert [(run.condition.eye, run.number) for run in ahead] == [(Eye.RIGHT, 2), (Eye.LEFT, 1)]


def test_a_late_or_repeated_message_neither_moves_nor_doubles_a_marker():
    page, shown = Page(), [{"run": 0, "at_ms": 1500}]
    page.hear(FromScreen(page="a", now_ms=1000), 51.001)
    ((_, time_s),) = page.hear(FromScreen(page="a", now_ms=1501, shown=shown), 51.9)
    assert time_s == pytest.approx(51.501)
    assert page.hear(FromScreen(page="a", now_ms=2600, shown=shown), 52.7) == []


@pytest.mark.parametrize("kind", Kind)
def test_the_service_reads_the_details_whatever_the_lab_gave(kind):
    given = {"Viewing distance": "2 m", "Stimulus": {"type": "flash", "luminance": 50, "field": 9}}
    plan = plan_of(kind)
    details = Details.parse(with_stimulus(given, plan, plan.runs, SCREEN, [DISPLAY]), "details")
    told = details.stimulus
    assert (told.kind, told.distance_cm, told.luminance_cd_m2) == (plan.reported_as, 100, 50)
    assert (told.field_deg, told.delay_ms) == ((29.1, 16.6), None)
    assert len(details.conditions) == len(set(plan.runs))


def track_of(*labels, values=None):
    track = Track("device", tuple(Signal(label, "uV", 250, (-1e3, 1e3)) for label in labels))
    track.add(Block(np.zeros((len(labels), 500)) if values is None else values, 0))
    return track


def test_a_light_sensor_on_another_device_is_not_given_as_the_clock():
    apart = Guide([track_of("Oz"), track_of("Photodiode")], None)
    assert apart.without_a_false_clock({}) == {"channels": {"Photodiode": "OTHER"}}
    assert Guide([track_of("Oz", "Photodiode")], None).without_a_false_clock({}) == {}


def test_alpha_is_measured_against_fz():
    alpha = 20 * np.sqrt(2) * np.sin(2 * np.pi * 10 * np.arange(500) / 250)
    lead = occipital_lead([track_of("Fz", "Oz", values=np.array([alpha, 2 * alpha]))])
    assert lead.name == "Oz–Fz"
    assert alpha_of(lead) == {"uv": pytest.approx(20, abs=0.5), "is_much": True}


def run_of(rng, p100_ms, size_uv=10):
    run = Average()
    for _ in range(50):
        hum = 40 * np.sin(2 * np.pi * 50 * TIMES_MS / 1000)
        response = vep_wave(TIMES_MS, p100_ms, size_uv, 1.0)
        run.add(TIMES_MS, 5000 + hum + response + rng.normal(0, 8, len(TIMES_MS)))
    return run


def test_runs_agree_only_where_they_share_a_response():
    rng = np.random.default_rng(0)
    first = run_of(rng, 100)
    assert TIMES_MS[first.mean_uv.argmax()] == pytest.approx(100, abs=4)
    assert agreement_of([first]) is None
    assert agreement_of([first, run_of(rng, 101)]) == "agree"
    assert agreement_of([first, run_of(rng, 125)]) == "differ"
    assert agreement_of([run_of(rng, 100, 0), run_of(rng, 100, 0)]) == "differ"


def test_a_blink_a_loss_or_a_flat_lead_rejects_a_sweep():
    run, blink = Average(), 250 * np.exp(-(((TIMES_MS - 150) / 80) ** 2))
    for sweep in (blink, np.where(TIMES_MS > 0, np.nan, 1), np.zeros(len(TIMES_MS)), blink / 10):
        run.add(TIMES_MS, sweep)
    assert (run.kept, run.rejected) == (1, 3)


def test_a_hidden_tab_does_not_take_the_place_of_the_patients_screen():
    visit = Stimulation(plan_of(Kind.REVERSAL), SCREEN, 0)
    for page, is_hidden in [("patient's", False), ("behind", True), ("patient's", False)]:
        message = FromScreen(page=page, now_ms=0, display=DISPLAY, is_hidden=is_hidden)
        assert visit.hear_screen(message, time.perf_counter())["is_the_screen"] != is_hidden
