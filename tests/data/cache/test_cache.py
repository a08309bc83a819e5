import errno
import multiprocessing
import os
import pickle
import shutil
import signal
from dataclasses import replace

import grimp
import mne
import numpy as np
import psutil
import pytest
import torch

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.cache import digests
from sleepnet.data.cache import store as cache
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.data.source import NightSource
from sleepnet.io.signals import read_recording
from tests.signal_files import noise, write_edf

SETTINGS = Preprocessing()
X = noise(2, 30_000)
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(digests, "_SETTLED_SECONDS", 0.02)
    (tmp_path / "a.txt").write_text("\n".join(["W"] * 4 + ["N2", "REM"] + ["W"] * 4))
    path = write_edf(tmp_path / "a.edf", {"C3": X[0], "C4": X[1]})
    return NightSource("a", "s", recording=(path,), hypnogram=tmp_path / "a.txt")


@pytest.fixture
def builds(monkeypatch):
    made, write = [], cache.write_entry
    monkeypatch.setattr(cache, "write_entry", lambda *args: (made.append(args), write(*args)))
    return made


def load(source, settings=SETTINGS):
    return load_nights([source], settings)[0]


def is_fresh(night, source, settings=SETTINGS):
    recording = read_recording(source.recording, channels=source.channels, unit=source.unit)
    expected = prepare(recording, settings)
    arrays = ("signal", "usable", "suspect", "scale", "spectra", "channel_names")
    return all(np.array_equal(getattr(night, name), getattr(expected, name)) for name in arrays)


def overwrite_keeping_size_and_time(path, position):
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(position)
        file.write(b"\x11" * 40)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_night_is_built_once_even_when_its_file_is_copied(source, builds, tmp_path):
    copy = replace(source, recording=(shutil.copy(source.recording[0], tmp_path / "b.edf"),))
    assert all(is_fresh(load(each), source) for each in (source, source, copy))
    assert len(builds) == 1


def test_an_unchanged_file_is_not_read_again(source, monkeypatch):
    monkeypatch.setattr(digests, "_SETTLED_SECONDS", -1)
    load(source), load(source)
    monkeypatch.setattr(digests, "_read_digest", None)
    assert is_fresh(load(source), source)


def test_a_changed_file_of_the_same_size_and_time_is_not_served_stale(source):
    old = [load(source) for _ in range(3)][-1]
    overwrite_keeping_size_and_time(source.recording[0], 5000)
    assert is_fresh(load(source), source) and not is_fresh(old, source)


