"""The pages of EEG that are most like the background as it was measured."""

import numpy as np

from calcarine.analysis.bands.spectra import Outline
from calcarine.recording import Floats
from calcarine.results.eeg import PAGE_S, Eyes, PageStart
from calcarine.study.phases import STATES

_PAGES = 3
"""The best may be shown already, for something remarkable on it."""
_SPOILED_WEIGHT = 2
"""Artifact on a tenth of a page counts as much as powers that are a fifth off."""


def typical_pages(outlines: dict[int, Outline], eyes: Eyes) -> list[PageStart]:
    """The most typical first, from the recording with most clean EEG in this state of the eyes."""
    state = STATES.index(eyes)
    clean = {n: own.clean & (own.windows.states == state) for n, own in outlines.items()}
    number = max(clean, key=lambda n: clean[n].mean(axis=0).sum())
    if not clean[number].any():
        return []
    outline = outlines[number]
    unlike = _unlikeness(outline, state)
    start_s = outline.windows.start_s[: len(unlike)]
    pages: list[PageStart] = []
    while len(pages) < _PAGES and np.isfinite(unlike).any():
        best_s = float(start_s[unlike.argmin()])
        pages.append(PageStart(recording=number, start_s=best_s))
        unlike[np.abs(start_s - best_s) < PAGE_S] = np.inf
    return pages


def _unlikeness(outline: Outline, state: int) -> Floats:
    """For the page that starts with each window, how far it is from the median clean window.

    That is the mean distance, in logarithms, of its windows' power in each row and broad band. It
    is infinite for a page that is not at rest, in this state, from end to end.
    """
    windows = outline.windows
    window_s = windows.end_s[0] - windows.start_s[0]
    count = round(2 * PAGE_S / window_s) - 1
    if count > len(windows.firsts):
        return np.zeros(0)

    def by_page(values: Floats) -> Floats:
        pages: Floats = np.lib.stride_tricks.sliding_window_view(values, count, axis=0).mean(-1)
        return pages

    resting = windows.resting & (windows.states == state)
    clean = outline.clean & resting
    levels = np.log(outline.powers + 1e-9)
    distances = [
        np.abs(level - np.median(level[own], axis=0)).mean(axis=1)
        for level, own in zip(levels, clean, strict=True)
        if own.any()
    ]
    unlike = by_page(np.mean(distances, axis=0) + _SPOILED_WEIGHT * (1 - clean.mean(axis=0)))
    unbroken = windows.segments[: len(unlike)] == windows.segments[count - 1 :]
    return np.where(unbroken & (by_page(resting.astype(float)) == 1), unlike, np.inf)
