"""What a pattern's spread over the scalp says about its source."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calcarine.analysis.signals.dsp import band_gain
from calcarine.analysis.signals.scalp import Scalp
from calcarine.recording import Floats, Mask, Segment
from calcarine.recording.electrodes import EARS, position_of, region_of, side_of

_INVOLVED = 0.5
"""A row takes part if it has this share of the largest."""
_BEHIND_THE_EYES = 0.55
"""A blink has faded to about a third by the next row of electrodes."""
_OTHER_EYE = 0.35
_BLINK_FADES = 2.0
"""Its logarithm falls by this from the forehead to the vertex, which leaves 40% at Fz."""
_SHARED = 0.85
"""The rows' mean over their RMS. A wave on half of them has 0.7."""
_LEVEL = 0.6
"""Of the largest row. Generalised discharges are usually much larger in front than behind."""
_BEYOND_ONE = 0.3
_BOTH_SIDES = 0.6
_EVERYWHERE = 0.25
_FEWEST_ROWS = 4
_LONGEST_READ_S, _OWN_BAND = 30, 1.7
"""A rhythm's field is read for this long, within this factor of its frequency."""


@dataclass(frozen=True)
class Field:
    scalp: Scalp
    heights_uv: Floats
    """On each row, with its sign."""
    of_one_wave: bool = False
    """The background is still in such a field, and has cancelled from that of many."""

    @cached_property
    def sizes_uv(self) -> Floats:
        return np.abs(self.heights_uv)

    @cached_property
    def rows(self) -> list[int]:
        """Those that take part, the largest first."""
        order = np.argsort(-self.sizes_uv, kind="stable").tolist()
        return [row for row in order if self.sizes_uv[row] >= _INVOLVED * self.size_uv]

    @property
    def size_uv(self) -> float:
        return float(self.sizes_uv.max())

    @property
    def names(self) -> list[str]:
        return [self.scalp.rows[row].name for row in self.rows]

    @property
    def reached(self) -> set[int]:
        """The recording's channels on which it can be seen at all."""
        return {index for row in self.seen for index in self.scalp.rows[row].weights}

    @property
    def seen(self) -> list[int]:
        """The rows on which it can be seen at all."""
        return np.flatnonzero(self.sizes_uv >= _BEYOND_ONE * self.size_uv).tolist()

    def _largest(self, chosen: Mask) -> float:
        return float(self.sizes_uv[chosen].max(initial=0))

    @property
    def could_be_the_eyes(self) -> bool:
        """The two eyes move together, and what they make fades quickly backwards."""
        eyes = self.scalp.at_the_eyes
        behind_uv = np.sort(np.append(self.sizes_uv[~eyes], 0))
        # One misplaced or bridged electrode can carry a blink further back.
        odd_ones = int(eyes[self.rows[0]] and len(behind_uv) > _FEWEST_ROWS)
        if behind_uv[-1 - odd_ones] >= _BEHIND_THE_EYES * self._largest(eyes):
            return False
        pair = [self._largest(eyes & side) for side in self.scalp.sides if (eyes & side).any()]
        return len(pair) < 2 or min(pair) >= _OTHER_EYE * max(pair)

    @property
    def likeness_to_a_blink(self) -> float:
        """The cosine with a blink's field, which is positive in front: 1 for the same."""
        sites = self.scalp.sites
        # With no electrode in front, a shared reference is taken to be a VEP's usual one.
        in_front = any(position_of(site)[1] > 0 for row in sites for site in row)
        shared = 0.0 if in_front else _blink_at("Fz")
        blink = np.full(len(sites), -shared)
        for row, own in enumerate(sites):
            if len(own) == 2:
                blink[row] = -_blink_at(own[1])
            if own:
                blink[row] += _blink_at(own[0])
        norms = np.linalg.norm(blink) * np.linalg.norm(self.heights_uv)
        return float(blink @ self.heights_uv / (norms + 1e-9))

    @property
    def could_be_the_reference(self) -> bool:
        """Rows at the eyes and far behind them share a reference, and all show it much alike."""
        scalp = self.scalp
        if any(len(sites) != 1 for sites in scalp.sites):
            return False
        if not scalp.at_the_eyes.any() or "occipital" not in self.regions:
            return False
        rms_uv = np.sqrt(np.square(self.heights_uv).mean())
        return bool(abs(self.heights_uv.mean()) > _SHARED * rms_uv)

    @property
    def is_level_along_a_side(self) -> bool:
        """As large at the eye as at the occiput, which only a shared reference makes it."""
        sites = self.scalp.sites
        if any(len(own) != 1 for own in sites):
            return False
        behind = np.array([region_of(site) == "occipital" for (site,) in sites])
        for side in self.scalp.sides:
            ends = side & self.scalp.at_the_eyes, side & behind
            if all(end.any() for end in ends):
                front_uv, back_uv = (float(self.heights_uv[end].mean()) for end in ends)
                least_uv = min(abs(front_uv), abs(back_uv))
                if front_uv * back_uv > 0 and least_uv >= _LEVEL * self.size_uv:
                    return True
        return False

    @property
    def only_electrode(self) -> str | None:
        """The one electrode that could have made it all. The brain's fields are wider."""
        if len(self.scalp.rows) < _FEWEST_ROWS:
            return None
        least_uv = _BEYOND_ONE * self.size_uv / (1 if self.of_one_wave else 2)
        seen = np.flatnonzero(self.sizes_uv >= least_uv).tolist()
        shared = set.intersection(*({*self.scalp.sites[row]} for row in seen))
        return min(shared, default=self.scalp.rows[seen[0]].name if len(seen) == 1 else None)

    @property
    def regions(self) -> set[str | None]:
        """Of the largest row's electrodes. P7 and P8 count as the back of the head."""
        sites = self.scalp.sites[self.rows[0]]
        return {"parietal" if site in ("P7", "P8") else region_of(site) for site in sites}

    @property
    def place(self) -> str | None:
        """In words, if the electrodes are known."""
        sizes = self._at_electrodes()
        if not set(self.scalp.sites[self.rows[0]]) & sizes.keys():
            return None
        left, right = map(self._largest, self.scalp.sides)
        is_midline = not any(side[self.rows[0]] for side in self.scalp.sides)
        if min(left, right) < _BOTH_SIDES * max(left, right) and not is_midline:
            side = "left" if left > right else "right"
            centre = max(sizes, key=lambda site: (side_of(site) == side, sizes[site]))
            return f"{side} {region_of(centre)}"
        if self._reaches_all_quarters:
            return "generalised"
        centre = max(sizes, key=lambda site: sizes[site])
        both = min(left, right) >= _BEYOND_ONE * self.size_uv
        return f"{'bilateral' if both else side_of(centre)} {region_of(centre)}"

    @property
    def _reaches_all_quarters(self) -> bool:
        """A generalised pattern is usually largest in front, and far smaller behind."""
        quarter_of = self.scalp.quarter_of
        largest_uv = [self._largest(quarter_of == n) for n in range(quarter_of.max() + 1)]
        return self.scalp.bipolar and min(largest_uv) >= _EVERYWHERE * self.size_uv

    def _at_electrodes(self) -> dict[str, float]:
        sites = self.scalp.sites
        names = [
            name for name in dict.fromkeys(s for row in sites for s in row) if name not in EARS
        ]
        if self.scalp.bipolar:
            # The pairs give the voltages but for a common level, and most of the scalp is at rest.
            pairs = np.array(
                [[(name == a) - (name == b) for name in names] for a, b in sites], float
            )
            volts = np.linalg.lstsq(pairs, self.heights_uv)[0]
            return dict(zip(names, np.abs(volts - np.median(volts)).tolist(), strict=True))
        # In a chain, a field peaks at the electrode that two large rows share.
        own = {name: sorted(self.sizes_uv[[name in row for row in sites]])[-2:] for name in names}
        return {name: float(np.mean(sizes)) for name, sizes in own.items()}


