"""`sleepnet prepare` and `sleepnet cache`."""

import gc
import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sleepnet
from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.cache import store
from sleepnet.data.cache.upkeep import parse_size

CORPUS = ["data.subjects=3", "data.nights=1", "data.hours=0.1", "data.workers=1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def prepared(*more):
    folders = [row["folder"] for row in sleepnet.prepare(*CORPUS, *more).table()]
    gc.collect()  # ends the call's hold on its nights
    return folders


def listed():
    return {row["folder"] for row in sleepnet.cache().table()}


def test_a_run_after_prepare_preprocesses_nothing(run, folder, monkeypatch):
    done = run("prepare", *CORPUS, "preprocessing.notch=50")
    assert done.out.startswith("3 nights") and str(folder) in done.out
    monkeypatch.setattr(store, "write_entry", None)
    result = sleepnet.evaluate(*CORPUS, "preprocessing.notch=50", "model=rules")
    assert len(result.nights) == 3


def test_the_listing_sums_the_files_by_preprocessing(run, folder, tmp_path):
    prepared(), prepared("preprocessing.notch=50", "data.subjects=2")
    result = sleepnet.cache()
    counts = {row["preprocessing"]: row["nights"] for row in result.table("settings")}
    assert counts == {"default": 3, "notch=50.0": 2}
    assert {(row["channels"], row["hours"]) for row in result.table()} == {("EEG C3-M2", 0.1)}
    on_disk = sum(file.stat().st_size for file in folder.glob("nights/*/*"))
    assert json.loads(run("cache", "--json").out)["bytes"] == on_disk
    assert "notch=50" in run("cache").out and "notch=50" in result.report().html()
    assert len(result.save(tmp_path).read_text().splitlines()) == 6


def test_a_limit_removes_the_least_recently_used_now_and_in_later_runs():
    first, second, third = prepared()
    os.utime(second, (0, 0))
    room = sleepnet.cache().summary()["bytes"] * 5 // 6
    sleepnet.cache(limit=f"{room}B")
    assert listed() == {first, third}
    newer = prepared("preprocessing.notch=50", "data.subjects=2")
    assert listed() == set(newer)
    with pytest.warns(SleepnetWarning, match="more than the cache's limit"):
        assert set(prepared()) == listed() == {first, second, third}
    assert sleepnet.cache(limit="none").limit is None


def test_clearing_spares_nights_in_use_and_other_files(run, folder):
    running = sleepnet.evaluate(*CORPUS, "data.subjects=2", "model=rules")
    prepared()
    mine = [folder / "notes.txt", folder / "nights/mine", folder / "checksums/mine"]
    for file in mine:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    assert "kept: 2 nights" in run("cache", "--clear").out
    assert listed() == {str(night.entry.parent) for night in running.nights}
    del running
    gc.collect()
    assert run("cache", folder, "--clear").out.startswith("0 nights")
    assert {file for file in folder.rglob("*") if file.is_file()} == set(mine)


@pytest.mark.parametrize("limit", ["50", "0GB", "-1GB", "lots"])
def test_a_bad_limit_removes_nothing(run, folder, limit):
    refused = run("cache", "--clear", f"--limit={limit}")
    assert refused.code == 2 and "such as 50GB" in refused.err
    assert not folder.exists()


@given(st.text("0123456789. kMGTiBb-e", max_size=8))
def test_any_text_is_a_positive_size_or_refused(text):
    try:
        assert parse_size(text) > 0
    except SleepnetError as error:
        assert "no size" in str(error)


def test_sizes_are_decimal_unless_marked():
    assert [parse_size(text) for text in ("1.5 GB", "2k", "1MiB")] == [1.5e9, 2000, 2**20]
