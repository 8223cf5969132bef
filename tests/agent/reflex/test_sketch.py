"""The compiled sketch, judged by its simulated pins."""

import random
from itertools import pairwise

import numpy as np
import pytest

from calcarine_agent.reflex.sketch import LONGEST_PUFF_MS, LONGEST_TRIAL_MS, Status, framed
from tests.agent.reflex.chip import TONE, VALVE, Chip

REST_S, SILENCE_S, JITTER_S = 2.0, 1.0, 0.0005


@pytest.fixture
def chip(built):
    """Rested, and waiting for trial 1."""
    chip = Chip(built)
    chip.run(0.01)
    chip.tell("begin 0")
    chip.run(REST_S + 0.05)
    return chip


def start_tone_and_puff(chip):
    chip.tell("trial 1 2000 0 100")
    chip.run(0.03)
    assert chip.is_high(VALVE)
    assert chip.tones


def assert_all_off_within(chip, since_s, limit_s):
    assert not chip.is_high(VALVE)
    assert not chip.is_high(TONE)
    assert max(chip.edges_s[VALVE] + chip.edges_s[TONE]) <= since_s + limit_s


def assert_within_bounds(puffs):
    assert max(shut_s - opened_s for opened_s, shut_s in puffs) <= 0.1 + JITTER_S
    assert min(b[0] - a[1] for a, b in pairwise(puffs)) >= REST_S - JITTER_S


def test_both_inputs_are_sampled_100_times_a_second_with_the_outputs_off(built):
    chip = Chip(built)
    chip.set_input(0, 1.25)
    chip.set_input(1, 3.75)
    chip.run(3.005)
    samples = np.array(chip.samples)
    assert samples[:, 0].tolist() == list(range(300))
    assert np.abs(samples[:, 1:3] - [256, 768]).max() <= 1
    assert not samples[:, 3:].any()
    assert chip.edges_s == {VALVE: [], TONE: []}


@pytest.mark.parametrize("puff_at_ms", [450, 1000])
def test_the_columns_mark_the_very_samples_at_which_the_pins_switch(chip, puff_at_ms):
    chip.tell(f"trial 1 500 {puff_at_ms} 50")
    chip.run_with_agent(1.3)
    samples = np.array(chip.samples)
    taken_s = (samples[:, 0] + 1) / 100
    ((tone_s, quiet_s),), ((opened_s, shut_s),) = chip.tones, chip.puffs
    toned_s, puffed_s = taken_s[samples[:, 3] == 1], taken_s[samples[:, 4] == 1]
    assert (len(toned_s), len(puffed_s)) == (50, 5)
    assert puffed_s[0] - toned_s[0] == pytest.approx(puff_at_ms / 1000)
    assert (opened_s, shut_s) == pytest.approx((puffed_s[0], puffed_s[0] + 0.05), abs=JITTER_S)
    assert (tone_s, quiet_s) == pytest.approx((toned_s[0], toned_s[0] + 0.5), abs=0.001)
    assert 0.5 / np.median(np.diff(chip.edges_s[TONE])) == pytest.approx(800, rel=0.01)
    assert chip.status == Status(1, "done")


def test_the_longest_trial_that_the_agent_allows_is_given(chip):
    chip.tell(f"trial 1 {LONGEST_TRIAL_MS} {LONGEST_TRIAL_MS - LONGEST_PUFF_MS} {LONGEST_PUFF_MS}")
    chip.run_with_agent(2.2)
    assert np.diff(chip.puffs[0]) == pytest.approx(LONGEST_PUFF_MS / 1000, abs=JITTER_S)
    assert chip.status == Status(1, "done")


def test_a_trial_beyond_the_bounds_is_refused_whole(chip):
    too_much = [
        f"0 0 {LONGEST_PUFF_MS + 1}",
        f"{LONGEST_TRIAL_MS + 1} 0 50",
        f"500 {LONGEST_TRIAL_MS - 49} 50",
        f"0 0 {2**16 + 50}",
        f"0 0 {2**32 + 50}",
        f"0 {2**32 - 10} 50",
    ]
    for number, times in enumerate(too_much, 1):
        chip.tell(f"trial {number} {times}")
        chip.run(0.15)
        assert chip.status == Status(number, "refused")
    assert chip.edges_s == {VALVE: [], TONE: []}


