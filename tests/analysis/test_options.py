import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

import sleepnet
from sleepnet.analysis import options
from sleepnet.analysis.sleepwake.recipes import find_recipe
from sleepnet.analysis.spindles.channel import channel_spindles
from sleepnet.analysis.spindles.rules import PRESETS
from sleepnet.core import Hypnogram, Recording, SleepnetError
from sleepnet.dsp.pursuit import matching_pursuit
from sleepnet.dsp.pursuit.classes import classify
from tests.analysis import planted
from tests.bursts import with_bursts


def test_paper_and_its_author_name_the_same_preset():
    assert find_recipe("hmm", "paper") == find_recipe("hmm", "sun") != find_recipe("hmm", "default")
    recording = Recording.from_array(with_bursts([10], seconds=30), 100)
    rules = [sleepnet.spindles(recording, preset=name).rules for name in ("paper", "zapata")]
    assert rules[0] == rules[1] and rules[0].scale == "range"
    with pytest.raises(SleepnetError, match="Did you mean 'lepage'"):
        sleepnet.rem(recording, preset="lepag")


class NoFloat64(TorchDispatchMode):
    """Refuses double precision on one type of device, as MPS does."""

    def __init__(self, device_type):
        super().__init__()
        self.device_type = device_type

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        wide = getattr(result, "dtype", None) in (torch.float64, torch.complex128)
        if wide and result.device.type == self.device_type:
            raise TypeError(f"{function} gives float64, which this device lacks")
        return result


@pytest.mark.filterwarnings("ignore::sleepnet.SleepnetWarning")
@pytest.mark.parametrize(
    ("task", "more"),
    [
        ("sleepwake", {"method": "kmeans"}),
        ("rem", {"hypnogram": Hypnogram([0] * 12), "preset": "paper"}),
        ("describe", {"hypnogram": Hypnogram([0] * 6 + [2] * 6)}),
    ],
)
def test_a_device_without_float64_falls_back_to_the_cpu(task, more, monkeypatch, capsys):
    monkeypatch.setattr(options, "resolve_device", torch.device)  # "meta" holds no values
    recording = planted.recording(planted.sequence(("wake", 3), ("n2", 3)))
    expected = getattr(sleepnet, task)(recording, **more).summary()
    assert options.float64_device("meta").type == "meta"
    with NoFloat64("meta"):
        assert getattr(sleepnet, task)(recording, device="meta", **more).summary() == expected
    assert "'meta' lacks, so it runs on the CPU" in capsys.readouterr().err


def test_what_spindles_and_atoms_run_on_their_device_needs_no_float64():
    signal, valid = torch.tensor(with_bursts([10], seconds=30)).float(), np.ones(600, dtype=bool)
    with NoFloat64("cpu"):
        for rules in PRESETS.values():
            channel_spindles(signal, valid, valid, rules)
        classify(matching_pursuit(signal[None], 100, 2)[0])


def test_released_keywords_still_work(tmp_path):
    (tmp_path / "stages.txt").write_text("0\n3\n")
    recording = Recording.from_array(with_bursts([10, 40], seconds=60), 100)
    old = sleepnet.spindles(source=recording, hypnogram=tmp_path / "stages.txt", format="ucd")
    assert (
        old.table() == sleepnet.spindles(recording, hypnogram=Hypnogram(np.array([0, 2]))).table()
    )
    assert len(old) == 1
