import csv

import numpy as np
import pytest

from sleepnet.analysis.atoms.call import atoms
from sleepnet.core import Recording, SleepnetWarning
from tests.bursts import with_bursts


def test_the_command_lists_a_planted_spindle_and_skips_flat_epochs(run, tmp_path):
    signal = with_bursts([70], seconds=90, peak_to_peak=120)
    signal[3000:6000] = 0
    np.save(tmp_path / "a.npy", signal)
    outcome = run("atoms", tmp_path / "a.npy", "--sfreq", 100, "--atoms", 8, "--out", tmp_path)
    assert outcome.code == 0
    with (tmp_path / "a.atoms.csv").open() as stream:
        table = list(csv.DictReader(stream))
    assert [row["epoch"] for row in table] == ["0"] * 8 + ["2"] * 8
    [spindle] = [row for row in table if row["class"] == "spindle"]
    assert float(spindle["time"]) == pytest.approx(70.5, abs=0.1)
    assert float(spindle["frequency"]) == pytest.approx(13.5, abs=0.1)
    assert "Rich in spindle atoms" in (tmp_path / "a.atoms.html").read_text()


def test_the_reconstruction_leaves_the_stated_residual():
    recording = Recording.from_array(with_bursts([12], seconds=20, sfreq=256), 256)
    found = atoms(recording, n_atoms=5, epoch_seconds=10)
    left = found.signal(1) - found.reconstruction(1)
    assert left @ left == pytest.approx(found.residual_energy[0, 1], rel=0.01)
    assert len(found.table()) == 10 and 0.1 < found.explained() < 1


def test_values_that_are_not_microvolts_get_a_warning():
    with pytest.warns(SleepnetWarning, match=r"--unit|unit="):
        atoms(Recording.from_array(with_bursts([], seconds=30) * 1e-6, 100), n_atoms=1)


@pytest.mark.parametrize(
    "options", [["--atoms", 0], ["--plot-epoch", 1], ["--epoch-seconds", 0], ["--device", "abacus"]]
)
def test_bad_options_exit_2_and_write_nothing(run, tmp_path, options):
    np.save(tmp_path / "a.npy", with_bursts([], seconds=30))
    outcome = run("atoms", tmp_path / "a.npy", "--sfreq", 100, *options, "--out", tmp_path / "out")
    assert outcome.code == 2 and not (tmp_path / "out").exists()
