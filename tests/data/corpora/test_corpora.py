import inspect
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.corpora import find_nights
from sleepnet.data.corpora.corpus_check import complete_nights
from sleepnet.data.corpora.finding import LAYOUTS as READERS
from sleepnet.data.source import NightSource
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.signals import read_recording
from tests.layouts import LAYOUTS, write_edf, write_layout

CONF = Path(__file__).parents[3] / "conf" / "data"


def config(name):
    return OmegaConf.to_container(OmegaConf.load(CONF / f"{name}.yaml"))


def find(name, root=None, **settings):
    return find_nights(config(name) | ({"root": root} if root else {}) | settings)


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


def subjects(nights):
    return [night.subject for night in nights]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_people_and_stages(name, tmp_path):
    truth = write_layout(name, tmp_path, subjects=2, n_epochs=24)
    settings = {"recordings": "{subject}/*.edf"} if name == "folder" else {}
    nights = complete_nights(find(name, tmp_path, **settings))
    assert {night.recording[0] for night in nights} == set(truth)
    assert len(set(subjects(nights))) == 2
    assert len({night.id for night in nights}) == len(truth)
    for night in nights:
        recording = read_recording(night.recording, channels=night.channels)
        stages = read_hypnogram(night.hypnogram, format=night.hypnogram_format, recording=recording)
        assert stages.labels == truth[night.recording[0]]
        assert night.channels is not None or name in ("bids", "folder")


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_recording_without_its_hypnogram_is_named_or_skipped(name, tmp_path):
    write_layout(name, tmp_path, subjects=2, n_epochs=4)
    everyone = find(name, tmp_path)
    everyone[0].hypnogram.unlink()
    nights = find(name, tmp_path)
    with pytest.raises(SleepnetError, match=rf"(?s){everyone[0].id}: its hypnogram.*skip_bad"):
        complete_nights(nights)
    with pytest.warns(SleepnetWarning, match=everyone[0].id):
        assert complete_nights(nights, skip_bad=True) == everyone[1:]


@pytest.mark.parametrize("name", [*READERS, "manifest"])
def test_config_and_function_have_the_same_defaults(name):
    settings = config(name)
    module, _, function = settings.pop("_target_").rpartition(".")
    parameters = inspect.signature(getattr(import_module(module), function)).parameters.values()
    defaults = {p.name: None if p.default is p.empty else p.default for p in parameters}
    assert settings == defaults | {
        "exclude": None,
        "skip_bad": False,
        "cache": None,
        "workers": None,
    }


@pytest.mark.parametrize(
    ("subset", "expected"),
    [
        (20, ["SC00", "SC00", "SC19"]),
        (78, ["SC00", "SC00", "SC19", "SC20"]),
        ("telemetry", ["ST19"]),
        ("all", ["SC00", "SC00", "SC19", "SC20", "ST19"]),
    ],
)
def test_sleep_edf_subsets(subset, expected, tmp_path):
    codes = ["SC4001E0", "SC4002E0", "SC4191E0", "SC4201F0", "ST7192J0"]
    touch(tmp_path, *(f"{code}-PSG.edf" for code in codes), "._SC4001E0-PSG.edf")
    nights = find("sleep_edf", tmp_path, subset=subset)
    assert subjects(nights) == expected
    assert {night.trim_wake_minutes for night in nights} == {30}


def test_real_folders(real_data):
    (night,) = find("sleep_edf", real_data / "nights")
    assert (night.subject, night.hypnogram.name) == ("SC00", "SC4001EC-Hypnogram.edf")
    (night,) = find("ucd", real_data / "nights")
    assert (night.channels, night.hypnogram.name) == (("C3A2",), "ucddb018_stage.txt")
    nights = find("folder", real_data / "ieeg")
    assert len(nights) == 42
    assert all(night.hypnogram == night.recording[0].with_suffix(".txt") for night in nights)


def test_isruc_numbers_repeat_between_subgroups_and_sessions(tmp_path):
    files = ["subgroupI/1/1", "subgroupI/2/2", "subgroupII/1/1/1", "subgroupII/1/2/2"]
    touch(tmp_path, *(f"{file}.rec" for file in [*files, "subgroupIII/1/1"]))
    nights = find("isruc", tmp_path, scorer=2)
    assert subjects(nights) == ["I-1", "I-2", "II-1", "II-1", "III-1"]
    assert nights[3].hypnogram == tmp_path / "subgroupII/1/2/2_2.txt"
    assert subjects(find("isruc", tmp_path, subset=3)) == ["III-1"]
    assert subjects(find("isruc", tmp_path / "subgroupII")) == ["II-1", "II-1"]


