from functools import cache

import numpy as np
import pytest

from calcarine import InputError, read_atlas, render_pdf
from calcarine.assessment.atlas.build import build_atlas
from calcarine.assessment.atlas.verdicts import judge
from calcarine.assessment.atlas.verify import verify_atlas
from calcarine.simulation.controls import RIG, simulated_atlas, simulated_controls
from calcarine.simulation.eeg import Run
from calcarine.simulation.samples import write_sample
from tests.support.eeg import codes, results_of, simulated
from tests.support.reading import json_in, pages_of, run

ATLAS = simulated_atlas()
DETAILS = {
    "patient": {"age_years": 40, "sex": "F"},
    "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
}


def table(path, controls, mark=",", header=None):
    columns = ["subject", "age_years", "sex", "eye", "check_arcmin", "p100_ms", "amplitude_uv"]
    rows = [mark.join(str(getattr(c, name)) for name in columns) for c in controls]
    body = "\n".join(rows).replace(".", "," if mark == ";" else ".")
    path.write_text(
        f"{header or mark.join(['subject', 'age', *columns[2:]])}\n{body}\n", encoding="utf-16"
    )
    return path


def limit(controls, age=40, sex="F"):
    return build_atlas(controls, "a").atlas.stimuli[0].latency_ms.bounds(0.01, age, sex)[2]


def test_a_table_reads_the_same_however_a_spreadsheet_saved_it(tmp_path):
    controls = simulated_controls(30)
    header = "Our controls\n\nSubject;Age (years);Gender;Eye;Check size;P100 (ms);Amplitude (µV)"
    for name, source in (
        ("a", table(tmp_path / "a.csv", controls)),
        ("b", table(tmp_path / "b.csv", controls[::-1], ";", header)),
    ):
        assert run("atlas", "build", source, "--out", tmp_path / name, "--name", "lab")[0] == 0
    assert read_atlas(tmp_path / "a") == read_atlas(tmp_path / "b")
    assert "simulated-" not in (tmp_path / "a").read_text()


def test_two_eyes_of_one_person_are_not_two_people():
    right = [c for c in simulated_controls(12) if c.eye == "right"]
    twins = right + [c.model_copy(update={"eye": "left"}) for c in right]
    assert limit(twins) == pytest.approx(limit(right))


def test_a_limit_is_the_prediction_limit_and_so_widens_for_few_controls():
    right = [c for c in simulated_controls(5) if c.eye == "right"]
    times = [c.p100_ms for c in right]
    assert limit(right) == pytest.approx(
        np.mean(times) + 3.747 * np.std(times, ddof=1) * 1.2**0.5, abs=0.01
    )


def test_age_and_sex_count_only_where_the_controls_support_them():
    many = simulated_controls(600)
    assert limit(many, 70) > limit(many, 25) + 4
    assert limit(many, sex="M") == pytest.approx(limit(many, sex="F") + 2, abs=1)
    assert limit(many, sex=None) == limit(many, sex="M")
    assert limit(many[:20], 70, "M") == limit(many[:20], 25, "F")


def test_an_outlier_is_shown_and_kept():
    controls = simulated_controls(40)
    odd = [controls[0].model_copy(update={"p100_ms": 150.0}), *controls[1:]]
    built = build_atlas(odd, "a")
    assert ("simulated-1", "right") in [(o.subject, o.measured.split()[0]) for o in built.outliers]
    assert [p.p100_ms for p in built.atlas.stimuli[0].points if p.outlier] == [150]
    assert limit(odd) > limit(controls)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("subject,age,eye,check_arcmin,p100_ms\na,30,R,60,100\n", "at least 3 controls"),
        ("subject,age,eye,p100_ms\na,30,R,0.1\n", "row 2: p100_ms: '0.1' is outside"),
        ("subject,eye,p100_ms\na,R,100\n", "needs a column for age."),
        ("subject,age,eye,p100_ms,check\na,30,R,100,60\na,50,L,100,60\n", "differ in age or sex"),
    ],
)
def test_a_table_that_cannot_make_an_atlas_is_refused(tmp_path, content, message):
    (tmp_path / "t.csv").write_text(content)
    code, printed = run("atlas", "build", tmp_path / "t.csv", "--out", tmp_path / "a")
    assert (code, message in printed, (tmp_path / "a").exists()) == (1, True, False)


