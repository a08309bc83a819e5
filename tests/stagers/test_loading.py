import json
import pickle
import sys

import numpy as np
import pytest

from sleepnet import SleepnetError, load_model
from tests.networks import make_stager, untrained
from tests.nights import make_night


@pytest.fixture
def saved(tmp_path):
    return untrained().save(tmp_path / "model")


def edit(folder, change):
    description = json.loads((folder / "model.json").read_text())
    change(description)
    (folder / "model.json").write_text(json.dumps(description))


def test_a_newer_format_asks_for_an_upgrade(saved):
    edit(saved, lambda d: d.update(format_version=99))
    with pytest.raises(SleepnetError, match=r"version 99.*Upgrade"):
        load_model(saved)


@pytest.mark.parametrize("name", ["model.json", "weights.safetensors"])
@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b[:-9] + b"\x07" * 9])
def test_damaged_files_are_refused(saved, name, damage):
    (saved / name).write_bytes(damage((saved / name).read_bytes()))
    with pytest.raises(SleepnetError, match="is damaged"):
        load_model(saved)


def test_a_pickle_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "other.ckpt").write_bytes(pickle.dumps(SleepnetError("an object"), protocol=2))
    with pytest.raises(SleepnetError, match="not a sleepnet model"):
        load_model(tmp_path / "other.ckpt")


@pytest.mark.parametrize("target", ["this.s", "sleepnet.nn.crf.torch.nn.Identity"])
def test_foreign_names_are_not_imported_without_trust(saved, target):
    edit(saved, lambda d: d["options"]["head"].update(_target_=target))
    with pytest.raises(SleepnetError, match="trust=True"):
        load_model(saved)
    assert "this" not in sys.modules


def test_saving_never_replaces_a_folder_of_other_files(saved):
    with pytest.raises(SleepnetError, match="holds other files"):
        untrained().save(saved.parent)
    (saved / "notes.txt").write_text("mine")
    untrained().save(saved)
    assert (saved / "notes.txt").read_text() == "mine"


def test_a_braindecode_model_plugs_in_and_needs_trust(tmp_path):
    night = make_night(0, 30)
    stager = make_stager(
        *("frontend=raw", "encoder=custom"),
        "encoder._target_=braindecode.models.SleepStagerChambon2018",
        *("+encoder.n_chans=1", "+encoder.n_times=3000", "+encoder.n_outputs=32"),
    ).fit([night])
    with pytest.raises(SleepnetError, match=r"braindecode.*trust=True"):
        load_model(stager.save(tmp_path / "m"))
    loaded = load_model(tmp_path / "m", trust=True)
    np.testing.assert_array_equal(*(s.predict(night).probabilities for s in (stager, loaded)))


def test_the_defaults_are_the_built_in_models_design():
    assert make_stager("pretrained=auto").pretrained == "builtin"
