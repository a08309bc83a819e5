import numpy as np
import pytest

from sleepnet.core import SleepnetError
from sleepnet.io.participants import read_participants


def test_bids_subjects_match_whole_names_only(tmp_path):
    (tmp_path / "p.tsv").write_text("participant_id\tage\tsex\nsub-1\t31\tF\nsub-10\tn/a\tn/a")
    ten, one = read_participants(tmp_path / "p.tsv", ["sub-10_ieeg", "sub-1_run-2_ieeg"])
    assert one == ("sub-1", 31, "female")
    assert (ten.subject, ten.sex) == ("sub-10", "") and np.isnan(ten.age)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recording,age\nb.edf,30", "no row for a"),
        ("recording,age\na.edf,1984", "line 2: 1984 is no age"),
        ("recording,subject\na.edf,p\na,q", "line 3: is a second, different row for a"),
        ("recording,subject\na.edf,", "names no subject"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(SleepnetError, match=message):
        read_participants(tmp_path / "p.csv", ["a"])
