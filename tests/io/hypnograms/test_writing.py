from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import Hypnogram, SleepnetError
from sleepnet.io.annotations import from_annotations, to_annotations
from sleepnet.io.hypnograms import read_hypnogram, write_hypnogram
from sleepnet.io.hypnograms.reading import read_rows
from sleepnet.io.signals import read_recording

NIGHT = Hypnogram(np.array([0, 0, 2, -1, 4]))


@pytest.mark.parametrize("name", ["h.csv", "h.edf", "sub-1_events.tsv"])
@given(
    st.lists(st.integers(-1, 4), min_size=1, max_size=30),
    st.sampled_from([30.0, 20.0, 14.0, 2.5]),
    st.sampled_from([5, 4, 3, 2]),
)
def test_what_is_written_reads_back(tmp_path, name, stages, seconds, n_stages):
    written = Hypnogram(np.array(stages), seconds, n_stages=n_stages)
    write_hypnogram(written, tmp_path / name)
    known = seconds if name == "h.edf" else None
    back = read_hypnogram(tmp_path / name, epoch_seconds=known)
    assert (back.labels, back.epoch_seconds) == (written.labels, seconds)


@pytest.mark.parametrize("name", ["h.csv", "h_events.tsv"])
@pytest.mark.parametrize("n_stages", [5, 3])
def test_probabilities_read_back(tmp_path, name, n_stages):
    probabilities = np.random.default_rng(0).dirichlet(np.ones(n_stages), 6)
    probabilities[2] = np.nan
    write_hypnogram(Hypnogram.from_probabilities(probabilities, 60), tmp_path / name)
    back = read_hypnogram(tmp_path / name)
    np.testing.assert_allclose(back.probabilities, probabilities, atol=1e-6)
    assert (back.n_stages, back.epoch_seconds) == (n_stages, 60)


def test_csv_columns(tmp_path):
    rule = {"rule": np.array(["alpha"])}
    write_hypnogram(Hypnogram([0], 30, np.eye(5)[:1], columns=rule), tmp_path / "h.csv")
    assert (tmp_path / "h.csv").read_text().split() == [
        "onset,duration,stage,confidence,p_W,p_N1,p_N2,p_N3,p_REM,rule",
        "0,30,W,1,1,0,0,0,0,alpha",
    ]
    with pytest.raises(SleepnetError, match="csv, edf, bids"):
        write_hypnogram(NIGHT, tmp_path / "h.xlsx")


def test_other_readers_take_our_edf(tmp_path):
    write_hypnogram(NIGHT, tmp_path / "h.edf", start=datetime(2024, 5, 6, 22, 30))
    events = mne.read_annotations(tmp_path / "h.edf")
    assert list(events.description) == [f"Sleep stage {name}" for name in ("W", "N2", "?", "R")]
    with pyedflib.EdfReader(str(tmp_path / "h.edf")) as reader:
        assert list(reader.readAnnotations()[0]) == [0, 60, 90, 120]
        assert reader.getStartdatetime() == datetime(1985, 1, 1, 22, 30)


@pytest.mark.parametrize("date", [None, datetime(2024, 5, 6, 23, 59, tzinfo=UTC)])
def test_annotations_of_a_raw_that_starts_at_a_later_sample(date):
    info = mne.create_info(["C3"], 10, "eeg")
    raw = mne.io.RawArray(np.zeros((1, 1500)), info, first_samp=900, verbose="error")
    raw.set_meas_date(date)
    raw.set_annotations(to_annotations(NIGHT, raw))
    samples, _ = mne.events_from_annotations(raw, verbose="error")
    assert list(samples[:, 0] - raw.first_samp) == [0, 600, 900, 1200]
    assert from_annotations(raw).labels == NIGHT.labels
    raw.crop(60)
    assert from_annotations(raw).labels == NIGHT.labels[2:]
    if date:
        aligned = read_hypnogram(raw.annotations, recording=read_recording(raw))
        assert aligned.labels == NIGHT.labels[2:]


@pytest.mark.parametrize("name", ["h-annot.fif", "h.csv", "h.txt"])
def test_files_that_mne_saves(tmp_path, name):
    annotations = to_annotations(NIGHT)
    annotations.delete(0)
    annotations.save(tmp_path / name, verbose="error")
    assert read_hypnogram(tmp_path / name).labels == ["?", "?", "N2", "?", "REM"]


@pytest.mark.parametrize("name", ["h.csv", "h.edf", "h_events.tsv"])
def test_onsets_follow_a_grid_that_starts_late(tmp_path, name):
    write_hypnogram(NIGHT, tmp_path / name, first_onset=12.5)
    rows = read_rows(tmp_path / name)
    assert (rows.onsets[0], rows.ends[-1]) == (12.5, 162.5)


def test_edf_keeps_the_lights(tmp_path):
    write_hypnogram(replace(NIGHT, lights_off=31.5, lights_on=140), tmp_path / "h.edf")
    back = read_hypnogram(tmp_path / "h.edf")
    assert (back.labels, back.lights_off, back.lights_on) == (NIGHT.labels, 31.5, 140)
