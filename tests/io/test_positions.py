import pytest

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.io.positions import read_positions


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "electrodes.tsv").write_text(text.replace(" ", "\t"))
        return tmp_path / "electrodes.tsv"

    return write


def test_contacts_in_any_spelling_and_bipolar_channels_between_them(table):
    path = table("name x y z\nLA1 0 2 4\nLA2 2 4 8\nLA3 n/a n/a n/a")
    with pytest.warns(SleepnetWarning, match="does not place LA3, RB1"):
        found = read_positions(path, ["POL LA01-Ref", "LA1-2", "LA2-Cz", "LA3", "RB1"])
    assert found == {"POL LA01-Ref": (0, 2, 4), "LA1-2": (1, 3, 6), "LA2-Cz": (2, 4, 8)}


def test_a_grid_needs_no_z(table):
    assert read_positions(table("name x y z\nG1 1 2 n/a"), ["G1"]) == {"G1": (1, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name lobe\nG1 frontal", "no column 'x'"),
        ("name x y\nG1 1 2\nG1 1 3", "line 3: G1 is listed twice"),
        ("name x y\nH1 1 2", "places none of the channels"),
    ],
)
def test_bad_tables(table, text, message):
    with pytest.raises(SleepnetError, match=message):
        read_positions(table(text), ["G1"])
