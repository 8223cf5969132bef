import os
import shutil

import pytest


def needs(found, what):
    """Skip without something that the machine may lack. CI installs it, so there that fails."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def program(name):
    return needs(shutil.which(name), name)


def chromium():
    """Without its own windows and menus where that is installed, which halves its work."""
    return shutil.which("chromium-headless-shell") or program("chromium")
