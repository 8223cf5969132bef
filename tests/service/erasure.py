"""Two sample patients, and a search of every byte for one of them."""

import io
import json
import zipfile

from pypdf import PdfReader

from tests.support.reading import run

ZOE = {"id": "SAMPLE-ZQ71", "name": "Zoë Erasample", "birth_date": "1961-07-23"}
KIM = {"id": "SAMPLE-KP38", "name": "Kim Keptsample", "birth_date": "1984-02-11"}
OF_ZOE = ("ZQ71", "Erasample", "1961-07-23")
"""Whatever the case, signs and order, her id, name and birth date each hold one of these."""
REASON = "She asked, on form 7."


def details(patient, **more):
    return json.dumps({"patient": patient, **more}).encode()


def erase(store, patient_id=ZOE["id"], *more, reason=REASON):
    options = ["--patient", patient_id, "--reason", reason, "--yes", *more]
    return run("erase", *options, *options_of(store))


def options_of(store):
    options = ["--data", store.settings.data]
    if store.settings.database_url:
        options += ["--database-url", store.settings.database_url]
    return options


def is_sound(store):
    checks = (["doctor"], ["audit", "verify"])
    return all(run(*command, *options_of(store))[0] == 0 for command in checks)


def samples_of(edf):
    """Some bytes of the first channel of a recording by `write_edf`."""
    start = int(edf[184:192])
    return edf[start + 16 : start + 80]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def traces(folder, words=OF_ZOE, samples=()):
    """Each file or folder that has one of the words or samples, in its name or anywhere inside."""
    spelt = [w.lower().encode(coding) for w in words for coding in ("utf-8", "utf-16-le")]
    found = []
    for path in sorted(folder.rglob("*")):
        name = str(path.relative_to(folder))
        contents = [name.encode()]
        if path.is_file():
            contents += _unpacked(path.read_bytes())
        for content in contents:
            if any(word in content.lower() for word in spelt) or any(s in content for s in samples):
                found.append(name)
                break
    return found


def _unpacked(content):
    yield content
    if content.startswith(b"%PDF-"):
        pdf = PdfReader(io.BytesIO(content))
        yield str(dict(pdf.metadata or {})).encode()
        yield from (page.extract_text().encode() for page in pdf.pages)
    elif zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                yield from _unpacked(archive.read(name))
