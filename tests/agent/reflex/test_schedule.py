"""What a run asks for, what it refuses, and what it says was given."""

import inspect
from dataclasses import asdict

import pytest

from calcarine_agent import cli
from calcarine_agent.errors import AgentError
from calcarine_agent.record.hardware import Hardware
from calcarine_agent.reflex.conductor import ReflexConductor
from calcarine_agent.reflex.run import Run
from calcarine_agent.reflex.schedule import Schedule, Trial
from calcarine_agent.reflex.sketch import Status, status_in

SKETCH = Hardware.model_validate({"serial": {"port": "COM4"}})


def stimuli(trials):
    return [(trial.tone_ms, trial.puff_at_ms, trial.puff_ms) for trial in trials]


def test_the_default_is_patels_30_puffs_of_50_ms_at_15_to_25_s():
    flags = inspect.signature(cli.reflex).parameters
    trials = Schedule(**{name: flags[name].default for name in asdict(Schedule())}).drawn()
    assert all(flags[name].default == value for name, value in asdict(Schedule()).items())
    assert stimuli(trials) == [(0, 0, 50)] * 30
    waits_s = sorted(trial.wait_s for trial in trials)
    assert 15 <= waits_s[0] < 17 < 23 < waits_s[-1] <= 25


@pytest.mark.parametrize(("protocol", "puff_at_ms"), [("delay", 450), ("trace", 1000)])
def test_each_block_of_ten_has_one_tone_alone_which_is_never_its_first(protocol, puff_at_ms):
    given, paired = stimuli(Schedule(protocol, trials=1000).drawn()), (500, puff_at_ms, 50)
    for start in range(0, 1000, 10):
        assert given[start] == paired
        assert sorted(given[start : start + 10]) == [(500, 0, 0), *[paired] * 9]


def test_the_seed_settles_the_schedule():
    assert Schedule("delay", seed=2).drawn() == Schedule("delay", seed=2).drawn()
    assert Schedule("delay", seed=2).drawn() != Schedule("delay", seed=3).drawn()


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"puff_ms": 110}, "--puff-ms should be 10 to 100"),
        ({"puff_ms": 55}, "in steps of 10"),
        ({"puff_ms": 0}, "--puff-ms"),
        ({"interval_s": (2, 5)}, "--interval-s"),
        ({"interval_s": (25, 15)}, "the shorter first"),
        ({"interval_s": (15, float("nan"))}, "--interval-s"),
        ({"trials": 0}, "--trials"),
        ({"protocol": "startle"}, "reflex, delay or trace"),
        ({"protocol": "delay", "tone_ms": 2010}, "--tone-ms should be"),
        ({"protocol": "trace", "gap_ms": 1460}, "last 2010 ms together"),
        ({"tone_ms": 400}, "--tone-ms needs"),
        ({"protocol": "delay", "gap_ms": 250}, "--gap-ms needs"),
    ],
)
def test_a_schedule_that_cannot_be_given_is_refused(asked, said):
    with pytest.raises(AgentError, match=said):
        Schedule(**asked)


def test_a_serial_device_with_columns_of_its_own_is_given_no_trials():
    column = {"label": "IR", "unit": "V", "sends": [0, 1]}
    other = Hardware.model_validate({"serial": {"port": "x", "rate_hz": 100, "columns": [column]}})
    with pytest.raises(AgentError, match="by its port alone"):
        ReflexConductor(other, Schedule())


def test_the_details_get_the_runs_kind_and_keep_the_labs_delay():
    given = {"Stimulus": {"type": "flash", "delay_ms": 20}, "Conditions": [{"marker": 1}], "rig": 2}
    assert ReflexConductor(SKETCH, Schedule("trace")).completed(given) == {
        "rig": 2,
        "stimulus": {"kind": "conditioning", "delay_ms": 20},
    }


def test_the_agent_saves_its_sketch_but_never_over_a_changed_one(agent):
    path = agent.folder / "calcarine_reflex" / "calcarine_reflex.ino"
    assert agent.run("reflex", "--save-sketch", agent.folder).strip() == str(path)
    assert "void loop()" in path.read_text()
    path.write_text("changed")
    agent.run("reflex", "--save-sketch", agent.folder, status=1)
    assert path.read_text() == "changed"


@pytest.fixture
def run():
    """Of two trials, with the first asked for at 3 s. Its numbers are about to wrap."""
    run = Run([Trial(3, 500, 450, 50)] * 2, 65_535)
    run.start(0)
    assert run.command(2.9) == "here"
    assert run.command(3) == "trial 0 500 450 50"
    return run


def test_a_trial_is_repeated_until_it_ends_and_only_then_counts(run):
    for status in (Status(65_535, "done"), status_in("# calcarine-reflex 1 0 d"), None):
        run.follow(status, 3.2)
        assert run.command(3.2) == "trial 0 500 450 50"
    assert run.account() == "The device gave 0 of 2 trials. Cut short or not confirmed: trial 1."
    run.follow(Status(0, "done"), 3.6)
    assert run.account() == "The device gave 1 of 2 trials."


def test_the_run_goes_on_after_a_trial_that_was_cut_short(run):
    run.follow(Status(0, "cut"), 5)
    assert run.command(7.9) == "here"
    assert run.command(8) == "trial 1 500 450 50"
    run.follow(Status(1, "done"), 9)
    assert (run.is_over(10), run.is_over(11), run.command(99)) == (False, True, "here")
    assert run.account() == "The device gave 1 of 2 trials. Cut short or not confirmed: trial 1."


@pytest.mark.parametrize(
    ("status", "cause"),
    [
        (Status(0, "refused"), "refused trial 1"),
        (Status(0, "reset"), "was reset"),
        (Status(65_535, "ready"), "did not confirm trial 1"),
    ],
)
def test_a_trial_that_did_not_happen_is_not_counted_and_ends_the_run(run, status, cause):
    run.follow(status, 6.6)
    assert cause in run.fault
    assert (run.given, run.broken, run.command(99)) == (0, [1], "stop")
