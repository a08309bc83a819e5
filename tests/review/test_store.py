import errno
import os
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepnet.core import Hypnogram, Recording, SleepnetError, SleepnetWarning
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.signals import pick_channels
from sleepnet.review.store import Conflict, LabelStore

W, N1, N2, N3, REM = range(5)


def noise(seed=0, gain=1.0):
    values = gain * np.random.default_rng(seed).normal(0, 30, (2, 6 * 3000 + 700))
    return Recording.from_array(values, 100, ["C3", "C4"], name="night")


NIGHT = noise()


@pytest.fixture
def store(tmp_path):
    with closing(LabelStore(tmp_path, NIGHT)) as opened:
        yield opened


def on_disk(store):
    return read_hypnogram(store.path).classes.tolist()


moves = st.tuples(st.integers(0, 5), st.integers(-1, 4)) | st.sampled_from(["undo", "redo", "open"])


@settings(max_examples=25)
@given(st.lists(moves, max_size=8))
def test_disk_and_history_follow_a_list_of_whole_states(tmp_path_factory, script):
    out = tmp_path_factory.mktemp("out")
    states, at, store = [[None] * 6], 0, LabelStore(out, NIGHT)
    for move in script:
        if move == "open":
            store.close()
            store = LabelStore(out, NIGHT)
        elif move in ("undo", "redo"):
            store.step(move, store.revision)
            at = max(at - 1, 0) if move == "undo" else min(at + 1, len(states) - 1)
        else:
            (epoch, label), new = move, states[at].copy()
            store.score(epoch, label, was=int(store.labels.classes[epoch]))
            new[epoch] = label
            if new != states[at]:
                states, at = [*states[: at + 1], new], at + 1
        expected = [-1 if label is None else label for label in states[at]]
        assert store.labels.classes.tolist() == expected
        assert not store.path.exists() or on_disk(store) == expected
        assert store.notes.passed == [epoch for epoch in range(6) if states[at][epoch] == -1]
    store.close()


def test_a_full_disk_changes_nothing(store, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    store.score(0, N2, was=-1)
    with monkeypatch.context() as patch, pytest.raises(SleepnetError, match="Free some space"):
        patch.setattr(os, "fsync", full)
        store.score(1, REM, was=-1)
    assert store.labels.classes.tolist() == on_disk(store) == [N2, -1, -1, -1, -1, -1]
    assert store.step("undo", store.revision) == 0


def test_a_stale_tab_overwrites_nothing_and_a_repeated_request_is_harmless(store):
    store.score(2, N3, was=-1)
    with pytest.raises(Conflict, match="epoch 3 to N3"):
        store.score(2, W, was=-1)
    with pytest.raises(Conflict, match="Another tab"):
        store.step("undo", revision=0)
    store.score(2, N3, was=-1)
    assert on_disk(store)[2] == N3 and len(store.notes.undo) == 1


def test_a_second_review_is_refused_until_the_first_ends(store, tmp_path):
    with pytest.raises(SleepnetError, match="another review is open"):
        LabelStore(tmp_path, NIGHT)
    store.close()
    LabelStore(tmp_path, NIGHT).close()


def test_an_edit_by_another_program_is_taken_up(store):
    store.score(0, N2, was=-1)
    store.path.write_text(store.path.read_text().replace("150.0,30.0,?", "150.0,30.0,REM"))
    with pytest.raises(Conflict, match="Another program"):
        store.score(1, W, was=-1)
    store.score(1, W, was=-1)
    assert on_disk(store) == [N2, W, -1, -1, -1, REM]


@pytest.mark.parametrize("row", ["180.0,30.0,W\n", "180.0,30.0,NREM\n"])
def test_an_edit_that_does_not_fit_is_left_alone(store, row):
    store.score(0, REM, was=-1)
    store.path.write_text(edited := store.path.read_text() + row)
    with pytest.raises(SleepnetError, match="Take that edit back"):
        store.score(1, W, was=-1)
    assert store.path.read_text() == edited


def test_given_labels_never_undo_a_correction(store, tmp_path):
    first = Hypnogram(np.array([W, W, N2, -1, -1, -1]))
    store.add(first)
    store.score(0, N1, was=W)
    store.score(1, -1, was=W)
    store.close()
    with closing(LabelStore(tmp_path, NIGHT)) as again:
        again.add(first)
        assert on_disk(again) == [N1, -1, N2, -1, -1, -1]
        with pytest.warns(SleepnetWarning, match="in 1 of its epochs"):
            again.add(Hypnogram(np.array([REM, -1, -1, -1, -1, N3])))
        assert on_disk(again) == [N1, -1, N2, -1, -1, N3]


def test_labels_belong_to_their_recording_in_any_unit_and_channel(store, tmp_path):
    store.score(0, N2, was=-1)
    store.close()
    with pytest.raises(SleepnetError, match="another recording with the same name"):
        LabelStore(tmp_path, noise(seed=1))
    with closing(LabelStore(tmp_path, pick_channels(noise(gain=1000), ["C3-C4"]))) as again:
        assert again.labels.labels[0] == "N2"


def test_somebodys_own_file_of_that_name_is_not_touched(tmp_path):
    (tmp_path / "night.labels.csv").write_text("W\nW\n")
    with pytest.raises(SleepnetError, match="somebody's own file"):
        LabelStore(tmp_path, NIGHT)
    assert (tmp_path / "night.labels.csv").read_text() == "W\nW\n"


def test_pages_and_merged_stages_outlast_the_session(tmp_path):
    with closing(LabelStore(tmp_path, NIGHT, 20.0, 3)) as store:
        store.score(8, 2, was=-1)
    with closing(LabelStore(tmp_path, NIGHT)) as store:
        assert (store.labels.epoch_seconds, store.labels.n_stages) == (20, 3)
        assert store.labels.labels == ["?"] * 8 + ["REM"]
    with pytest.raises(SleepnetError, match="epochs of 20 s"):
        LabelStore(tmp_path, NIGHT, 30.0)


def test_foresight_counts_each_label_once_against_the_guess_before_it(store):
    store.score(0, N2, was=-1, guess=N2)
    store.score(1, W, was=-1, guess=REM)
    store.score(2, N1, was=-1)
    assert store.foresight(20) == [True, False]
    store.score(1, REM, was=W, guess=W)  # a slip of the finger, put right
    store.score(3, N3, was=-1, guess=N2)
    assert store.foresight(2) == [True, False]
    store.step("undo", store.revision)
    assert store.foresight(20) == [True, True]