def test_nsrr_people_persist_over_visits_but_not_over_studies(tmp_path):
    names = ["mesa-sleep-0001", "mros-visit1-aa0001", "mros-visit2-aa0001", "sof-visit-8-0001"]
    touch(tmp_path, *(f"edfs/{n}.edf" for n in names), "xml/mesa-sleep-0001-profusion.XML")
    nights = find("nsrr", tmp_path)
    assert subjects(nights) == ["mesa-0001", "mros-aa0001", "mros-aa0001", "sof-0001"]
    assert nights[0].hypnogram.exists()
    assert [night.id for night in find("nsrr", tmp_path, visit="visit2")] == [names[2]]


def test_subsets_of_cap_dreams_and_mass(tmp_path):
    touch(tmp_path, "n1.edf", "n1.edf.st", "nfle1.edf", "subject1.edf", "patient1.edf")
    touch(tmp_path, "HypnogramR&K_patient1.txt", "01-02-0001 PSG.edf", "01-03-0001 PSG.edf")
    assert subjects(find("cap", tmp_path)) == ["n1", "nfle1"]
    assert subjects(find("cap", tmp_path, subset="healthy")) == ["n1"]
    assert subjects(find("mass", tmp_path, subset="SS2")) == ["01-02-0001"]
    (night,) = find("dreams", tmp_path, subset="patients")
    assert night.hypnogram.name == "HypnogramR&K_patient1.txt"


def test_default_channel_follows_what_a_night_has(tmp_path):
    for name, channel in (("n1", "C4A1"), ("n2", "C3-A2"), ("n3", "F3-C3")):
        write_edf(tmp_path / f"{name}.edf", np.zeros(100), channel)
    assert [night.channels for night in find("cap", tmp_path)] == [("C4-A1",), ("C3-A2",), None]
    assert find("cap", tmp_path, channels=["F3-C3", "O1"])[0].channels == ("F3-C3", "O1")
    assert find("cap", tmp_path, channels="all")[0].channels is None


def test_bids_scoring_files_people_and_acquisitions(tmp_path):
    stem = "sub-1/eeg/sub-1_task-sleep_acq-"
    touch(tmp_path, f"{stem}PSG_eeg.set", f"{stem}PSG_events.tsv", f"{stem}PSGScoring_events.tsv")
    touch(tmp_path, f"{stem}band_eeg.edf", "sub-2/ieeg/sub-2_task-sleep_acq-psg_ieeg.vhdr")
    touch(tmp_path, "derivatives/x/sub-3/eeg/sub-3_task-sleep_acq-psg_eeg.edf")
    with pytest.warns(SleepnetWarning, match="several acquisitions"):
        assert subjects(find("bids", tmp_path)) == ["sub-1", "sub-1", "sub-2"]
    (tmp_path / "participants.tsv").write_text("participant_id\tpid\nsub-1\t7\nsub-2\t7\n")
    nights = find("bids", tmp_path, acquisition="psg")
    assert subjects(nights) == ["pid-7", "pid-7"]
    assert nights[0].hypnogram == tmp_path / f"{stem}PSGScoring_events.tsv"


def test_folder_pairs_by_stem_and_never_by_prefix(tmp_path):
    stems = ["p1", "p1_b", "p10"]
    touch(tmp_path, *(f"{stem}{end}" for stem in stems for end in (".EDF", "_hypnogram.edf")))
    touch(tmp_path, "p1.stages.csv")
    pairs = {night.id: night.hypnogram.name for night in find("folder", tmp_path)}
    assert pairs == {stem: f"{stem}_hypnogram.edf" for stem in stems}
    touch(tmp_path, "q.edf", "q.xlsx", "p10.xlsx")
    pairs = {night.id: night.hypnogram.name for night in find("folder", tmp_path)}
    assert (pairs["q"], pairs["p10"]) == ("q.xlsx", "p10_hypnogram.edf")
    touch(tmp_path, "p10.txt")
    with pytest.raises(SleepnetError, match=r"could be .*data\.hypnograms"):
        find("folder", tmp_path)


