"""An EDF+ copy of a study's original samples with our annotations, for the lab's own viewer."""

import errno
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyedflib

from calcarine.errors import InputError
from calcarine.fileio.files import replacing
from calcarine.outputs.edf.annotations import in_parts, ours, study_events
from calcarine.outputs.edf.header import header_remarks, set_header
from calcarine.outputs.edf.layout import Layout, lay_out
from calcarine.outputs.edf.scales import Extent, Scale
from calcarine.readers.edf import edf_is_short
from calcarine.readers.limits import MAX_BYTES
from calcarine.recording import Event, Ints
from calcarine.recording.spans import runs_of
from calcarine.results.document import Results
from calcarine.study.visit import Study

# pyedflib holds one annotation per data record and annotation signal, and drops the rest.
_MOST_ANNOTATION_SIGNALS = 64
_MOST_SIGNALS = 640
_TICKS_PER_S = 10_000


def write_annotated_edf(path: Path, study: Study, results: Results) -> None:
    """The same study and results give the same bytes. Raises InputError if EDF+ cannot hold it."""
    layout = lay_out(study.recordings)
    _check_size(layout)
    scales, holes = _look_through(layout)
    events = [*header_remarks(study, layout, scales), *study_events(layout, results), *holes]
    annotations = [part for event in sorted(events) for part in in_parts(event)]
    records = layout.records
    if len(annotations) > records * _MOST_ANNOTATION_SIGNALS:
        records = math.ceil((len(annotations) + 1) / _MOST_ANNOTATION_SIGNALS)
        end_s, added_s = (n * layout.record_s for n in (layout.records, records - layout.records))
        annotations.append(ours(end_s, "padding, no data", added_s))
    with replacing(path) as draft:
        handle = pyedflib.open_file_writeonly(str(draft), pyedflib.FILETYPE_EDFPLUS, len(scales))
        _check(handle, path)
        try:
            set_header(handle, study, layout, scales)
            pyedflib.set_number_of_annotation_signals(handle, -(-len(annotations) // records) or 1)
            for record in _records(layout, scales, records):
                _check(pyedflib.blockwrite_digital_short_samples(handle, record), path)
            for annotation in annotations:
                _check(_annotate(handle, annotation), path)
        finally:
            pyedflib.close_file(handle)
        # pyedflib does not tell of a disk that fills up as the file is closed.
        _check(-1 if edf_is_short(draft) else 0, path)


def _check_size(layout: Layout) -> None:
    size = 2 * layout.records * sum(layout.per_record)
    if size > MAX_BYTES or len(layout.signals) > _MOST_SIGNALS:
        raise InputError(
            f"The EDF+ copy of {layout.parts[0].recording.file} would be too large: "
            f"{len(layout.signals)} signals, and {size / 1024**3:.1f} GB with its gaps filled. "
            "Export it in shorter parts, or leave edf out of the formats."
        )


def _check(status: int, path: Path) -> None:
    if status < 0:
        raise OSError(errno.EIO, f"it could not be written (EDFlib's code {status})", str(path))


def _look_through(layout: Layout) -> tuple[list[Scale], list[Event]]:
    """A first pass: each signal's scale, and an annotation for each run of missing samples."""
    extents = [Extent() for _ in layout.signals]
    holes: list[list[tuple[int, int]]] = [[] for _ in layout.signals]
    for part in layout.parts:
        for block in layout.blocks(part):
            for piece in layout.pieces(part, block):
                before = (part.first_record + block.start) * layout.per_record[piece.signals[0]]
                for signal, values in zip(piece.signals, piece.values, strict=True):
                    extents[signal].add(values)
                    _extend(holes[signal], runs_of(~np.isfinite(values)), before + piece.first)
    scales = [e.scale(signal.rails) for e, signal in zip(extents, layout.signals, strict=True)]
    return scales, list(_hole_events(layout, holes))


def _extend(runs: list[tuple[int, int]], more: list[tuple[int, int]], origin: int) -> None:
    for start, stop in more:
        goes_on = runs and runs[-1][1] == origin + start
        runs.append((runs.pop()[0] if goes_on else origin + start, origin + stop))


def _hole_events(layout: Layout, holes: list[list[tuple[int, int]]]) -> Iterator[Event]:
    labels: dict[tuple[float, float], list[str]] = {}
    for signal, count, runs in zip(layout.signals, layout.per_record, holes, strict=True):
        step_s = layout.record_s / count
        for start, stop in runs:
            labels.setdefault((start * step_s, (stop - start) * step_s), []).append(signal.label)
    for (onset_s, duration_s), names in labels.items():
        where = "" if len(names) == len(layout.signals) else f": {', '.join(names)}"
        yield ours(onset_s, f"no data{where}", duration_s)


def _records(layout: Layout, scales: list[Scale], total: int) -> Iterator[Ints]:
    counts = layout.per_record
    blank = [scale.counts(np.zeros(n)) for scale, n in zip(scales, counts, strict=True)]
    for part in layout.parts:
        for block in layout.blocks(part):
            rows = [np.tile(one, len(block)) for one in blank]
            for piece in layout.pieces(part, block):
                for signal, values in zip(piece.signals, piece.values, strict=True):
                    rows[signal][piece.first :][: len(values)] = scales[signal].counts(values)
            yield from np.hstack([row.reshape(len(block), -1) for row in rows])
    for _ in range(total - layout.records):
        yield np.concatenate(blank)


def _annotate(handle: int, event: Event) -> int:
    onset, duration = (round(s * _TICKS_PER_S) for s in (event.onset_s, event.duration_s))
    text = event.text.encode(errors="replace")
    return pyedflib.write_annotation_utf8(handle, onset, duration if duration > 0 else -1, text)
