import errno
import multiprocessing
import os
import pickle
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import grimp
import mne
import numpy as np
import psutil
import pytest
import torch

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.batches import identity
from sleepnet.data.cache import digests, loading
from sleepnet.data.cache import store as cache
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.data.source import NightSource
from sleepnet.io.signals import read_recording
from tests.signal_files import write_edf
from tests.waves import waves

SETTINGS = Preprocessing()
X = waves(2, 30_000)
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
        for memo in (tmp_path / "cache").rglob("[0-9a-f]" * 32):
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
    assert process.num_fds() <= descriptors + 1  # their lease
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


def corpus(source, count):
    paths = [
        write_edf(source.hypnogram.with_name(f"n{n}.edf"), {"C3": np.roll(X[0], 77 * n)})
        for n in range(count)
    ]
    return [replace(source, id=path.stem, recording=(path,)) for path in paths]


def test_a_new_entry_is_not_read_again_even_from_another_node(source, monkeypatch):
    def elsewhere(path, stat=Path.stat, **options):
        status = stat(path, **options)
        facts = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
        return SimpleNamespace(**facts | {"st_dev": status.st_dev + 1})

    time.sleep(0.03)
    load(source)
    monkeypatch.setattr(digests, "_read_digest", None)
    monkeypatch.setattr(Path, "stat", elsewhere)
    assert load(source).n_epochs == 10


def test_digests_come_from_the_entry_and_still_follow_every_change(source, tmp_path):
    night = load(source)
    fresh = prepare(read_recording(source.recording), SETTINGS)
    assert identity.channel_digests(night) == identity.channel_digests(fresh)
    before = identity.night_digest(night)
    assert identity.night_digest(pickle.loads(pickle.dumps(night))) == before
    signal = night.signal.copy()
    signal[1, 0, 0] += 1
    changed = [replace(night, signal=signal), night.keep_labels([1]), replace(night, weight=2)]
    assert len({before, *map(identity.night_digest, changed)}) == 4
    moved = replace(source, recording=(shutil.copy(source.recording[0], tmp_path / "b.edf"),))
    rebuilt = load_nights([moved], SETTINGS, cache=tmp_path / "other")[0]
    assert identity.night_digest(rebuilt) == before
    night.signal[:, :5] = night.spectra[:] = 0  # which shows that these are not read
    assert identity.night_digest(night) == before
    assert identity.channel_digests(night) == identity.channel_digests(fresh)
    night.signal[:] *= 2
    assert identity.night_digest(night) != before
    overwrite_keeping_size_and_time(source.recording[0], 1000)
    assert identity.night_digest(load(source)) != before


def test_a_file_is_known_by_its_other_channels_and_not_by_a_shared_header(source, tmp_path):
    left, right = (load(replace(source, id=name, channels=(name,))) for name in ("C3", "C4"))
    assert identity.same_recordings([left, right]) == {("C3", "C4")}
    assert len({*identity.recording_digests(left)} & {*identity.recording_digests(right)}) == 1
    headers = [tmp_path / name / "eeg.vhdr" for name in "xy"]
    for header, values in zip(headers, X, strict=True):
        header.parent.mkdir()
        info = mne.create_info(["C3"], 100, "eeg")
        mne.io.RawArray(values[None] * 1e-6, info, verbose="error").export(header, verbose="error")
    shutil.copy(*headers)
    people = [load(replace(source, id=path.parent.name, recording=(path,))) for path in headers]
    assert identity.same_recordings(people) == set()


@needs_fork
def test_workers_give_the_same_nights_in_order_and_pass_on_faults(source, tmp_path, monkeypatch):
    def counted(*args, write=cache.write_entry):
        (tmp_path / f"built-by-{os.getpid()}").touch()
        write(*args)

    monkeypatch.setattr(cache, "write_entry", counted)
    sources = corpus(source, 4)
    flat = replace(source, id="b", recording=(write_edf(tmp_path / "b.edf", {"C3": X[0] * 0}),))
    half = replace(source, recording=(write_edf(tmp_path / "c.edf", {"C3": X[0], "C4": 0 * X[0]}),))
    with pytest.warns(SleepnetWarning) as caught:
        nights = load_nights([flat, *sources, half], SETTINGS, skip_bad=True, workers=2)
    assert ["Skipping night b" in str(each.message) for each in caught] == [True, False]
    assert [night.id for night in nights] == ["n0", "n1", "n2", "n3", "a"]
    assert all(map(is_fresh, nights, sources))
    assert not (tmp_path / f"built-by-{os.getpid()}").exists()
    with pytest.raises(SleepnetError, match=r"Night b: .*flat"):
        load_nights([flat, *sources], SETTINGS, workers=2)
    monkeypatch.setattr(loading, "ProcessPoolExecutor", None)
    assert len(load_nights(sources, SETTINGS, workers=2)) == 4


@needs_fork
def test_workers_open_the_rest_of_a_large_corpus_and_make_what_is_missing(source, monkeypatch):
    sources = corpus(source, 4)
    load_nights([*sources[:2], sources[3]], SETTINGS)
    opened, open_night = [], loading.open_night
    monkeypatch.setattr(loading, "open_night", lambda *a: opened.append(a) or open_night(*a))
    monkeypatch.setattr(loading, "_READ_WITHOUT_WORKERS", 1)
    nights = load_nights(sources, SETTINGS, workers=2)
    assert ([night.id for night in nights], len(opened)) == (["n0", "n1", "n2", "n3"], 1)
    assert all(map(is_fresh, nights, sources))


@needs_fork
def test_a_worker_that_dies_is_explained(source, monkeypatch):
    monkeypatch.setattr(cache, "write_entry", lambda *_: os._exit(1))
    with pytest.raises(SleepnetError, match="workers=1"):
        load_nights(corpus(source, 2), SETTINGS, workers=2)


@needs_fork
def test_a_job_goes_on_to_other_nights_while_one_is_being_made(source, tmp_path, monkeypatch):
    def held_up(path, recording, *rest, write=cache.write_entry):
        """Whoever makes the first night finishes it only once the last one is made."""
        deadline = time.monotonic() + 30
        while recording.name == "n0" and not list(tmp_path.glob("n2-by-*")):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        write(path, recording, *rest)
        (tmp_path / f"{recording.name}-by-{os.getpid()}").touch()

    def work():
        torch.set_num_threads(1)
        assert [night.id for night in load_nights(sources, SETTINGS)] == ["n0", "n1", "n2"]

    sources = corpus(source, 3)
    monkeypatch.setattr(cache, "write_entry", held_up)
    assert in_processes(2, work) == [0, 0]
    assert len(list(tmp_path.glob("n?-by-*"))) == 3