def test_folder_patterns(tmp_path):
    touch(tmp_path, "eeg/ann_1.npy", "eeg/ann_10.npy", "y/ann/1 a.csv", "y/ann/10 b.csv")
    patterns = {"recordings": "eeg/{subject}_{n}.npy", "hypnograms": "**/{subject}/{n}*.csv"}
    nights = find("folder", tmp_path, sfreq=200, **patterns)
    found = [(night.subject, night.hypnogram.name, night.sfreq) for night in nights]
    assert found == [("ann", "1 a.csv", 200), ("ann", "10 b.csv", 200)]
    with pytest.raises(SleepnetError, match="would serve both"):
        find("folder", tmp_path, **patterns | {"hypnograms": "y/ann/1 a.csv"})
    with pytest.raises(SleepnetError, match="Did you mean 'subject'"):
        find("folder", tmp_path, **patterns | {"hypnograms": "{subjet}.csv"})
    touch(tmp_path, "top.edf", "top.txt")
    (night,) = find("folder", tmp_path, hypnograms="{folder}/{stem}.txt")
    assert night.hypnogram == tmp_path / "top.txt"


def test_mix_keeps_strangers_apart_and_one_person_together(tmp_path):
    touch(tmp_path, "a/x/p1.edf", "b/x/p1.edf", "s1/shhs1-200001.edf", "s2/shhs2-200001.edf")
    nights = find(
        "mix",
        corpora={
            "a": {"kind": "folder", "root": tmp_path / "a/x", "weight": 3},
            "b": {"kind": "folder", "root": tmp_path / "b/x"},
            "nsrr": {"root": tmp_path / "s1"},
            "later": {"kind": "nsrr", "root": tmp_path / "s2"},
        },
    )
    assert subjects(nights) == ["a:p1", "b:p1", "nsrr:shhs-200001", "nsrr:shhs-200001"]
    assert [night.corpus for night in nights] == ["a", "b", "nsrr", "later"]
    assert [night.weight for night in nights] == [3, 1, 1, 1]


def test_mix_uses_a_night_of_two_subsets_once(tmp_path):
    touch(tmp_path, "20/SC4001E0-PSG.edf", "78/SC4001E0-PSG.edf", "78/SC4201E0-PSG.edf")
    parts = {f"edf{n}": {"kind": "sleep_edf", "root": tmp_path / str(n)} for n in (20, 78)}
    with pytest.warns(SleepnetWarning, match="already in an earlier"):
        assert subjects(find("mix", corpora=parts)) == ["edf20:SC00", "edf20:SC20"]


def own_corpus(count):
    return [NightSource("../night", "me", recording=(Path("a.edf"),)) for _ in range(count)]


def test_a_users_function_plugs_in_and_gets_safe_unique_ids():
    nights = find_nights({"_target_": "tests.data.corpora.test_corpora.own_corpus", "count": 2})
    assert [night.id for night in nights] == ["night", "night_2"]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ucd", {"root": None}, r"data\.root is not set"),
        ("ucd", {"root": "/no/such"}, "no such folder"),
        ("ucd", {}, r"no recording like ucddb002\.rec"),
        ("ucd", {"chanels": "C3"}, "Did you mean 'channels'"),
        ("ucd", {"trim_wake_minutes": -1}, "trim_wake_minutes"),
        ("ucd", {"_target_": "no.such"}, "Cannot import"),
        ("sleep_edf", {"subset": "casette"}, "Did you mean 'cassette'"),
    ],
)
def test_bad_settings(name, settings, message, tmp_path):
    with pytest.raises(SleepnetError, match=message):
        find_nights(config(name) | {"root": tmp_path} | settings)


@pytest.mark.parametrize(
    ("corpora", "message"),
    [({}, "lists no corpus"), ({"ucb": {}}, "'ucd'"), ({"ucd": {"weight": 0}}, "weight")],
)
def test_bad_mixes(corpora, message):
    with pytest.raises(SleepnetError, match=message):
        find("mix", corpora=corpora)


def ids(nights):
    return [night.id for night in nights]


def test_known_faults_are_left_out_with_a_notice(tmp_path):
    everyone = ["n1", "nfle27", "rbd10", "rbd11"]
    touch(tmp_path, *(f"{name}.edf" for name in everyone))
    with pytest.warns(SleepnetWarning) as caught:
        assert ids(find("cap", tmp_path)) == ["n1", "rbd10"]
    assert [str(warning.message).split()[0] for warning in caught] == ["nfle27", "rbd11"]
    assert ids(find("cap", tmp_path, exclude=[])) == everyone
    assert ids(find("cap", tmp_path, subset="rbd", exclude="RBD10")) == ["rbd11"]
    with pytest.warns(SleepnetWarning, match="left out"):
        assert ids(find("mix", corpora={"cap": {"root": tmp_path}}, exclude="n1")) == ["cap-rbd10"]


