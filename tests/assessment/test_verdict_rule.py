import pytest

from calcarine.assessment.atlas.rule import Measurement

LIMIT, CONTROLS_ERROR = 113, 2


def measured(value, error):
    return Measurement(value, value - 1.96 * error, value + 1.96 * error)


@pytest.mark.parametrize(
    ("value", "error", "verdict"),
    [
        (112.5, 3.5, "within_limits"),
        (114, 2, "borderline"),
        (115.5, 2, "outside_limits"),
        (108, 5, "borderline"),
        (120, 5, "borderline"),
        (100, 5, "within_limits"),
        (125, 5, "outside_limits"),
    ],
)
def test_the_value_is_judged_unless_it_is_much_noisier_than_the_controls(value, error, verdict):
    assert measured(value, error).against(LIMIT, CONTROLS_ERROR) == verdict


def test_only_the_side_of_the_interval_that_faces_the_limit_counts():
    assert Measurement(105, 85, 107).against(LIMIT, CONTROLS_ERROR) == "within_limits"
    assert Measurement(105, 103, 125).against(LIMIT, CONTROLS_ERROR) == "borderline"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_difference_is_judged_alike_either_way(sign):
    assert measured(sign * 6, 2).against_either(7, 2.5) == "within_limits"
    assert measured(sign * 12, 2).against_either(7, 2.5) == "outside_limits"
    lopsided = Measurement(sign, *sorted((3 * sign, -25 * sign)))
    assert lopsided.against_either(7, 2.5) == "borderline"


def test_a_value_with_no_interval_is_inside_or_outside():
    verdicts = [Measurement.of(ms, None).against(LIMIT, CONTROLS_ERROR) for ms in (113, 113.1)]
    assert verdicts == ["within_limits", "outside_limits"]