def test_a_changed_companion_file_is_not_served_stale(source, tmp_path):
    raw = mne.io.RawArray(X * 1e-6, mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    raw.export(tmp_path / "a.vhdr", verbose="error")
    source = replace(source, recording=(tmp_path / "a.vhdr",))
    old = load(source)
    overwrite_keeping_size_and_time(tmp_path / "a.eeg", 4000)
    assert is_fresh(load(source), source) and not is_fresh(old, source)


def test_settings_channels_units_and_versions_each_get_an_entry(source, builds, monkeypatch):
    changes = ({}, {"unit": "mV"}, {"channels": ("C4",)}, {"channels": ("C4-C3",)})
    assert all(is_fresh(load(replace(source, **c)), replace(source, **c)) for c in changes)
    other = Preprocessing(lowpass=30)
    assert is_fresh(load(source, other), source, other)
    monkeypatch.setattr(cache, "FORMAT_VERSION", cache.FORMAT_VERSION + 1)
    load(source)
    assert len(builds) == 6


def test_every_module_that_caching_imports_is_part_of_the_key(tmp_path):
    graph = grimp.build_graph("sleepnet", exclude_type_checking_imports=True, cache_dir=None)
    imported = graph.find_upstream_modules(load_nights.__module__) - {"sleepnet"}
    assert {"sleepnet.io.text", "sleepnet.io.tables", "sleepnet.io.bids"} <= imported
    keys = {cache._code_digest.__wrapped__(tmp_path)}
    for module in sorted(imported):
        file = tmp_path.joinpath(*module.split(".")[1:]).with_suffix(".py")
        file = file.with_suffix("") / "__init__.py" if graph.find_children(module) else file
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("edited")
        keys.add(cache._code_digest.__wrapped__(tmp_path))
    assert len(keys) == len(imported) + 1


def test_labels_are_read_anew_and_trimmed_while_the_signal_stays(source):
    night = load(replace(source, trim_wake_minutes=0.5, weight=2, corpus="c"))
    assert night.hypnogram.labels == ["?"] * 3 + ["W", "N2", "REM", "W"] + ["?"] * 3
    assert (night.id, night.subject, night.corpus, night.weight) == ("a", "s", "c", 2)
    source.hypnogram.write_text("N3\n" * 10)
    assert load(source).hypnogram.labels == ["N3"] * 10
    assert load(replace(source, hypnogram=None)).hypnogram.labels == ["?"] * 10


@pytest.mark.parametrize("damage", ["overwritten", "cut", "emptied", "memos"])
def test_a_damaged_cache_heals(source, damage, tmp_path):
    entry = [load(source).entry for _ in range(3)][-1]
    if damage == "overwritten":
        overwrite_keeping_size_and_time(entry, 9000)
    elif damage == "memos":
        for memo in (tmp_path / "cache/checksums").glob("*"):
            memo.write_bytes(b"x" * 64)
    else:
        os.truncate(entry, 9000 if damage == "cut" else 0)
    assert is_fresh(load(source), source)


def test_nights_pickle_as_references_and_cannot_change_the_cache(source):
    night = load(source).keep_labels([4])
    restored = pickle.loads(pickle.dumps(night))
    assert len(pickle.dumps(night)) < 2000 and is_fresh(restored, source)
    assert restored.hypnogram.labels == night.hypnogram.labels
    doubled = pickle.loads(pickle.dumps(replace(night, signal=night.signal * 2)))
    np.testing.assert_array_equal(doubled.signal, night.signal * 2)
    night.signal[:] = 0
    assert is_fresh(load(source), source)


@needs_fork
def test_many_nights_hold_no_descriptors_and_no_private_copies(source):
    def private_bytes():
        memory = process.memory_info()
        return memory.rss - getattr(memory, "shared", 0)

    process = psutil.Process()
    load(source)
    descriptors, before = process.num_fds(), private_bytes()
    nights = load_nights([replace(source, id=str(n)) for n in range(200)], SETTINGS)
    assert len({float(night.signal.sum()) for night in nights}) == 1
    assert process.num_fds() <= descriptors
    assert private_bytes() - before < 0.25 * 200 * nights[0].signal.nbytes


def in_processes(count, work):
    jobs = [multiprocessing.get_context("fork").Process(target=work) for _ in range(count)]
    for job in jobs:
        job.start()
    for job in jobs:
        job.join(60)
    return [job.exitcode for job in jobs]


@needs_fork
def test_parallel_jobs_build_a_night_once(source, tmp_path, monkeypatch):
    def counted(*args, write=cache.write_entry):
        (tmp_path / f"built-by-{os.getpid()}").touch()
        write(*args)

    def work():
        torch.set_num_threads(1)  # a forked child has none of its parent's threads
        assert is_fresh(load(source), source)

    monkeypatch.setattr(cache, "write_entry", counted)
    assert in_processes(3, work) == [0] * 3
    assert len(list(tmp_path.glob("built-by-*"))) == 1


@needs_fork
def test_a_killed_job_leaves_nothing_valid_and_the_next_cleans_up(source, tmp_path):
    def die_while_writing(path, *_):
        path.write_bytes(b"half a night")
        os.kill(os.getpid(), signal.SIGKILL)

    def work():
        cache.write_entry = die_while_writing
        load(source)

    assert in_processes(1, work) == [-signal.SIGKILL]
    assert list(tmp_path.glob("cache/nights/*/.partial-*"))
    assert is_fresh(load(source), source)
    assert not list(tmp_path.glob("cache/nights/*/.partial-*"))


def test_a_full_disk_is_explained_and_not_blamed_on_the_night(source, monkeypatch, tmp_path):
    def fill(path, *_):
        path.write_bytes(b"half a night")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache, "write_entry", fill)
    with pytest.raises(SleepnetError, match=r"cache: No space left.*SLEEPNET_CACHE"):
        load_nights([source], SETTINGS, skip_bad=True)
    assert [file.name for file in tmp_path.glob("cache/nights/*/*")] == ["lock"]


def test_a_source_that_vanishes_is_not_blamed_on_the_cache(source, monkeypatch):
    def vanish(*args, write=cache.write_entry):
        source.recording[0].unlink()
        write(*args)

    monkeypatch.setattr(cache, "write_entry", vanish)
    with pytest.raises(SleepnetError, match=r"Night a: .*a.edf: reading"):
        load(source)


def test_a_bad_night_is_named_with_its_cause_or_skipped(source, tmp_path):
    flat = write_edf(tmp_path / "b.edf", {"C3": X[0] * 0})
    bad = replace(source, id="b", recording=(flat,))
    with pytest.raises(SleepnetError, match=r"Night b: .*b.edf.*flat.*data.skip_bad=true"):
        load_nights([source, bad], SETTINGS)
    with pytest.warns(SleepnetWarning, match="Skipping night b"):
        assert [night.id for night in load_nights([bad, source], SETTINGS, skip_bad=True)] == ["a"]
    with pytest.warns(SleepnetWarning), pytest.raises(SleepnetError, match="Every night"):
        load_nights([bad], SETTINGS, skip_bad=True)
