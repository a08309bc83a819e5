"""Weights & Biases, offline, and TensorBoard."""

import getpass
import json
import socket
import sys

import pytest

import sleepnet
from tests.networks import QUICK, TINY_CORPUS, TINY_NETWORK, make_stager
from tests.nights import make_night

WANDB = (*TINY_CORPUS, *QUICK, *TINY_NETWORK, "logger=wandb", "logger.offline=true")


def records(path):
    """What an offline run would send. After its header, the file is a LevelDB log."""
    from wandb.proto.wandb_internal_pb2 import Record

    data, at, pieces, found = path.read_bytes(), 7, b"", []
    while at + 7 <= len(data):
        size, kind = int.from_bytes(data[at + 4 : at + 6], "little"), data[at + 6]
        pieces, at = pieces + data[at + 7 : at + 7 + size], at + 7 + size
        if kind in (1, 4):  # a whole record, or the last piece of one
            found.append(Record.FromString(pieces))
            pieces = b""
        if (left := -at % 32768) < 7:
            at += left
    return found


@pytest.mark.slow
def test_a_run_holds_its_settings_figures_and_model_and_nothing_of_the_host(tmp_path):
    out = tmp_path / "first try"
    sleepnet.train(*WANDB, "logger.tags=[a,b]", "logger.log_model=true", "seed=7", out=out)
    (log,) = out.glob("wandb/offline-run-*/*.wandb")
    found = records(log)
    run = next(record.run for record in found if record.HasField("run"))
    assert (run.display_name, run.job_type, list(run.tags)) == ("first try", "train", ["a", "b"])
    assert {item.key: json.loads(item.value_json) for item in run.config.update}["seed"] == 7
    logged = {item.key or item.nested_key[0] for r in found for item in r.history.item}
    assert {"lr", "step_loss", "val_kappa", "val_macro_f1", "validation/kappa"} <= logged
    (model,) = (record.artifact for record in found if record.artifact.type == "model")
    assert "weights.safetensors" in [entry.path for entry in model.manifest.contents]
    # Artefacts name the local files to upload, and those names stay behind.
    sent = "".join(str(record) for record in found if not record.HasField("artifact"))
    for private in (socket.gethostname(), getpass.getuser()):
        assert f'"{private}"' not in sent
    assert str(tmp_path) not in sent and sys.executable not in sent
    assert not [*log.parent.glob("files/*metadata*"), *log.parent.glob("files/requirements*")]

    sleepnet.train(*WANDB, "seed=7", "trainer.workers=1", out=out)
    assert {path.name for path in out.glob("wandb/offline-run-*/*.wandb")} == {log.name}
    sleepnet.train(*WANDB, "seed=8", out=out)
    assert len({path.name for path in out.glob("wandb/offline-run-*/*.wandb")}) == 2


@pytest.mark.slow
def test_a_callers_run_is_used_and_left_open(tmp_path):
    import wandb

    with wandb.init(mode="offline", dir=tmp_path) as run:
        sleepnet.train(*WANDB, out=tmp_path / "out")
        assert wandb.run is run and "validation/kappa" in run.summary.keys()  # noqa: SIM118
    assert not (tmp_path / "out/wandb").exists()


@pytest.mark.slow
def test_tensorboard_gets_each_step(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    make_stager(*TINY_NETWORK, "logger=tensorboard").fit([make_night(0, 30)], tmp_path)
    events = EventAccumulator(str(tmp_path / "tensorboard/version_0")).Reload()
    assert [len(events.Scalars(name)) for name in ("lr", "val_macro_f1")] == [4, 2]
