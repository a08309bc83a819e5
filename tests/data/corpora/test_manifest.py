import numpy as np
import openpyxl
import pytest

import sleepnet
from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.corpora.corpus_check import complete_nights
from sleepnet.data.corpora.manifest import read_manifest
from sleepnet.data.settings import Preprocessing
from tests.layouts import write_edf, write_layout

HEADER = "recording,hypnogram,subject"


@pytest.fixture
def manifest(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "m.csv").write_text(text, encoding=encoding)
        return read_manifest(tmp_path / "m.csv", **options)

    return call


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER},channels\né/a.edf,é/a.txt,01,C3;C4", "utf-8"),
        (
            'sep=;\nRecording;Hypnogram;Subject;Channels;\né\\a.edf;é\\a.txt;01;"C3; C4";\n;;',
            "cp1252",
        ),
        (
            "Our nights\n\nage\tchannels\tsubject\thypnogram\trecording\n"
            "3\tC3;C4\t01\té/A.TXT\t./É/a.edf",
            "utf-16",
        ),
    ],
)
def test_as_spreadsheets_save_it(manifest, tmp_path, text, encoding):
    folder = tmp_path / "e\u0301"
    folder.mkdir()
    (folder / "a.edf").touch()
    (folder / "a.txt").touch()
    (night,) = manifest(text, encoding)
    assert (night.recording, night.hypnogram) == ((folder / "a.edf",), folder / "a.txt")
    assert (night.id, night.subject, night.channels) == ("a", "01", ("C3", "C4"))


def test_optional_columns(manifest, tmp_path):
    first, second = manifest(
        f"{HEADER},sfreq,unit,column,mapping,Hypnogram Format,corpus\n"
        "a.npy; b.npy,a.tsv,s,207.5,mV,y,0=W;1=N2,bids,lab\nc.edf,c.txt,S,,,,,,Lab",
        channels="Cz",
    )
    assert first.recording == (tmp_path / "a.npy", tmp_path / "b.npy")
    assert (first.sfreq, first.unit, first.column, first.mapping) == (207.5, "mV", "y", "0=W;1=N2")
    assert (second.unit, second.sfreq, second.channels) == (None, None, ("Cz",))
    assert (second.subject, second.corpus) == ("s", "lab")


def test_a_row_without_a_hypnogram_is_named(manifest):
    with pytest.warns(SleepnetWarning, match="no labels, for a"):
        assert manifest(f"{HEADER}\na.edf,,1")[0].hypnogram is None


def test_same_stems_get_their_folders(manifest):
    nights = manifest(f"{HEADER}\np1/n.edf,h,1\np2/N.edf,h2,2\np2/other.edf,h3,2")
    assert [night.id for night in nights] == ["p1_n", "p2_N", "other"]


def test_a_name_in_two_corpora_is_two_people(manifest):
    with pytest.warns(SleepnetWarning, match="several corpora"):
        nights = manifest(f"{HEADER},corpus\na.edf,a,1,x\nb.edf,b,1,y\nc.edf,c,2,y")
    assert [night.subject for night in nights] == ["x:1", "y:1", "2"]


def test_a_repeated_row_counts_once(manifest):
    with pytest.warns(SleepnetWarning, match="also on line 2"):
        assert len(manifest(f"{HEADER}\na.edf,a.txt,1\na.edf,a.txt,1")) == 1


def test_every_missing_file_is_named(manifest):
    with pytest.raises(SleepnetError, match=r"(?s)a\.edf.*a\.txt.*C:\\b\.edf"):
        complete_nights(manifest(f"{HEADER}\na.edf,a.txt,1\nC:\\b.edf,b.txt,2"), skip_bad=True)


def test_only_sleep_edf_is_trimmed_unless_told(manifest, tmp_path):
    write_edf(tmp_path / "x.edf", np.zeros((3, 100)), "EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal")
    text = f"{HEADER}\nST7011J0-PSG.edf,a,1\nx.edf,b,2\nc.edf,c,3"
    for setting, expected in (("auto", [30, 30, None]), (None, [None] * 3), (0, [0] * 3)):
        assert [n.trim_wake_minutes for n in manifest(text, trim_wake_minutes=setting)] == expected


def test_the_real_sleep_edf_night_has_841_epochs(real_data):
    source = read_manifest(real_data / "nights/manifest.csv")[0]
    (night,) = load_nights([source], Preprocessing())
    assert night.hypnogram.scored.sum() == 841


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.edf,a.txt,1", "no header"),
        (HEADER, "no nights"),
        ("recording,hypnogram,subjet\na,b,c", "Did you mean 'subjet'"),
        (f"{HEADER},chanels\na,b,c,d", "Did you mean 'channels'"),
        (f"{HEADER}\na.edf,a.txt,", "line 2: the subject is blank"),
        (f"{HEADER}\na.edf,a.txt,1\nx/../a.edf,b.txt,2", "line 3.*also on line 2"),
        (f"{HEADER},hypnogram_format\na,b,c,ucdb", "line 2.*'ucd'"),
        (f"{HEADER},sfreq\na,b,c,0", "sfreq"),
        (f"{HEADER},channels\na,b,c,C3,C4", "quotes"),
    ],
)
def test_refusals(manifest, text, message):
    with pytest.raises(SleepnetError, match=message):
        manifest(text)


def test_a_workbook_is_a_manifest(tmp_path):
    write_layout("folder", tmp_path, subjects=1, n_epochs=4)
    book = openpyxl.Workbook()
    book.active.append(["Recording", "Hypnogram", "Subject", "sfreq"])
    for night in (1, 2):
        book.active.append([f"p1\\night{night}.edf", f"p1/night{night}.txt", 17, 100])
    book.save(tmp_path / "manifest.xlsx")
    for path in (tmp_path, tmp_path / "manifest.xlsx"):
        found = sleepnet.inspect(path)
        assert [(night.id, night.subject) for night in found.nights] == [
            ("night1", "17"),
            ("night2", "17"),
        ]
        assert sum(found.stages.values()) == 8
