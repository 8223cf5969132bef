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


def system_program(name):
    """Debian puts some servers in /usr/sbin, which is not on every user's path."""
    return shutil.which(name, path="/usr/sbin") or program(name)


def chromium():
    """Without its own windows and menus where that is installed, which halves its work."""
    return shutil.which("chromium-headless-shell") or program("chromium")