@pytest.mark.parametrize(
    "content",
    ["{}", "[1]", "no", '{"calcarine_atlas": 2}', ATLAS.to_json().replace('"sd"', '"s"')],
    ids=range(5),
)
def test_what_is_no_whole_atlas_is_refused(tmp_path, content):
    (tmp_path / "a").write_text(content)
    with pytest.raises(InputError, match="atlas"):
        read_atlas(tmp_path / "a")


def test_an_atlas_from_recordings_is_shown_and_used(tmp_path):
    for seed, p100_ms in enumerate((98, 100, 101, 103)):
        _, details = write_sample("normal-vep", tmp_path / f"controls/{seed}", seed, p100_ms)
        details.write_text(details.read_text().replace("SAMPLE-01", f"SAMPLE-C{seed}"))
    atlas = tmp_path / "lab.json"
    assert run("atlas", "build", tmp_path / "controls", "--out", atlas)[0] == 0
    assert "SAMPLE" not in atlas.read_text()
    assert "4 SIMULATED controls" in run("atlas", "show", atlas)[1]
    assert "upper limit" in pages_of((tmp_path / "lab.json.pdf").read_bytes())[0]
    run(
        "report",
        write_sample("one-eyed-delay", tmp_path)[0],
        "--atlas",
        atlas,
        "--out",
        tmp_path / "out",
    )
    results = json_in(tmp_path / "out/one-eyed-delay.json")
    assert [r["latency_verdict"] for r in results["vep"]["responses"]] == [
        "within_limits",
        "outside_limits",
    ]
    assert results["atlas"]["version"] == read_atlas(atlas).version


@pytest.mark.parametrize(
    ("people", "later_ms", "code"), [(20, 0, 0), (19, 0, 1), (20, 8, 1), (20, -8, 1)]
)
def test_verifying_needs_twenty_controls_who_are_neither_later_nor_earlier(
    tmp_path, people, later_ms, code
):
    (tmp_path / "a").write_text(ATLAS.to_json())
    new = [
        c.model_copy(update={"p100_ms": c.p100_ms + later_ms})
        for c in simulated_controls(people, 7)
    ]
    assert run("atlas", "verify", tmp_path / "a", table(tmp_path / "new.csv", new))[0] == code


@cache
def recorded(right_ms, left_ms=100, left_uv=10):
    runs = (Run("R60", right_ms, sweeps=60), Run("L60", left_ms, left_uv, sweeps=60))
    return simulated(sites=("Oz",), background_uv=3, alpha_uv=1, runs=runs)


def judged(*truth, atlas=ATLAS, **details):
    signals, eeg = recorded(*truth)
    return results_of(signals, 250, eeg.events, DETAILS | details, atlas=atlas)


LIMIT_MS = ATLAS.stimuli[0].latency_ms.bounds(0.01, 40, "F")[2]


@pytest.mark.parametrize(
    ("p100_ms", "verdict"),
    [
        (LIMIT_MS - 5, "within_limits"),
        (LIMIT_MS - 1, "within_limits"),
        (LIMIT_MS + 5, "outside_limits"),
        (85, "not_compared"),
        (93, "within_limits"),
    ],
)
def test_the_verdict_follows_the_value(p100_ms, verdict):
    assert judged(p100_ms).vep.responses[0].verdict == verdict


def test_a_small_or_absent_response_is_outside_limits():
    small = judged(100, 100, 2.5)
    assert [r.verdict for r in small.vep.responses] == ["within_limits", "outside_limits"]
    assert small.vep.interocular[0].ratio_verdict == "outside_limits"
    absent = judged(100, 100, 0).vep.responses[1]
    assert (absent.response, absent.verdict) == ("absent", "outside_limits")


