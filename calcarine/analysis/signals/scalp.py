"""The scalp as physicians read it: the longitudinal bipolar montage, wherever it can be made."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from calcarine.analysis.signals.dsp import Spectrum, without_mains
from calcarine.analysis.signals.leads import Block, Leads
from calcarine.analysis.signals.montage import Derivation, derive_all, mixing
from calcarine.numerics import irfft
from calcarine.recording import Floats, Ints, Mask, Recording
from calcarine.recording.electrodes import mirror_of, position_of, side_of

LONGITUDINAL = (
    "Fp1 F7 T7 P7 O1",
    "Fp2 F8 T8 P8 O2",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
)
FEWEST_PAIRS, _MOST_ROWS = 8, 20
_SHORTEST_SHARED_S = 60
"""A block's own spectrum tells what is usual, so a seizure must not fill most of one."""
_AT_THE_EYES = 0.58
"""How far forward the temples' F7 and F8 lie. The frontal pole is further."""
_QUARTERS = np.array([(-1, 1), (1, 1), (-1, -1), (1, -1)])
_OVERLAP = (0.05, 0.35)
"""The midline belongs to both sides, and the rows around the centre to both front and back."""


@dataclass(frozen=True)
class Page:
    """One block of the scalp's rows, free of mains."""

    spectrum: Spectrum
    step: int
    start_s: float
    """Of the first sample, which lies in the margin."""
    core: slice
    """In thinned samples, as `filtered` gives them."""

    @property
    def rate_hz(self) -> float:
        return self.spectrum.rate_hz / self.step

    @property
    def length_s(self) -> float:
        return self.spectrum.count / self.spectrum.rate_hz

    @cached_property
    def hz(self) -> Floats:
        return self.spectrum.frequencies_hz[: self.spectrum.bins.shape[1]]

    @property
    def core_s(self) -> tuple[float, float]:
        start, stop = self.core.start, self.core.stop
        return self.start_s + start / self.rate_hz, self.start_s + stop / self.rate_hz

    def filtered(self, gain: Floats) -> Floats:
        """Rows × thinned samples. `gain` is for `hz`, and may have a row for each row."""
        return self.spectrum.filtered(gain, self.step)

    def resampled(self, gain: Floats, count: int) -> Floats:
        """As `filtered`, with `count` samples from end to end."""
        kept = count // 2 + 1
        scaled = (gain[..., :kept] * (count / self.spectrum.count)).astype(np.float32)
        return irfft(self.spectrum.bins[:, :kept] * scaled, count)


@dataclass(frozen=True)
class Scalp:
    """A referential recording and its bipolar export give the same rows."""

    recording: Recording
    rows: list[Derivation]
    bipolar: bool

    @classmethod
    def of(cls, recording: Recording, channels: list[int]) -> "Scalp":
        """From these channels. Where too few pairs can be made, some of them as recorded."""
        avoid = set(range(len(recording.channels))) - set(channels)
        pairs = [pair for chain in map(str.split, LONGITUDINAL) for pair in pairwise(chain)]
        bipolar = derive_all(recording, pairs, avoid)
        if len(bipolar) >= FEWEST_PAIRS:
            return cls(recording, bipolar, True)
        shown = channels[:: -(-len(channels) // _MOST_ROWS)]
        rows = [Derivation(recording.name_of(index), "", {index: 1.0}) for index in shown]
        return cls(recording, rows, False)

    @cached_property
    def sites(self) -> list[tuple[str, ...]]:
        """Each row's electrodes, as far as they are known, less a shared reference."""
        if self.bipolar:
            return [(row.active, row.reference) for row in self.rows]
        recording, found = self.recording, []
        for (index,) in (row.weights for row in self.rows):
            channel = recording.channels[index]
            second = channel.reference if recording.is_bipolar(index) else None
            found.append(tuple(filter(None, (channel.site, second))))
        return found

    @cached_property
    def positions(self) -> Floats:
        """Each row's middle, as (right, forward). That of unknown electrodes is the vertex."""
        places = [[position_of(site) for site in sites] or [(0, 0)] for sites in self.sites]
        return np.array([np.mean(row, axis=0) for row in places])

    @cached_property
    def at_the_eyes(self) -> Mask:
        """The rows that have an electrode beside or over an eye."""
        return np.array([any(position_of(s)[1] > _AT_THE_EYES for s in row) for row in self.sites])

    @cached_property
    def apart(self) -> Mask:
        """Rows × rows: those that share no electrode, other than a common reference."""
        own = [{*sites, row.name} for sites, row in zip(self.sites, self.rows, strict=True)]
        return np.array([[one.isdisjoint(other) for other in own] for one in own])

    @cached_property
    def mirrors(self) -> list[int]:
        """For each row, the same one on the other side of the head, or else itself."""
        mirrored = [tuple(map(mirror_of, sites)) for sites in self.sites]
        return [
            self.sites.index(sites) if sites and sites in self.sites else row
            for row, sites in enumerate(mirrored)
        ]

    @cached_property
    def sides(self) -> tuple[Mask, Mask]:
        """The rows on the left, and those on the right."""
        sides = [{side_of(site) for site in sites} - {"midline"} for sites in self.sites]
        return np.array([s == {"left"} for s in sides]), np.array([s == {"right"} for s in sides])

    @cached_property
    def quarter_of(self) -> Ints:
        """For each row, its place in `quarters`."""
        return np.unique(self._nearest_quarter, return_inverse=True)[1]

    @cached_property
    def quarters(self) -> Mask:
        """The rows in and beside each quarter of the head that has any."""
        ways = _QUARTERS[np.unique(self._nearest_quarter)]
        return np.asarray((ways[:, None] * self.positions > -np.array(_OVERLAP)).all(axis=2))

    @property
    def _nearest_quarter(self) -> Ints:
        return np.asarray((self.positions @ _QUARTERS.T).argmax(axis=1))

    @cached_property
    def _mixing(self) -> tuple[list[int], Floats]:
        return mixing(self.rows)

    @cached_property
    def leads(self) -> Leads:
        return Leads(self.recording, self._mixing[0])

    def page(self, block: Block) -> Page:
        """The block may hold more channels. The rows are mixed from its own transform."""
        step, rate_hz, whole = self.leads.step, block.rate_hz, block.spectrum
        hz = whole.frequencies_hz[: whole.count // step // 2 + 1]
        channels, weights = self._mixing
        own = whole.bins[[block.channels.index(index) for index in channels], : len(hz)]
        bins: Floats = (weights @ own.view(np.float32)).view(np.complex64)
        bins *= without_mains(hz, rate_hz).astype(np.float32)
        spectrum = Spectrum(bins, whole.count, rate_hz)
        left = self.leads.length_of(block.segment) - block.first
        stop = min(block.core.stop, block.core.start + left)
        start_s = block.start_s - block.core.start / rate_hz
        return Page(spectrum, step, start_s, slice(block.core.start // step, stop // step))

    def can_share(self, leads: Leads) -> bool:
        """Whether the blocks of these channels serve its rows too."""
        long_enough = leads.block_s >= min(_SHORTEST_SHARED_S, self.leads.block_s)
        return long_enough and leads.rate_hz == self.leads.rate_hz
