"""What is fitted: small networks that turn named features into log odds, and one limit.

`benchmarks/fit_episodes.py` fits them.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from calcarine.recording import Floats

MODEL_FILE = Path(__file__).with_name("model.json")
FURTHEST_SDS = 4.0
"""A feature counts no more beyond this, where the fit has seen little."""
_CASES_AT_ONCE = 4096
"""So that the hidden layer stays in the processor's cache."""


@dataclass(frozen=True)
class Network:
    """One hidden layer."""

    features: dict[str, list[float]]
    """Each one's mean and SD, and then its weight in each hidden unit."""
    thresholds: list[float]
    answers: list[list[float]]
    """Each one's weight for each hidden unit, and then its base."""

    def odds(self, features: Mapping[str, Floats]) -> Floats:
        """Answers × the shape that the features broadcast to."""
        table = np.array(list(self.features.values()), np.float32)
        columns = [
            ((features[name] - mean) / sd).clip(-FURTHEST_SDS, FURTHEST_SDS)
            for name, (mean, sd) in zip(self.features, table[:, :2], strict=True)
        ]
        inputs = np.array(np.broadcast_arrays(*columns), np.float32)
        cases = inputs.reshape(len(table), -1)
        thresholds, answers = (np.array(x, np.float32) for x in (self.thresholds, self.answers))
        odds = np.empty((len(answers), cases.shape[1]), np.float32)
        for first in range(0, cases.shape[1], _CASES_AT_ONCE):
            part = slice(first, first + _CASES_AT_ONCE)
            hidden = table[:, 2:].T @ cases[:, part]
            hidden -= thresholds[:, None]
            odds[:, part] = answers[:, :-1] @ hidden.clip(0, out=hidden) + answers[:, -1:]
        return odds.reshape(len(answers), *inputs.shape[1:])


@dataclass(frozen=True)
class Model:
    seconds: Network
    """Its answers are those of `candidates.Odds`."""
    candidates: Network
    transients: Network
    transients_evidence: float
    """The evidence from which sharp transients of one shape and field are a warning."""


@cache
def shipped_model() -> Model:
    stored = json.loads(MODEL_FILE.read_text(encoding="utf-8"))
    networks = {name: Network(**stored[name]) for name in ("seconds", "candidates", "transients")}
    return Model(**stored | networks)
