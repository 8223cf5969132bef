"""Keeping compiled templates never changes what they say."""

import sys

import pytest
from jinja2 import Environment, FileSystemLoader

from calcarine.outputs.compiled import Compiled


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    (folder := tmp_path / "own").mkdir()
    (folder / "a.j2").write_text("{{ n }} sweeps")
    return folder


def said(own, lab=None):
    loader = FileSystemLoader([lab or own])
    return Environment(loader=loader, bytecode_cache=Compiled(own)).get_template("a.j2").render(n=3)


def test_a_template_is_compiled_again_only_when_it_has_changed(own, monkeypatch):
    assert said(own) == "3 sweeps"
    with monkeypatch.context() as patch:
        patch.delattr(Environment, "compile")
        assert said(own) == "3 sweeps"
    (own / "a.j2").write_text("{{ n }} blinks")
    assert said(own) == "3 blinks"


@pytest.mark.parametrize("kept", [0, 20, -20])
def test_a_damaged_file_is_passed_over(own, kept):
    said(own)
    (path,) = (own / "__pycache__").iterdir()
    path.write_bytes(path.read_bytes()[:kept])
    assert said(own) == "3 sweeps"


def test_a_folder_that_cannot_be_written_is_no_fault(own):
    (own / "__pycache__").touch()
    assert said(own) == "3 sweeps"


def test_a_labs_template_is_not_kept(own, tmp_path):
    (tmp_path / "a.j2").write_text("{{ n }} trials")
    assert said(own, lab=tmp_path) == "3 trials"
    assert not (own / "__pycache__").exists()
