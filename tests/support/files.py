import os
import struct

import numpy as np


def noise(rows, count, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (rows, count))


def edf_bytes(signals, records=4, record_s=1, annotations=None, bdf=False, **header):
    """An EDF or BDF made byte by byte. `signals` maps a label to its digital samples, which
    are also its values in µV; `annotations` holds each record's annotation bytes."""
    top, width = (2**23, 3) if bdf else (2**15, 2)
    columns = [
        [label, "", "uV", -top, top - 1, -top, top - 1, "", len(values) // records, ""]
        for label, values in signals.items()
    ]
    if annotations:
        columns.append(["EDF Annotations", "", "", -1, 1, -top, top - 1, "", 60, ""])
    fixed = {
        "patient": "X X X X",
        "recording": "Startdate 09-MAR-2024 X X X",
        "date": "09.03.24",
        "time": "09.00.00",
        "size": 256 * (len(columns) + 1),
        "mode": "EDF+C" if annotations else "",
        "count": records,
        "duration": record_s,
        "signal_count": len(columns),
    } | header
    text = "".join(map(str.ljust, map(str, fixed.values()), (80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for place, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        text += "".join(str(column[place]).ljust(size) for column in columns)
    content = (b"\xffBIOSEMI" if bdf else b"0       ") + text.encode("latin-1")
    for record in range(records):
        for values in signals.values():
            wide = np.split(np.asarray(values).astype("<i4"), records)[record]
            content += wide.view("u1").reshape(-1, 4)[:, :width].tobytes()
        if annotations:
            content += annotations[record].ljust(60 * width, b"\0")
    return content


def small_edf(path, seed=0, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        edf_bytes(dict(zip(("O1", "O2"), noise(2, 800, seed), strict=True)), **options)
    )
    return path


def gdf_bytes(signals, rate_hz):
    """A GDF 1.25 file in µV, with no events."""
    count, values = len(signals), np.array(list(signals.values()), "<i2")
    records = values.shape[1] // rate_hz
    content = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2024030909000000"
    content += struct.pack("<q44xqIII", 256 * (count + 1), records, 1, 1, count)
    content += b"".join(label.encode().ljust(16) for label in signals) + b" " * 80 * count
    content += b"uV".ljust(8) * count
    for code, value in (("d", -32768), ("d", 32767), ("q", -32768), ("q", 32767)):
        content += struct.pack(f"<{code}", value) * count
    content += b" " * 80 * count + struct.pack("<I", rate_hz) * count + struct.pack("<I", 3) * count
    content += bytes(32 * count)
    content += values.reshape(count, records, rate_hz).transpose(1, 0, 2).tobytes()
    return content + struct.pack("<B3sI", 1, rate_hz.to_bytes(3, "little"), 0)


def samples_of(recording, channel, count=None):
    total = recording.segments[-1].samples(recording.channels[channel].rate_hz).stop
    return recording.samples.read([channel], 0, count or total)[0]


def annotations_edf(path, *notes, stamp_s=0, **header):
    """An EDF+ or BDF+ of annotations alone, from (onset in seconds, text)."""
    lists = [f"+{stamp_s}\x14\x14\0+{onset_s}\x14{text}\x14\0".encode() for onset_s, text in notes]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(edf_bytes({}, len(lists), 0, lists, path.suffix == ".bdf", **header))
    return path


def huge_edf(path):
    """A sound EDF of 9 GiB, which takes no room on the disk."""
    signals = {f"C{number}": np.zeros(1000) for number in range(64)}
    start = 256 * (len(signals) + 1)
    header = bytearray(edf_bytes(signals, 1, 1)[:start])
    records = 9 * 1024**3 // (2 * 1000 * len(signals))
    header[236:244] = f"{records:<8}".encode()
    path.write_bytes(header)
    os.truncate(path, start + records * 2 * 1000 * len(signals))
    return path
