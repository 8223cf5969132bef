"""Keep what this version stores, from simulated data: python -m tests.released.make NAME"""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from calcarine.simulation.controls import RIG, simulated_atlas
from calcarine.simulation.eeg import Run, Scenario, simulate
from calcarine.simulation.files import write_edf
from tests.service.staff import Api
from tests.support.agent import AGENT
from tests.support.service import CALCARINE, Served
from tests.support.service import write_edf as write_rest

DETAILS = {
    "patient": {"id": "SAMPLE-01", "age_years": 40, "sex": "F"},
    "accession_number": "SAMPLE-A1",
    "referrer": "Referrer, Sample",
    "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
    "glasses": {"prescribed": True, "worn": False},
}


def agent(home, *arguments, token=""):
    env = {"CALCARINE_AGENT_STATE": str(home / "agent"), "CALCARINE_AGENT_SETTLE_S": "0"}
    env |= {"CALCARINE_TOKEN": token}
    return subprocess.check_output([AGENT, *arguments], env=os.environ | env, text=True)


def move_ledger(home, folder):
    """A ledger names its folder by a whole path, which differs wherever this is unpacked."""
    with closing(sqlite3.connect(home / "agent/ledger.sqlite", isolation_level=None)) as ledger:
        for table in ("sendings", "folders"):
            ledger.execute(f"UPDATE {table} SET folder = ?", [os.fsencode(folder)])
        for old, modified_ns in ledger.execute(
            "SELECT path, modified_ns FROM checksums"
        ).fetchall():
            new = Path(folder, Path(os.fsdecode(old)).name)
            ledger.execute("UPDATE checksums SET path = ? WHERE path = ?", [os.fsencode(new), old])
            os.utime(home / new, ns=(modified_ns, modified_ns))
        ledger.execute("VACUUM")


def use(served, home):
    technician, physician, qa = (Api(served, role) for role in ("technician", "physician", "qa"))
    atlas = qa("POST", "atlases", files={"files": ("a.json", (home / "atlas.json").read_bytes())})
    qa("POST", f"atlases/{atlas['id']}/activation")
    technician("POST", "rigs", {"name": RIG, "details": {"room_lux": 60}})
    served.user("physician")
    token = served.token("rig", RIG)["Authorization"].removeprefix("Bearer ")
    agent(home, "push", home / "export", "--server", served.url, "--once", token=token)
    (study,) = [line["id"] for line in physician("POST", "studies/search", {})["studies"]]
    served.ended(study)
    other = json.dumps({"patient": {"id": "SAMPLE-02"}})
    served.upload(home / "export/visit.edf", ("visit.study.json", other))
    technician.edit(study, "patient")
    physician.edit(study, "pages", view={"seconds": 2}, per_row=50, caption="A sample page.")
    physician.edit(study, "peaks", response=1, to_ms=121, reason="A sample reason.")
    findings = physician("GET", f"studies/{study}/results.json")["findings"]
    glasses = [finding["code"] for finding in findings].index("uncorrected_refraction")
    physician.edit(study, "findings", finding=glasses, struck=True, reason="A sample strike.")
    physician.edit(study, "signature", text="A sample impression.")
    flags = [flag["id"] for flag in qa("GET", "flags")["flags"]]
    qa("POST", "flags/decisions", {"ids": flags, "decision": "retest"})
    served.ended(served.upload(("broken.edf", b"no recording")))
    erased = json.dumps({"patient": {"id": "SAMPLE-03"}})
    served.ended(served.upload(write_rest(home / "rest.edf", 1), ("rest.study.json", erased)))


def main(name):
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "export").mkdir()
        runs = (Run("R60", 100, sweeps=40), Run("L60", 120, sweeps=40))
        eeg = simulate(Scenario(("Oz",), duration_s=1, background_uv=2, alpha_uv=1, runs=runs))
        write_edf(eeg, home / "export/visit.edf")
        (home / "export/visit.study.json").write_text(json.dumps(DETAILS))
        (home / "atlas.json").write_text(simulated_atlas().to_json())
        with Served(home / "data") as served:
            use(served, home)
        erase = ("erase", "--patient", "SAMPLE-03", "--reason", "A sample request.", "--yes")
        for command in (erase, ("backup", home / "backup")):
            subprocess.run([CALCARINE, *command, "--data", home / "data"], check=True)
        shutil.rmtree(home / "data/outbox")
        label = home / "backup/backup.json"
        label.write_text(label.read_text().replace(str(home), "/var/lib/calcarine"))
        move_ledger(home, "export")
        with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz"), "w:xz") as archive:
            for part in ("data", "backup", "atlas.json", "export", "agent/ledger.sqlite"):
                archive.add(home / part, part)


if __name__ == "__main__":
    main(sys.argv[1])
