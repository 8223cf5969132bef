"""What BIDS's `_channels.tsv` and `_eeg.json` say of the channels, held against the file."""

import json
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from calcarine.details import values
from calcarine.errors import InputError
from calcarine.fileio.decoding import decode
from calcarine.fileio.tables import read_table
from calcarine.fileio.text import key_of, listed
from calcarine.readers.labels import identify_channels, reference_named
from calcarine.readers.text.layout import to_number
from calcarine.recording import Channel, Kind, Recording
from calcarine.recording.units import voltage_unit

_TITLES = {"name", "type", "units", "status", "reference"}
_KINDS = {
    "eeg": Kind.EEG, "ecg": Kind.ECG, "ekg": Kind.ECG, "emg": Kind.EMG, "trig": Kind.TRIGGER,
    "eog": Kind.EOG, "veog": Kind.EOG, "heog": Kind.EOG, "pd": Kind.PHOTODIODE,
    **dict.fromkeys(
        ("misc", "other", "ref", "resp", "gsr", "ppg", "temp", "audio", "eyegaze", "pupil",
         "sysclock", "ecog", "seeg", "dbs", "adc", "dac"),
        Kind.OTHER,
    ),
}  # fmt: skip

Cells = dict[str, str]


def with_bids_channels(recording: Recording, table: Path | None, sidecar: Path | None) -> Recording:
    """A channel's reference is the file's own, else the table's, else the sidecar's."""
    stated: dict[str, str] = {}
    if table:
        rows = _read(table)
        stated = {key: row["reference"] for key, row in rows.items() if "reference" in row}
        recording = _with_references(_with_table(recording, rows, table), stated, table.name)
    if sidecar:
        recording = _with_shared_reference(recording, sidecar, stated)
    return recording


def _with_references(recording: Recording, stated: dict[str, str], table: str) -> Recording:
    channels, differing, unknown = [], [], {}
    for channel, own in zip(
        recording.channels, identify_channels(recording.channels, {}), strict=True
    ):
        text = stated.get(key_of(channel.label), "")
        reference = reference_named(text)
        if own.reference is None:
            channel = replace(channel, reference=reference or channel.reference)
            if text and own.site and reference is None:
                unknown[key_of(text)] = f"'{text}'"
        elif reference not in (None, own.reference):
            differing.append(f"'{channel.label}' as {text}, not {own.reference}")
        channels.append(channel)
    conflicts = list(recording.conflicts)
    if differing:
        conflicts.append(
            f"{table} gives the reference of {listed(differing)}; the file's own was used."
        )
    if len(unknown) > 1:
        conflicts.append(
            f"{table} gives the references {listed(unknown.values())}, which are not understood "
            "and were taken to be one. Give each channel's under 'channels' in the details, "
            "as in 'Oz-Fz'."
        )
    return replace(recording, channels=tuple(channels), conflicts=tuple(conflicts))


def _with_shared_reference(recording: Recording, path: Path, stated: Collection[str]) -> Recording:
    """`EEGReference`, for the channels of which nothing else states one."""
    try:
        text = json.loads(decode(path.read_bytes())).get("EEGReference")
    except (ValueError, AttributeError, RecursionError):
        conflict = f"{path.name} is no JSON object, so the reference that it states is not known."
        return replace(recording, conflicts=(*recording.conflicts, conflict))
    reference = reference_named(str(text))
    channels = list(recording.channels)
    for index, own in enumerate(identify_channels(recording.channels, {})):
        if own.reference is None and key_of(own.label) not in stated:
            channels[index] = replace(channels[index], reference=reference)
    return replace(recording, channels=tuple(channels))