@pytest.mark.parametrize("exclude", ["SC00", ["sc400*"], "SC4001E0-PSG;SC4002E0-PSG.edf"])
def test_exclude_takes_nights_subjects_and_patterns(exclude, tmp_path):
    touch(tmp_path, *(f"SC4{code}E0-PSG.edf" for code in ("001", "002", "011")))
    assert subjects(find("sleep_edf", tmp_path, exclude=exclude)) == ["SC01"]


def test_an_exclusion_that_misses_or_takes_all_is_told(tmp_path):
    touch(tmp_path, "007.edf", "008.edf")
    assert ids(find("folder", tmp_path, exclude=[7])) == ["008"]
    with pytest.warns(SleepnetWarning, match="names 009, which is no night"):
        assert len(find("folder", tmp_path, exclude=["009"])) == 2
    with pytest.raises(SleepnetError, match="Every night is excluded"):
        find("folder", tmp_path, exclude="*")


def test_every_data_config_can_exclude():
    assert all("exclude" in config(path.stem) for path in CONF.glob("*.yaml"))


def test_isruc_as_download_scripts_unpack_it(tmp_path):
    touch(tmp_path, *(f"{top}/RawData/1/1.rec" for top in ("ISRUC_S1", "ISRUC_S3", "x", "y")))
    found = subjects(find("isruc", tmp_path))
    assert (found[:2], len(set(found))) == (["I-1", "III-1"], 4)
    assert subjects(find("isruc", tmp_path / "ISRUC_S3/RawData", subset=3)) == ["III-1"]


def test_nsrr_studies_with_layouts_of_their_own(tmp_path):
    expected = {
        "10_123.tsv": "nch-10",
        "10_456.tsv": "nch-10",
        "STNF00003.csv": "stages-stnf00003",
        "STNF00003_1.csv": "stages-stnf00003",
        "wsc-visit1-10119-nsrr.stg.txt": "wsc-10119",
        "wsc-visit2-10119-nsrr.allscore.txt": "wsc-10119",
    }
    touch(tmp_path, *expected, *(f"{name.split('.')[0]}.edf" for name in expected))
    nights = find("nsrr", tmp_path)
    assert {night.hypnogram.name: night.subject for night in nights} == expected
    assert all(night.hypnogram_format == night.corpus for night in nights)


@pytest.mark.parametrize("second", ["EEG(sec)", "EEG2", "EEG 2", "EEG sec", "EEG(SEC)"])
def test_shhs_channels_by_their_electrodes_or_any_spelling(second, tmp_path):
    path = write_edf(tmp_path / "shhs1-200001.edf", np.zeros((2, 100)), second, "EEG")
    assert read_recording(path, channels=["C4-M1", "C3-A2"]).names == ["EEG", second]
    for spelling in ("EEG(sec)", "EEG2", "EEG 2", "EEG sec"):
        assert read_recording(path, channels=[spelling]).names == [second]
    with pytest.raises(SleepnetError, match="no channel 'C4-M1'"):
        read_recording(path.rename(tmp_path / "other.edf"), channels=["C4-M1"])


def test_dod_subsets_and_dcsm_copies(tmp_path):
    touch(tmp_path, "dodh/a.h5", "DOD-O/b.h5", "tp1/psg.edf", "tp1/psg.h5", "tp2/psg.h5")
    assert [night.corpus for night in find("dod", tmp_path)] == ["dodo", "dodh"]
    assert ids(find("dod", tmp_path, subset="DOD-H")) == ["a"]
    files = {night.id: night.recording[0].name for night in find("dcsm", tmp_path)}
    assert files == {"tp1": "psg.edf", "tp2": "psg.h5"}


def test_a_recording_that_is_a_folder_is_one_night(tmp_path):
    touch(tmp_path, "sub-1/ieeg/sub-1_task-sleep_ieeg.mefd/A1.timd/x.edf")
    assert ids(find("bids", tmp_path)) == ids(find("folder", tmp_path)) == ["sub-1_task-sleep_ieeg"]