def test_the_eyes_can_differ_too_much_while_each_is_within_limits():
    vep = judged(92, 104).vep
    assert [r.verdict for r in vep.responses] == ["within_limits"] * 2
    assert vep.interocular[0].verdict == "outside_limits"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"atlas": None}, "no atlas"),
        ({"stimulus": {"kind": "pattern_reversal"}}, "uncalibrated"),
        ({"stimulus": {"kind": "pattern_reversal"}, "rig": "another"}, "uncalibrated"),
        ({"stimulus": {"kind": "flash", "delay_ms": 0}}, "another stimulus"),
        ({"stimulus": {"delay_ms": 0}}, "kind of stimulus"),
        ({"conditions": [{"marker": "R60", "check_arcmin": 30}]}, "another stimulus"),
        ({"conditions": [{"marker": "R60", "eye": "both"}]}, "another stimulus"),
        ({"patient": {"age_years": 6}}, "age not covered"),
        ({"patient": {}}, "age is not given"),
    ],
)
def test_not_compared_comes_with_its_reason(change, reason):
    response = judged(130, **change).vep.responses[0]
    assert (response.verdict, response.normal_range_ms) == ("not_compared", None)
    assert reason in response.verdict_reason


@pytest.mark.parametrize(
    ("atlas_zero", "atlas_delay_ms", "delay_ms", "shift_ms"),
    [
        ("unstated", None, None, 0),
        ("light", 12, None, 12),
        ("marker", None, 12, -12),
        ("marker", None, None, 0),
    ],
)
def test_on_the_atlass_own_rig_limits_move_to_the_studys_time_zero(
    atlas_zero, atlas_delay_ms, delay_ms, shift_ms
):
    conditions = ATLAS.conditions.model_copy(
        update={"time_zero": atlas_zero, "delay_ms": atlas_delay_ms}
    )
    atlas = ATLAS.model_copy(update={"conditions": conditions})
    results = judged(
        100, atlas=atlas, rig=RIG, stimulus={"kind": "pattern_reversal", "delay_ms": delay_ms}
    )
    assert results.vep.responses[0].normal_range_ms[1] == pytest.approx(
        LIMIT_MS + shift_ms, abs=0.06
    )


def test_judging_changes_no_measurement_and_can_be_undone():
    assert judge(judged(130), None).vep == judged(130, atlas=None).vep


def test_a_simulated_atlas_says_so_on_every_page():
    results = judged(100)
    assert "simulated_atlas" in codes(results, "critical")
    assert all("SIMULATED ATLAS" in page for page in pages_of(render_pdf(results)))


@pytest.mark.parametrize("own", [30, 8])
def test_the_controls_that_built_an_atlas_do_not_verify_it_under_other_names(own):
    built = simulated_controls(30)
    again = [c.model_copy(update={"subject": f"again {c.subject}"}) for c in built[: 2 * own]]
    atlas, new = build_atlas(built, "Sample").atlas, simulated_controls(30, seed=2)
    assert all(check.passed for check in verify_atlas(atlas, new))
    (check,) = verify_atlas(atlas, again + new[2 * own :])
    assert not check.passed
    assert "those that built the atlas" in check.message


@pytest.mark.parametrize("people", [30, 600])
def test_whole_milliseconds_at_one_age_tell_its_own_controls_from_new_ones(people):
    own, new = (
        [c.model_copy(update={"p100_ms": round(c.p100_ms), "age_years": 30}) for c in controls]
        for controls in (simulated_controls(people), simulated_controls(40, seed=2))
    )
    atlas = build_atlas(own, "Sample").atlas
    assert not any("built the atlas" in check.message for check in verify_atlas(atlas, new))
    assert "built the atlas" in verify_atlas(atlas, own)[0].message
