"""The heart, where a recording has an ECG lead."""

from calcarine.results.base import Assessed, Hundredths, Tenths


class Heart(Assessed):
    rate_per_min: Tenths
    """The mean over the time in which beats were plain. It says nothing of the rhythm."""
    measured_fraction: Hundredths | None = None
    """That time's share of the ECG. The seconds at the ends of each part searched are left out."""
