import json
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.batches import split_files, splits
from sleepnet.data.batches.split_files import folds_from_file, splits_content
from sleepnet.data.batches.splits import Fold


def listed(subjects):
    return [SimpleNamespace(id=f"n{n}", subject=str(s), corpus="") for n, s in enumerate(subjects)]


@pytest.fixture
def read(tmp_path):
    def call(content, subjects="aabcd", allow_missing=False):
        path = tmp_path / ("folds.csv" if isinstance(content, str) else "folds.json")
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return folds_from_file(listed(subjects), path=path, allow_missing=allow_missing)

    return call


def test_a_table_names_test_and_validation_subjects_and_the_rest_train(read):
    folds = read("Fold;Subject;Role\n10;a;Test\n10;b;val\n2;b;test\n2;c;train\n")
    assert folds == [
        Fold(("n3",), ("n2",)),
        Fold(("n3", "n4"), ("n0", "n1"), validation=("n2",)),
    ]


def test_a_table_needs_only_folds_or_only_roles_and_may_name_nights(read):
    assert [fold.test for fold in read("subject,fold\nb,x\na,y\nd,x")] == [
        ("n2", "n4"),
        ("n0", "n1"),
    ]
    assert read("night,subject,split\nn0,a,train\nn1,a,test") == [Fold(("n0",), ("n1",))]


def test_a_splits_json_of_the_first_release_opens(read):
    fold = {"fold": 0, "train": ["n1", "n2"], "train_subjects": ["a", "b"]}
    fold |= {"test": ["n0"], "test_subjects": ["a"]}
    content = {"format_version": 1, "protocol": "lono", "folds": [fold]}
    assert read(content) == [Fold(("n1", "n2"), ("n0",))]
    assert splits_content("lono", read(content), listed("aabcd")) == content


@given(
    st.text("abcd", max_size=8),
    st.sampled_from(["lono", "loso", "patient_specific"]),
    st.booleans(),
)
def test_written_splits_are_read_back_in_both_formats(read, monkeypatch, more, name, short):
    monkeypatch.setattr(split_files, "_MOST_NAMES", 0 if short else 1000)
    monkeypatch.setattr(split_files, "_MOST_NAMES_PER_NIGHT", 0)
    subjects = "aabbccdd" + more
    folds = getattr(splits, name)(listed(subjects))
    content = splits_content(name, folds, listed(subjects))
    assert content["format_version"] == 1 + short
    assert [entry["train"] for entry in content["folds"]] == [list(fold.train) for fold in folds]
    assert read(content, subjects + "az") == folds  # nights that came later stay out


def test_splits_json_grows_as_the_corpus_does():
    def size(count):
        nights = listed(range(1000, 1000 + count))
        folds = splits.lono(nights)
        splits.check_overlap(folds, {night.id: night for night in nights}, ["id", "subject"])
        return len(json.dumps(splits_content("lono", folds, nights)))

    assert size(2000) < 2.1 * size(1000)
    nights = listed(range(3000))
    assert (
        "train"
        in splits_content("kfold", splits.kfold(nights, folds=10, seed=0), nights)["folds"][0]
    )


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("fold,subject,role\n0,e,test\n0,f,test", "no scored subject 'e', nor 1 more"),
        ("fold,subject,role\n0,a,tset", "line 2: there is no role 'tset'. Did you mean 'test'"),
        ("fold,subject,role\n0,a,test\n0,a,train", "line 3: a is test and train"),
        ("fold,subject,role\n0,a,test\n,b,test", "line 3: the fold is blank"),
        ("fold,subject,role\n0,a,train", "fold 0 has no test night"),
        ("fold,subject,role\n", "lists no fold"),
        ("fold,subject,use\n0,a,test\n1,a,train", "no column 'role'"),
        ("fold,person\n0,a", "no column 'subject'"),
        ("fold,subject\n0,a\n0,b\n0,c\n0,d", "no train night"),
        ([["a"]], "holds no folds"),
        ({"folds": [{"test_subjects": "a"}]}, "no list of names"),
        ({"folds": [{"test": ["n0"], "val_subjects": ["b"]}]}, "cannot have 'val_subjects'"),
        ({"folds": [{"test": ["n0"], "test_epochs": {}}]}, "whole nights"),
        ({"folds": [{"test": ["n0"], "train": ["n2"], "validation": ["n2"]}]}, "validates on n2"),
        ({"format_version": 3, "folds": [{}]}, "Upgrade"),
    ],
)
def test_a_faulty_file_is_refused_with_its_fault(read, content, why):
    with pytest.raises(SleepnetError, match=rf"folds\.(csv|json).*{why}"):
        read(content)


def test_missing_names_pass_only_when_allowed_and_with_a_warning(read):
    with pytest.warns(SleepnetWarning, match="subject 'e'"):
        assert read("fold,subject\n0,e\n0,d", allow_missing=True)[0].test == ("n4",)


def test_validation_nights_count_as_training_in_the_overlap_check(read):
    folds = read({"folds": [{"test": ["n0"], "validation": ["n0"]}]})
    with pytest.raises(SleepnetError, match="'n0' would be both"):
        splits.check_overlap(folds, {night.id: night for night in listed("aabcd")}, ["id"])
