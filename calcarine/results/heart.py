"""The heart, where a recording has an ECG lead."""

from calcarine.results.base import Assessed, Tenths


class Heart(Assessed):
    rate_per_min: Tenths
