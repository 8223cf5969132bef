"""Have LibreOffice save the tables beside this file: `python -m tests.fileio.libreoffice.make`.

It needs `soffice`. The tests need only the saved files. Everyone in them is made up.
"""

import os
import subprocess
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from openpyxl import Workbook

HERE = Path(__file__).parent
# The numbers are the separator, the quotation mark and the encoding: 76 is UTF-8, 1 is Windows'.
SAVED_AS = {
    "xlsx": ("xlsx", "en_US"),
    "ods": ("ods", "de_DE"),
    "en.csv": ("csv:Text - txt - csv (StarCalc):44,34,76", "en_US"),
    "de.csv": ("csv:Text - txt - csv (StarCalc):59,34,1", "de_DE"),
}
TIMES_MS = np.arange(0, 301, 5.0)
TRACE_UV = (10 * np.exp(-0.5 * ((TIMES_MS - 100) / 12) ** 2) - 1.25).round(2)


def controls():
    """The first P100 is the mean of no runs, and each person's cells are merged over two rows."""
    book = Workbook()
    titles = ["Subject", "Age", "Eye", "Check size", "P100 (ms)", "Amplitude (µV)", "Rig"]
    book.active.title = "Spring"
    for sheet, people in ((book.active, (1, 2, 3)), (book.create_sheet("Autumn"), (4,))):
        sheet.append(titles)
        for n in people:
            sheet.append([n, 30 + n, "R", 60, f"={99 + n}+0.5", 10.25, "VEP 1"])
            sheet.append([None, None, "L", 60, 100.25 + n, 10.25, "VEP 1"])
            top = sheet.max_row - 1
            sheet[f"A{top}"].number_format = "0000"
            for column in "AB":
                sheet.merge_cells(f"{column}{top}:{column}{top + 1}")
    book["Spring"]["E2"] = "=AVERAGE(J2:K2)"
    book.create_sheet("Notes").append(["Samples, not people."])
    hidden = book.create_sheet("Old")
    hidden.append(titles)
    hidden.append([9, 39, "R", 60, 150, 10, "VEP 1"])
    hidden.sheet_state = "hidden"
    return book


def manifest():
    book = Workbook()
    sheet = book.active
    sheet.append(["File", "Patient id", "Name", "DOB", "Glasses worn", "Sphere OD", "Contrast"])
    sheet.append(["a.edf", 42, "Sämple,  One", date(1984, 3, 19), True, -3.5, 0.9])
    sheet["B2"].number_format, sheet["G2"].number_format = "0000", "0%"
    return book


def averages():
    book = Workbook()
    book.active.append(["Time (ms)", "OD (µV)", "OS (µV)"])
    for time_ms, uv in zip(TIMES_MS, TRACE_UV, strict=True):
        book.active.append([time_ms, uv, uv])
    return book


def save(book, stem):
    for ending, (format, locale) in SAVED_AS.items():
        with TemporaryDirectory() as folder:
            source, out = Path(folder, f"{stem}.xlsx"), Path(folder, "out")
            book.properties.creator = None
            book.save(source)
            profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
            command = ["soffice", profile, "--convert-to", format, "--outdir", out, source]
            subprocess.run(command, check=True, env=os.environ | {"LC_ALL": f"{locale}.UTF-8"})
            (saved,) = out.iterdir()
            (HERE / f"{stem}.{ending}").write_bytes(saved.read_bytes())


if __name__ == "__main__":
    for make in (controls, manifest, averages):
        save(make(), make.__name__)
