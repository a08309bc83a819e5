from dataclasses import replace
from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.data.batches.validation import split_validation
from sleepnet.data.batches.windows import RandomBatches, Source, TiledBatches, Window, collate
from tests.nights import make_night

night_of = cache(make_night)


def source(night, classes=None):
    classes = night.hypnogram.classes if classes is None else classes
    return Source(night, classes, np.zeros(len(night.signal), np.int64))


def test_short_nights_and_missing_channels_are_masked():
    one, two = night_of(0, 5), night_of(1, 30, ("C3", "C4"))
    windows = [Window(source(one), -1, np.arange(1)), Window(source(two), 3, np.arange(2))]
    batch = collate(windows, 8)
    assert (
        batch.mask[0].int().tolist() == [[0, 1, 1, 1, 1, 1, 0, 0], [0] * 8] and batch.mask[1].all()
    )
    assert batch.classes[0].tolist() == [-1, *one.hypnogram.classes, -1, -1]
    np.testing.assert_array_equal(batch.signal[1], two.signal[:, 3:11])


@given(st.sets(st.integers(0, 29), min_size=1), st.integers(1, 40), st.integers(1, 5))
def test_processes_share_the_scored_epochs_exactly(scored, length, world_size):
    numbered = np.array([epoch if epoch in scored else -1 for epoch in range(30)])
    sources = [source(night_of(1, 30, ("C3", "C4")), numbered)]
    shards = [TiledBatches(sources, length, 16, rank, world_size) for rank in range(world_size)]
    seen = np.concatenate([batch.classes.flatten() for shard in shards for batch in shard])
    assert sorted(seen[seen >= 0]) == sorted(scored) and len(set(map(len, shards))) == 1


def test_nights_are_drawn_by_weight_and_batches_repeat():
    night = night_of(0, 5)
    sources = [
        source(replace(night, weight=w), np.full(5, label)) for label, w in enumerate((1, 3))
    ]
    batches = RandomBatches(sources, 1, 400, 2, 4, [0])
    assert 0.68 < batches[0].classes.float().mean() < 0.82
    assert batches[0].classes.equal(batches[0].classes) and not batches[0].classes.equal(
        batches[1].classes
    )


def test_validation_blocks_keep_a_gap_from_training():
    (training,), (validation,) = split_validation([night_of(2, 300)], 0.1, 0)
    kept, held = (np.flatnonzero(night.hypnogram.scored) for night in (training, validation))
    assert len(held) == 30 and np.abs(kept[:, None] - held).min() == 3 and len(kept) >= 262


def test_many_subjects_are_validated_on_whole_subjects():
    nights = [replace(night_of(0, 5), subject=f"s{index // 2}") for index in range(40)]
    training, validation = ({n.subject for n in side} for side in split_validation(nights, 0.1, 0))
    assert (len(training), len(validation)) == (18, 2) and training.isdisjoint(validation)