def test_a_garbled_command_does_nothing(chip):
    whole = framed("trial 1 500 450 50")
    for place in range(1, len(whole) - 1):
        chip.incoming.extend(whole[:place] + whole[place + 1 :])
        for bit in range(4):
            chip.incoming.extend(whole[:place] + bytes([whole[place] ^ 1 << bit]))
            chip.incoming.extend(whole[place + 1 :])
    for command in (
        "trial 1 0 0",
        "trial 1 0 0 -1",
        "trial 1 0 0 50 1",
        "trial 1 0 0 " + "0" * 300,
    ):
        chip.tell(command)
    chip.incoming.extend(random.Random(0).randbytes(5000))
    chip.run(1.2)
    assert not chip.incoming
    assert chip.edges_s == {VALVE: [], TONE: []}
    chip.incoming.extend(whole)
    chip.run(0.6)
    assert len(chip.puffs) == 1


def test_a_repeated_command_gives_one_puff(chip):
    for _ in range(50):
        chip.tell("trial 1 0 0 50")
        chip.run(0.1)
    assert len(chip.puffs) == 1


def test_a_flood_of_valid_commands_gets_no_more_than_the_bounds_and_costs_no_sample(chip):
    while chip.now_s < 9:
        chip.tell("begin 7")
        chip.tell("trial 8 0 0 100")
        for number in range(9, 50):
            chip.tell(f"trial {number} 0 0 100")
        chip.run(len(chip.incoming) / 10_000)
    assert len(chip.puffs) >= 3
    assert_within_bounds(chip.puffs)
    assert [sample[0] for sample in chip.samples] == list(range(len(chip.samples)))
    assert len(chip.samples) == pytest.approx(100 * chip.now_s, abs=2)


def test_the_bounds_hold_while_the_counter_and_the_arduinos_clocks_wrap(chip):
    chip.set_variable("sampleCounter", 2**16 - 5, 2)
    chip.set_variable("timer0_millis", 2**32 - 50, 4)
    chip.set_variable("timer0_overflow_count", 2**32 - 50, 4)
    while len(chip.puffs) < 2 or chip.is_high(VALVE):
        if not chip.is_high(VALVE):
            chip.tell("begin 0")
            chip.tell("trial 1 0 0 100")
        chip.run(0.02)
        assert chip.now_s < 6
    assert {2**16 - 1, 0} <= {sample[0] for sample in chip.samples if sample[4]}
    assert_within_bounds(chip.puffs)


def test_a_reset_turns_everything_off_and_does_not_shorten_the_rest(chip):
    start_tone_and_puff(chip)
    reset_s = chip.now_s
    chip.reset()
    chip.run(0.01)
    assert_all_off_within(chip, reset_s, 0.002)
    while len(chip.puffs) < 2:
        chip.tell("begin 0")
        chip.tell("trial 1 0 0 100")
        chip.run(0.02)
        assert chip.now_s < 6
    assert_within_bounds(chip.puffs)


def test_after_a_reset_no_trial_is_taken_until_a_new_run_begins(chip):
    chip.reset()
    chip.run_with_agent(REST_S + 0.2)
    chip.tell("trial 1 500 450 50")
    chip.run_with_agent(0.6)
    assert chip.status == Status(0, "reset")
    assert chip.edges_s == {VALVE: [], TONE: []}


@pytest.mark.parametrize("with_interrupts", [True, False])
def test_the_watchdog_turns_everything_off_when_the_sketch_hangs(chip, with_interrupts):
    start_tone_and_puff(chip)
    hung_s = chip.now_s
    chip.hang(with_interrupts)
    chip.run(0.3)
    assert_all_off_within(chip, hung_s, 0.035)
    assert chip.status == Status(0, "reset")


@pytest.mark.parametrize("heard", [b"", b"here\n", b"\xff\x00"])
def test_everything_goes_off_when_the_agent_is_silent_or_only_noise_comes(chip, heard):
    chip.tell("trial 1 2000 1500 100")
    silent_s = chip.now_s
    for _ in range(22):
        chip.incoming.extend(heard)
        chip.run(0.1)
    assert chip.tones
    assert not chip.puffs
    assert_all_off_within(chip, silent_s, SILENCE_S + 0.015)
    assert chip.status == Status(1, "cut")


def test_silence_shuts_a_valve_that_is_open(chip):
    chip.tell("trial 1 0 950 100")
    chip.run(1.2)
    assert np.diff(chip.puffs[0]) == pytest.approx(SILENCE_S - 0.95, abs=JITTER_S)


def test_stop_turns_everything_off_at_the_next_sample(chip):
    start_tone_and_puff(chip)
    told_s = chip.now_s
    chip.tell("stop")
    chip.run_with_agent(0.2)
    assert_all_off_within(chip, told_s, 0.013)
    assert chip.status == Status(1, "cut")
