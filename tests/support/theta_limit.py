"""The limit of slowing that healthy adults give, with any one of them left out."""

from functools import cache

import numpy as np
from scipy import stats

from calcarine import analyse, load_study
from tests.support.public import public_data

SHARE_INSIDE = 0.95
NO_FAIR_NEGATIVES = ("elderly_049", "child_v107", "child_v41p")
HEALTHY_ADULTS = {
    "old": ("clinic/elderly/*.edf",),
    "young": ("healthy/Subject*.edf", "resting/Subject*.edf", "resting/*R02.edf"),
}


def paths_of(*patterns):
    """The public recordings that match, less those that are known to be no fair negatives."""
    paths = [path for pattern in patterns for path in sorted(public_data().glob(pattern))]
    return [path for path in paths if path.stem not in NO_FAIR_NEGATIVES]


def person_of(name):
    """`S001R01` and `S001R02` are one person."""
    return name.removesuffix("R01").removesuffix("R02")


@cache
def bands_of(path):
    """What the pipeline measures of one recording."""
    return analyse(load_study([path])).bands


def left_out_limit(name=""):
    """The limit from all healthy adults but the person whose recording has this stem."""
    paths = [path for patterns in HEALTHY_ADULTS.values() for path in paths_of(*patterns)]
    others = [path for path in paths if person_of(path.stem) != person_of(name)]
    logs = np.log([bands_of(path).judged.posterior_theta_ratio for path in others])
    reach = stats.t.ppf(SHARE_INSIDE, len(logs) - 1) * np.sqrt(1 + 1 / len(logs))
    return round(float(np.exp(logs.mean() + reach * logs.std(ddof=1))), 2)
