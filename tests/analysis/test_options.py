import numpy as np
import pytest
import torch

import sleepnet
from sleepnet.analysis import options
from sleepnet.analysis.sleepwake.recipes import find_recipe
from sleepnet.core import Hypnogram, Recording, SleepnetError
from tests.bursts import with_bursts


def test_paper_and_its_author_name_the_same_preset():
    assert find_recipe("hmm", "paper") == find_recipe("hmm", "sun") != find_recipe("hmm", "default")
    recording = Recording.from_array(with_bursts([10], seconds=30), 100)
    rules = [sleepnet.spindles(recording, preset=name).rules for name in ("paper", "zapata")]
    assert rules[0] == rules[1] and rules[0].scale == "range"
    with pytest.raises(SleepnetError, match="Did you mean 'lepage'"):
        sleepnet.rem(recording, preset="lepag")


@pytest.mark.filterwarnings("ignore::sleepnet.SleepnetWarning")
def test_mps_falls_back_to_the_cpu(monkeypatch, capsys):
    monkeypatch.setattr(options, "resolve_device", torch.device)  # as if there were one
    recording = Recording.from_array(with_bursts([], seconds=180), 100)
    on_mps, on_cpu = (
        sleepnet.sleepwake(recording, method="kmeans", device=d) for d in ("mps", "cpu")
    )
    assert on_mps.table() == on_cpu.table() and "runs on the CPU" in capsys.readouterr().err


def test_released_keywords_still_work(tmp_path):
    (tmp_path / "stages.txt").write_text("0\n3\n")
    recording = Recording.from_array(with_bursts([10, 40], seconds=60), 100)
    old = sleepnet.spindles(source=recording, hypnogram=tmp_path / "stages.txt", format="ucd")
    assert (
        old.table() == sleepnet.spindles(recording, hypnogram=Hypnogram(np.array([0, 2]))).table()
    )
    assert len(old) == 1