def _with_table(recording: Recording, rows: dict[str, Cells], path: Path) -> Recording:
    """The table can take a channel out of the EEG. It cannot make EEG of one labelled otherwise."""
    channels, repairs, conflicts = [], [], []
    for channel, own in zip(
        recording.channels, identify_channels(recording.channels, {}), strict=True
    ):
        row = rows.get(key_of(channel.label), {})
        channels.append(_as_listed(channel, own.kind, row, path.name))
        repairs += _differences(channel, own.kind, row, path.name)
    labels = {key_of(channel.label): channel.label for channel in recording.channels}
    if absent := [row["name"] for key, row in rows.items() if key not in labels]:
        conflicts.append(
            f"{path.name} lists {listed(absent)}, which the file does not have. The table may "
            "be another recording's; those rows were not used."
        )
    if unlisted := [label for key, label in labels.items() if key not in rows]:
        repairs.append(f"{path.name} does not list {listed(unlisted)}.")
    return replace(
        recording,
        channels=tuple(channels),
        repairs=(*recording.repairs, *dict.fromkeys(repairs)),
        conflicts=(*recording.conflicts, *conflicts, *_rate_conflicts(recording, rows, path.name)),
    )


def _read(path: Path) -> dict[str, Cells]:
    table = read_table(path, lambda title: key_of(title) in _TITLES, "name")
    if "name" not in map(key_of, table.titles):
        raise InputError(f"{path.name} needs a column 'name' with each channel's label.")
    rows: dict[str, Cells] = {}
    for row in table.rows:
        cells = {key_of(t): cell for t, cell in row.cells.items() if not values.is_blank(cell)}
        place = f"{path.name}, row {row.number}"
        for column, known in (("status", ("good", "bad")), ("type", _KINDS)):
            if column in cells and key_of(cells[column]) not in known:
                allowed = ", ".join(known)
                raise InputError(f"{place}: the {column} '{cells[column]}' is none of {allowed}.")
        if "name" in cells and rows.setdefault(key_of(cells["name"]), cells) != cells:
            raise InputError(f"{place} lists '{cells['name']}' again, and differently.")
    return rows


def _kind(own: Kind | None, row: Cells) -> Kind | None:
    """The table's kind, where it overrules the label's."""
    stated = _KINDS.get(key_of(row.get("type", "")))
    # Converters call every channel EEG, and every sensor that BIDS has no type for MISC.
    vague = stated is Kind.EEG or (stated is Kind.OTHER and own is not Kind.EEG)
    return None if vague or stated is own else stated


def _as_listed(channel: Channel, own: Kind | None, row: Cells, table: str) -> Channel:
    if kind := _kind(own, row):
        channel = replace(channel, kind=kind, site=None, reference=None)
    if key_of(row.get("status", "")) == "bad" and (kind or own) is not Kind.TRIGGER:
        channel = replace(channel, fault=channel.fault or f"{table} marks it as bad")
    return replace(channel, unit=channel.unit or voltage_unit(row.get("units", "")) or "")


def _differences(channel: Channel, own: Kind | None, row: Cells, table: str) -> list[str]:
    found = []
    if _kind(own, row):
        found.append(f"'{channel.label}' is {row['type']} by {table}, whatever its label suggests.")
    elif key_of(row.get("type", "")) == "eeg" and own is not Kind.EEG:
        found.append(f"{table} calls '{channel.label}' EEG; by its label it was read as {own}.")
    stated, in_file = voltage_unit(row.get("units", "")), voltage_unit(channel.unit)
    if stated and in_file and stated != in_file:
        found.append(f"{table} gives a unit as {stated}, the file as {in_file}, which was used.")
    return found


def _rate_conflicts(recording: Recording, rows: dict[str, Cells], table: str) -> list[str]:
    for channel in recording.channels:
        cell = rows.get(key_of(channel.label), {}).get("samplingfrequency", "")
        if (stated_hz := to_number(cell, "," in cell)) and abs(
            stated_hz / channel.rate_hz - 1
        ) > 1e-3:
            return [
                f"{table} gives the sampling rate as {stated_hz:g} Hz, the file as "
                f"{channel.rate_hz:g} Hz; the file's was used."
            ]
    return []