def _blink_at(site: str) -> float:
    """As a share of its size over the eyes."""
    return float(np.exp(_BLINK_FADES * (position_of(site)[1] - 1)))


def field_of_waves(scalp: Scalp, fields_uv: Floats) -> Field:
    """From waves × rows. The background differs from wave to wave, and so cancels."""
    fields_uv = fields_uv.astype(float)
    shape = np.linalg.svd(fields_uv, full_matrices=False)[2][0]
    return Field(scalp, np.median(fields_uv * np.sign(fields_uv @ shape)[:, None], axis=0))


def field_of_rhythm(scalp: Scalp, segment: Segment, lead: int, times_s: Floats, hz: float) -> Field:
    """Peak to peak: what each row shares with the row `lead`, in the seconds around `times_s`.

    What keeps no time with that row, as the background and most artifacts do not, cancels.
    """
    times_s, leads = times_s[times_s < times_s[0] + _LONGEST_READ_S], scalp.leads
    first = round((times_s[0] - segment.start_s) * leads.rate_hz)
    page = scalp.page(leads.around(segment, first, round(np.ptp(times_s) * leads.rate_hz) + 1))
    gain = band_gain(page.hz, hz / _OWN_BAND, hz * _OWN_BAND)
    gain /= np.interp(hz, page.hz, gain)
    count = page.spectrum.count // page.step
    analytic = np.fft.ifft(page.spectrum.bins * gain, count) * 2 / page.step
    moments = (times_s[:, None] - page.start_s + np.linspace(-0.5, 0.5, 25)) * page.rate_hz
    seconds = analytic[:, np.rint(moments).astype(int)]
    powers = np.square(np.abs(seconds[lead])).mean(axis=1) + 1e-9
    shares = (seconds * seconds[lead].conj()).mean(axis=2) / powers
    in_step, across = np.median(shares.real, axis=1), np.median(shares.imag, axis=1)
    usual = np.copysign(np.hypot(in_step, across), in_step)
    return Field(scalp, 2 * np.sqrt(np.median(powers)) * usual)
