from functools import reduce
from operator import getitem

import numpy as np
import pytest

import sleepnet
from sleepnet.api.config import compose, config_folder
from tests.layouts import write_layout
from tests.networks import QUICK

EXPERIMENTS = sorted(path.stem for path in (config_folder() / "experiment").iterdir())


@pytest.mark.parametrize(
    ("name", "corpus"),
    [(name, None) for name in EXPERIMENTS] + [("zapata_svm_q", "cap"), ("zapata_rules", "dreams")],
)
def test_a_preset_runs_on_its_databases_layout(name, corpus, tmp_path):
    overrides = [f"experiment={name}", *([f"data={corpus}"] if corpus else [])]
    config = compose("evaluate", overrides)
    assert compose("train", overrides)["model"] == config["model"]
    if name == "gangstad":
        overrides += ["data=simulated", "data.subjects=1", "data.hours=0.25"]
    else:
        layout = config["data"]["_target_"].split(".")[-2]
        write_layout(layout, tmp_path, subjects=2, n_epochs=20)
        overrides.append(f"data.root={tmp_path}")
    if config["protocol"]["name"] == "kfold":
        overrides.append("protocol.folds=2")
    metrics = sleepnet.evaluate(*overrides, *QUICK).metrics
    assert metrics["protocol"]["name"] == config["protocol"]["name"]
    assert len(metrics["nights"]) >= 2 and np.isfinite(metrics["pooled"]["accuracy"])


ZAPATA = {
    "preprocessing.highpass": 0.2,
    "preprocessing.notch": 50,
    "preprocessing.scaling": "none",
    "protocol.name": "leaky_random_epochs",
}
CHAPTER_3 = ZAPATA | {
    "preprocessing.lowpass": 50,
    "model.features": "paper",
    "model.muscle_smoothing": 0.5,
    "model.muscle_from": "difference",
    "data.channels": "all",
    "data.eog": True,
    "protocol.test_share": 0.15,
}
PUBLISHED = {
    "zapata_rules": CHAPTER_3,
    "zapata_svm_q": CHAPTER_3 | {"model.context": [0, 0]},
    "zapata_matching_pursuit": ZAPATA | {"model.atoms": 30, "model.band": "paper"},
    "zapata_se_vgg": ZAPATA
    | {
        "preprocessing.lowpass": 200,
        "preprocessing.muscle": True,
        "model.frontend.frequencies": [0.2, *range(1, 30)],
        "model.frontend.kernel_seconds": 1,
        "model.encoder.widths": [32, 64, 128],
        "model.encoder.flatten": True,
        "model.trainer.optimizer": "sgd",
        "model.normalise": False,
        "model.augment": None,
        "protocol.test_share": 0.2,
    },
    "gangstad": {
        "preprocessing.sfreq": 207,
        "preprocessing.highpass": 0.5,
        "preprocessing.artefacts": "gangstad",
        "model.features": "paper",
        "model.context": [1, 2],
        "model.trees": 100,
        "model.min_split": 10,
        "protocol.name": "lono",
    },
    "sleep_edf_20": {"data.subset": 20, "data.trim_wake_minutes": 30, "protocol.folds": 20},
    "sleep_edf_78": {"data.subset": 78, "data.trim_wake_minutes": 30, "protocol.folds": 10},
}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_preset_has_the_published_settings(name):
    config = compose("evaluate", [f"experiment={name}"])
    found = {key: reduce(getitem, key.split("."), config) for key in PUBLISHED[name]}
    assert found == PUBLISHED[name]


def test_zapatas_svm_sees_32_features(tmp_path):
    channels = ("C3A2", "C4A1", "Lefteye", "RightEye")
    write_layout("ucd", tmp_path, subjects=2, n_epochs=20, channels=channels)
    trained = sleepnet.train("experiment=zapata_svm_q", f"data.root={tmp_path}", "data.workers=1")
    assert trained.nights[0].channel_names == channels
    assert trained.model.estimator.n_features_in_ == 32
