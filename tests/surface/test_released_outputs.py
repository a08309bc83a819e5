"""Commands keep writing their released files, with the released columns in their order."""

import contextlib
import json
from pathlib import Path

import pytest

from tests.surface.outputs import outputs, write_inputs

PINS = json.loads((Path(__file__).parent / "0.1.0-outputs.json").read_text())


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A folder with the inputs and a model, and what training wrote there."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("outputs")):
        write_inputs()
        return folder, outputs("train")


@pytest.mark.slow
@pytest.mark.parametrize("command", PINS)
def test_commands_write_their_released_files(command, trained, monkeypatch):
    monkeypatch.chdir(trained[0])
    written = trained[1] if command == "train" else outputs(command)
    assert not set(PINS[command]) - set(written)
    for name, released in PINS[command].items():
        old, new = released.split(","), written[name].split(",")
        if name.endswith(".csv"):
            assert new[: len(old)] == old, name
        else:
            assert not set(old) - set(new), name
