"""From a bare folder to stage counts, for databases whose files are unlike the others'."""

import json
import shutil

import h5py
import numpy as np
import pytest

import sleepnet
from sleepnet.data.corpora import find_nights
from sleepnet.data.corpora.opening import open_night
from tests.layouts import write_edf
from tests.signal_files import noise

STAGES = ["W", "N2", "N2", "REM"]
SIGNAL = noise(2, 12000)


def dod(root):
    (root / "dodh").mkdir()
    paths = ["signals/eeg/F3_M2", "signals/eeg/C3_M2"]
    with h5py.File(root / "dodh/0d79f4b1-e74f.h5", "w") as file:
        file.attrs["description"] = json.dumps([{"path": path, "fs": 100} for path in paths])
        file[paths[0]], file[paths[1]], file["hypnogram"] = *SIGNAL, [0, 2, 2, 4]


def physionet2018(root):
    import wfdb

    about = {"fmt": ["16"] * 2, "adc_gain": [1, 1], "baseline": [0, 0], "write_dir": str(root)}
    wfdb.wrsamp(
        "tr03-0005", 100, ["uV"] * 2, ["C3-M2", "C4-M1"], d_signal=SIGNAL.T.astype(int), **about
    )
    samples, notes = np.array([0, 3000, 9000]), ["W", "N2", "R"]
    wfdb.wrann("tr03-0005", "arousal", samples, ['"'] * 3, aux_note=notes, write_dir=str(root))


def wsc(root):
    write_edf(root / "wsc-visit1-10119-nsrr.edf", SIGNAL, "O1_M2", "C3_M2")
    rows = [f"{epoch}\t{code}\t7\n" for epoch, code in enumerate("0225", start=1)]
    header = "Epoch\tUser-Defined Stage\tCAST-Defined Stage\n"
    (root / "wsc-visit1-10119-nsrr.stg.txt").write_text(header + "".join(rows))


def nch(root):
    write_edf(root / "10_22339.edf", SIGNAL, "EEG C3-M2", "EEG C4-M1")
    words = ["W", "N2", "N2", "R"]
    rows = [f"{30 * n}.0\t30.0\tSleep stage {word}\n" for n, word in enumerate(words)]
    (root / "10_22339.tsv").write_text("onset\tduration\tdescription\n" + "".join(rows))


def stages(root):
    write_edf(root / "BOGN00001.edf", SIGNAL, "C3M2", "C4M1")
    rows = ["23:58:00,30, Wake", "23:58:30,30, Stage2", "23:59:00,30, Stage2", "23:59:30,30, REM"]
    (root / "BOGN00001.csv").write_text("\n".join(["Start Time,Duration (seconds),Event", *rows]))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("write", [dod, physionet2018, wsc, nch, stages])
def test_the_layout_is_recognised_and_read(write, tmp_path):
    write(tmp_path)
    layout = sleepnet.inspect(tmp_path).layout
    assert layout == (write.__name__ if write in (dod, physionet2018) else "nsrr")
    (source,) = find_nights({"_target_": f"sleepnet.data.corpora.{layout}.find", "root": tmp_path})
    recording, labels, _ = open_night(source, 30.0)
    assert labels.labels == STAGES
    np.testing.assert_allclose(recording.read(), SIGNAL[1:], atol=0.05)


@pytest.mark.parametrize(
    ("name", "acquisition", "events"),
    [("ds004348", "", "acq-scoring"), ("ds005555", "_acq-headband", "acq-psg")],
)
def test_real_bids_nights_take_the_stages_that_people_gave(
    name, acquisition, events, real_data, tmp_path
):
    root = shutil.copytree(
        real_data / "formats/bids_events" / name, tmp_path / name, copy_function=shutil.copyfile
    )
    (sidecar,) = root.rglob(f"*leep{acquisition}_eeg.json")
    sidecar.parent.chmod(0o755)
    sidecar.with_suffix(".edf").touch()
    (source,) = find_nights({"_target_": "sleepnet.data.corpora.bids.find", "root": root})
    assert source.hypnogram.name.endswith(f"{events}_events.tsv")
