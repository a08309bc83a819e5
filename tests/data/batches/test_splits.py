from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import Recording, SleepnetError, SleepnetWarning
from sleepnet.data.batches import splits
from sleepnet.data.batches.identity import same_recordings
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.data.simulate import simulate_night
from tests.nights import make_night


def listed(subjects, corpora=None):
    sides = enumerate(zip(subjects, corpora or [""] * len(subjects), strict=True))
    return [SimpleNamespace(id=f"n{n}", subject=s, corpus=c) for n, (s, c) in sides]


def by_id(nights):
    return {night.id: night for night in nights}


@given(st.text("abcdefg", max_size=20), st.integers(2, 3), st.integers(0, 5))
def test_kfold_tests_each_night_once_and_keeps_subjects_whole(more, count, seed):
    nights = listed("abc" + more)
    folds = splits.kfold(nights, folds=count, seed=seed)
    assert sorted(name for fold in folds for name in fold.test) == sorted(by_id(nights))
    sizes = []
    for fold in folds:
        held = {night.subject for night in nights if night.id in fold.test}
        assert set(fold.train) == {night.id for night in nights if night.subject not in held}
        sizes.append(len(held))
    assert len(sizes) == count
    assert max(sizes) - min(sizes) <= 1


def test_what_each_protocol_trains_on():
    nights = listed("aabc", "xxxy")
    assert splits.lono(nights)[0] == splits.Fold(("n1", "n2", "n3"), ("n0",))
    assert splits.loso(nights)[0] == splits.Fold(("n2", "n3"), ("n0", "n1"))
    assert splits.cross_corpus(nights)[1] == splits.Fold(("n0", "n1", "n2"), ("n3",))
    named = splits.holdout(nights, test_share=0.2, seed=0, test=["b", "y"])
    assert named == [splits.Fold(("n0", "n1"), ("n2", "n3"))]
    with pytest.warns(SleepnetWarning, match="b, c"):
        personal = splits.patient_specific(nights)
    assert personal == [splits.Fold(("n1",), ("n0",)), splits.Fold(("n0",), ("n1",))]


@pytest.mark.parametrize(
    ("split", "subjects", "settings", "why"),
    [
        (splits.lono, "a", {}, "more than one scored night"),
        (splits.loso, "aa", {}, "more than one subject"),
        (splits.patient_specific, "ab", {}, "every subject has one"),
        (splits.cross_corpus, "ab", {}, "`corpus` column"),
        (splits.kfold, "abc", {"folds": 5, "seed": 0}, "from 2 to 3"),
        (splits.kfold, "abc", {"folds": 2.5, "seed": 0}, "whole number"),
        (splits.holdout, "ab", {"test_share": 20, "seed": 0}, "between 0 and 1"),
        (splits.holdout, "ab", {"test_share": 0.2, "seed": 0, "test": "A"}, "Did you mean 'a'"),
        (splits.holdout, "ab", {"test_share": 0.2, "seed": 0, "test": ["a", "b"]}, "to train on"),
    ],
)
def test_an_unsupported_protocol_says_why(split, subjects, settings, why):
    with pytest.raises(SleepnetError, match=why):
        split(listed(subjects), **settings)


def test_one_person_in_two_corpora_is_an_overlap():
    nights = listed("aab", "xyy")
    with pytest.raises(SleepnetError, match="subject 'a'"):
        splits.check_overlap(splits.cross_corpus(nights), by_id(nights), ["subject"])


def test_a_signal_is_recognised_under_another_name_gain_and_polarity():
    values = simulate_night(seed=1, n_epochs=30)[0].read([0])
    signals = {"a": values, "b": -0.5 * values + 7, "c": values[:, ::-1]}
    nights = [
        replace(prepare(Recording.from_array(signal, 100), Preprocessing()), id=name)
        for name, signal in signals.items()
    ]
    assert same_recordings(nights) == {("a", "b")}


def test_nights_that_agree_in_the_probed_epochs_alone_are_not_copies():
    """Equal lengths put the probes at the same epochs, where nights may hold the same filler."""
    first, second = (simulate_night(seed=n, n_epochs=71)[0].read([0]) for n in (1, 2))
    near_a_probe = np.repeat((np.arange(71) + 1) % 10 < 3, 3000)
    signals = {"a": first, "b": np.where(near_a_probe, first, second), "c": first.round(1) * 3}
    nights = [
        replace(prepare(Recording.from_array(signal, 100), Preprocessing()), id=name)
        for name, signal in signals.items()
    ]
    nights = [replace(night, usable=np.ones_like(night.usable)) for night in nights]
    assert same_recordings(nights) == {("a", "c")}


def test_a_test_tone_in_two_recordings_does_not_make_them_one():
    tone = 50 * np.sin(2 * np.pi * 10 * np.arange(90_000) / 100)
    nights = []
    for seed in (1, 2):
        values = simulate_night(seed=seed, n_epochs=30)[0].read([0])[0]
        night = prepare(Recording.from_array([values, tone], 100), Preprocessing())
        nights.append(replace(night, id=str(seed), usable=np.ones_like(night.usable)))
    assert same_recordings(nights) == set()


def test_other_channels_of_a_copied_file_are_the_same_recording(tmp_path):
    for name, middle in {"a": b"1", "b": b"1", "c": b"2"}.items():
        (tmp_path / name).write_bytes(bytes(70_000) + middle + bytes(70_000))
    assert same_recordings([], {name: [tmp_path / name] for name in "abc"}) == {("a", "b")}


def test_a_duplicate_is_refused_only_where_it_leaks():
    night = make_night(0, n_epochs=30, subject="p")
    nights = [replace(night, id="a"), replace(night, id="b"), replace(night, id="c", subject="q")]
    twins = {("a", "b")}
    with pytest.raises(SleepnetError, match="a and b hold the same recording"):
        splits.check_overlap(splits.lono(nights), by_id(nights), ["id"], twins)
    splits.check_overlap(splits.loso(nights), by_id(nights), ["subject"], twins)
    halves = [nights[0].keep_labels(slice(15)), nights[1].keep_labels(slice(15, None))]
    splits.check_overlap(splits.lono(halves), by_id(halves), ["id"], twins)
