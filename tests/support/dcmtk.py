"""DCMTK's worklist and archive, on loopback."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import psutil
from pydicom import Dataset, dcmread
from pydicom.uid import ExplicitVRLittleEndian

from tests.support.service import until
from tests.support.tools import needs, program

TITLE = "ORDERS"


@contextmanager
def on_loopback(command, folder):
    """Run a server that has no option for the address that it listens on."""
    shim, source = folder / "loopback.so", Path(__file__).with_name("loopback.c")
    subprocess.run([program("cc"), "-shared", "-fPIC", "-o", shim, source, "-ldl"], check=True)
    with subprocess.Popen(command, env=os.environ | {"LD_PRELOAD": str(shim)}) as server:
        try:
            process = psutil.Process(server.pid)
            listening = until(
                lambda: [c for c in process.net_connections() if c.status == "LISTEN"]
            )
            assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
            yield server
        finally:
            server.kill()


def _running(name, folder, port, *options):
    # pynetdicom installs a program named storescp too.
    beside = Path(program("wlmscpfs")).parent
    executable = needs(shutil.which(name, path=beside), name)
    return on_loopback([executable, *map(str, options), str(port)], folder)


def _dataset(**values):
    dataset = Dataset()
    for keyword, value in values.items():
        setattr(dataset, keyword, value)
    return dataset


class Worklist:
    def __init__(self, folder, server):
        self._folder, self._server = folder, server

    def schedule(self, number, day=None, modality="EEG", **values):
        """The order ACC-`number`, for the patient of `details_of(number)`."""
        step = _dataset(
            Modality=modality,
            ScheduledStationAETitle="VEP1",
            ScheduledProcedureStepStartDate=f"{day or date.today():%Y%m%d}",
            ScheduledProcedureStepStartTime=f"{8 + number:02}3000",
            ScheduledProcedureStepDescription="Pattern VEP",
            ScheduledProcedureStepID=f"S{number}",
        )
        usual = {
            "SpecificCharacterSet": "ISO_IR 192",
            "AccessionNumber": f"ACC-{number}",
            "PatientID": f"SAMPLE-{number}",
            "PatientName": f"Sample^{number}",
            "PatientBirthDate": "19800102",
            "PatientSex": "F",
            "StudyInstanceUID": f"2.25.10{number}",
            "ReferringPhysicianName": "Referrer^Sample^^Dr",
            "ReasonForTheRequestedProcedure": "Blurred vision",
            "RequestedProcedureDescription": "VEP",
            "RequestedProcedureID": f"R{number}",
        }
        item = _dataset(**usual | values, ScheduledProcedureStepSequence=[step])
        item.ensure_file_meta()
        item.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        item.save_as(self._folder / f"{number}.wl")

    def forget(self, number):
        (self._folder / f"{number}.wl").unlink()

    def stop(self):
        self._server.kill()
        self._server.wait()


@contextmanager
def worklist(folder, port, *options):
    (folder / TITLE).mkdir(parents=True)
    (folder / TITLE / "lockfile").touch()
    with _running("wlmscpfs", folder, port, "-s", "-q", "-dfp", folder, *options) as server:
        yield Worklist(folder / TITLE, server)


@contextmanager
def archive(folder, port):
    """Gives a function that reads what has been stored, oldest first."""
    (stored := folder / "stored").mkdir(parents=True)
    with _running("storescp", folder, port, "-q", "-od", stored):
        yield lambda: sorted(map(dcmread, stored.iterdir()), key=lambda each: each.InstanceNumber)
