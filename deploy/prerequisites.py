"""Says what this Python lacks to install the service. `make` runs it first, on any Python 3."""

import importlib.util
import os
import shutil
import sys
import sysconfig
from pathlib import Path

OLDEST = (3, 11)
FIRST_WITHOUT_PYEDFLIB_WHEEL = (3, 13)


def lacking_to_compile() -> "list[str]":
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    needs = {
        "the C compiler " + compiler + " (apt install gcc libc6-dev)": shutil.which(compiler),
        "Python's headers (apt install python3-dev)": Path(
            sysconfig.get_path("include"), "Python.h"
        ).is_file(),
    }
    return [need for need, found in needs.items() if not found]


def problems() -> "list[str]":
    if sys.version_info < OLDEST:
        return ["Calcarine needs Python 3.11 or newer: make PYTHON=python3.11"]
    found = []
    if not all(map(importlib.util.find_spec, ("venv", "ensurepip"))):
        found.append("This Python cannot make a virtual environment (apt install python3-venv).")
    lacking = lacking_to_compile() if sys.version_info >= FIRST_WITHOUT_PYEDFLIB_WHEEL else []
    if lacking:
        found.append("pyedflib has no wheel for Python 3.13 or later, so it must be compiled.")
        found += ["  Missing: " + need for need in lacking]
        found.append("Install what is missing, or use an older Python: make PYTHON=python3.12")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or 0)
