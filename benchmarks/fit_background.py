"""Fits `bands.theta_ratio` on healthy adults, and scores it with each person left out.

The limit is the one-sided 95% prediction limit of the ratio's logarithm. No patient is in the fit.
"""

from benchmarks.common import table
from calcarine import Settings
from calcarine.assessment.findings.slowing import slowing_seen
from calcarine.settings import BandSettings
from tests.support.theta_limit import HEALTHY_ADULTS, bands_of, left_out_limit, paths_of


def score(paths):
    """How many lie above the limit, and how many are called slow, as adults with closed eyes."""
    above = slow = 0
    for path in paths:
        settings, bands = BandSettings(theta_ratio=left_out_limit(path.stem)), bands_of(path)
        above += bands.judged.posterior_theta_ratio > settings.theta_ratio
        slow += slowing_seen(with_closed_eyes(bands), None, settings) is not None
    return len(paths), above, slow


def with_closed_eyes(bands):
    """Where the file does not state the eyes, closed is the stricter test."""
    update = {
        name: [state.model_copy(update={"eyes": "closed"}) for state in getattr(bands, name)]
        for name in ("states", "bipolar_states")
    }
    return bands.model_copy(update=update | {"eyes": "closed"})


if __name__ == "__main__":
    print(f"bands.theta_ratio: fitted {left_out_limit()}, set {Settings().bands.theta_ratio}")
    groups = HEALTHY_ADULTS | {"dementia": ("clinic/dementia/*.edf",)}
    table(
        "Each person left out of the fit, and the eyes taken as closed",
        ["", "people", "above the limit", "slow_background"],
        [[name, *score(paths_of(*patterns))] for name, patterns in groups.items()],
    )
