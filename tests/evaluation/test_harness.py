from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from sleepnet.core import Hypnogram, SleepnetError, SleepnetWarning
from sleepnet.evaluation.folds import FoldResult
from sleepnet.evaluation.harness import Store, run_plan
from sleepnet.evaluation.plan import make_plan
from sleepnet.evaluation.protocols import PROTOCOLS
from tests.evaluation.stagers import NearestEpoch
from tests.nights import make_night

SETTINGS = {"folds": 2, "seed": 0, "test": None, "test_share": 0.5}
SETTINGS |= {"shares": [0.1, 0.3], "share": 0.3}


@pytest.fixture(scope="module")
def nights():
    return [replace(make_night(n, subject=n // 2), corpus=f"c{n // 4}") for n in range(8)]


def run(nights, name="lono", stager=NearestEpoch, store=None, **settings):
    return run_plan(make_plan(nights, {"name": name, **SETTINGS, **settings}), stager, store)


def shuffled(nights):
    random = np.random.default_rng(0)
    return [n.with_hypnogram(Hypnogram(random.permutation(n.hypnogram.stages))) for n in nights]


@pytest.mark.parametrize("name", [n for n in PROTOCOLS if not PROTOCOLS[n].leaks and n != "file"])
def test_shuffled_labels_give_kappa_near_zero_and_true_labels_do_not(nights, name):
    metrics = run(shuffled(nights), name).metrics
    assert abs(metrics["pooled"]["kappa"]) < 0.1
    assert all(abs(point["pooled_kappa"]) < 0.1 for point in metrics.get("few_label", ()))
    assert run(nights, name).metrics["pooled"]["kappa"] > 0.3


def test_the_shuffle_check_would_notice_a_leak(nights):
    labels = shuffled(nights)
    plan = make_plan(labels, {"name": "lono"})
    leaking = [replace(fold, train=(*fold.train, *fold.test)) for fold in plan.folds]
    assert run_plan(replace(plan, folds=leaking), NearestEpoch).metrics["pooled"]["kappa"] == 1


def test_figures_equal_scikit_learn_on_the_predictions(nights):
    outcome = run(nights, "kfold")
    assert [row["id"] for row in outcome.metrics["nights"]] == [night.id for night in nights]
    pairs = [
        np.stack([night.hypnogram.stages, predicted.stages])[:, night.hypnogram.scored]
        for night, predicted in zip(nights, outcome.predictions, strict=True)
    ]
    kappas = [cohen_kappa_score(*pair) for pair in pairs]
    assert [row["kappa"] for row in outcome.metrics["nights"]] == pytest.approx(kappas)
    assert outcome.metrics["mean_kappa"] == pytest.approx(np.mean(kappas))
    pooled = outcome.metrics["pooled"]
    assert pooled["kappa"] == pytest.approx(cohen_kappa_score(*np.hstack(pairs)))
    assert pooled["intervals"]["kappa"][0] < pooled["kappa"] < pooled["intervals"]["kappa"][1]


def test_the_random_epoch_split_says_that_it_leaks_and_scores_test_epochs_alone(nights):
    metrics = run(shuffled(nights), "leaky_random_epochs", test_share=0.25).metrics
    assert metrics["protocol"]["leaks"]
    assert "leaks" in metrics["notices"][0]
    assert metrics["pooled"]["epochs"] == pytest.approx(240, abs=8)
    assert metrics["pooled"]["kappa"] < 0.15
    assert metrics["sleep_measures"] == {}


def test_few_label_shows_the_stated_labels_and_never_a_test_epoch(nights):
    given = []

    class Watched(NearestEpoch):
        def _fit(self, nights, workdir):
            given.append(np.flatnonzero(nights[0].hypnogram.scored).tolist())
            super()._fit(nights, workdir)

    outcome = run(nights[:1], "few_label", Watched)
    (fold,) = outcome.splits["folds"]
    tested = set(fold["test_epochs"][nights[0].id])
    assert not any(tested.intersection(epochs) for epochs in given)
    assert all(list(epochs) in given for epochs in fold["shown_epochs"].values())
    curve = outcome.metrics["few_label"]
    assert [(p["choice"], p["labels_per_night"], p["test_epochs"]) for p in curve] == [
        (choice, count, len(tested)) for choice in ("even", "active") for count in (12, 36)
    ]
    assert curve[1]["pooled_kappa"] == outcome.metrics["pooled"]["kappa"]
    assert np.abs(np.subtract(fold["shown_epochs"]["even 0.1"], range(5, 120, 10))).max() <= 4


def test_few_label_refuses_a_share_that_would_need_test_epochs(nights):
    with pytest.raises(SleepnetError, match="test_share"):
        run(nights[:1], "few_label", shares=[0.7])


@pytest.fixture
def counting():
    class Counting(NearestEpoch):
        workdirs, crash_at = [], None

        def _fit(self, nights, workdir):
            self.workdirs.append(workdir)
            if len(self.workdirs) == self.crash_at:
                raise KeyboardInterrupt
            super()._fit(nights, workdir)

    return Counting


def test_a_crash_keeps_finished_folds_and_the_broken_one_gets_its_folder_back(
    nights, counting, tmp_path
):
    counting.crash_at = 3
    with pytest.raises(KeyboardInterrupt):
        run(nights, "loso", counting, Store(tmp_path, "a"))
    resumed = run(nights, "loso", counting, Store(tmp_path, "a"))
    assert (len(counting.workdirs), len(set(counting.workdirs))) == (5, 4)
    assert counting.workdirs[2] == counting.workdirs[3]
    assert resumed.metrics["nights"] == run(nights, "loso").metrics["nights"]


@pytest.mark.parametrize("change", ["recipe", "label", "sample", "weight"])
def test_a_change_is_never_answered_from_stored_folds(nights, counting, tmp_path, change):
    first, second = nights[:2]
    run([first, second], "lono", counting, Store(tmp_path, "a"))
    signal = first.signal.copy()
    signal[0, -1, -1] += 1
    changed = {
        "label": first.keep_labels(slice(1, None)),
        "sample": replace(first, signal=signal),
        "weight": replace(first, weight=2.0),
    }.get(change, first)
    run([changed, second], "lono", counting, Store(tmp_path, "b" if change == "recipe" else "a"))
    assert len(set(counting.workdirs)) == 4


def test_a_damaged_fold_runs_again(nights, counting, tmp_path):
    run(nights[:2], "lono", counting, Store(tmp_path, "a"))
    path = counting.workdirs[1] / "result.npz"
    path.write_bytes(path.read_bytes()[:200])
    with pytest.warns(SleepnetWarning, match="runs again"):
        run(nights[:2], "lono", counting, Store(tmp_path, "a"))
    assert counting.workdirs[2:] == [path.parent]


def test_a_fold_cut_short_runs_again_but_can_be_merged(nights, counting, tmp_path):
    job, merged = (
        Store(tmp_path / "job", "a"),
        Store(tmp_path / "all", "a", jobs=[tmp_path / "job"]),
    )
    counting.cut_short = True
    for store in (job, merged):
        with pytest.warns(SleepnetWarning, match="2 of 2 folds, so these figures are provisional"):
            run(nights[:2], "lono", counting, store)
    counting.cut_short = False
    for store in (job, job, merged):
        assert run(nights[:2], "lono", counting, store).metrics["notices"] == []
    assert counting.workdirs[2:] == counting.workdirs[:2]


def test_merging_jobs_never_trains_a_missing_fold(nights, counting, tmp_path):
    run(nights[:2], "lono", counting, Store(tmp_path / "job", "a"), fold=0)
    with pytest.raises(SleepnetError, match="no job holds fold 1"):
        run(nights[:2], "lono", counting, Store(tmp_path / "all", "a", jobs=[tmp_path / "job"]))
    assert len(counting.workdirs) == 1


def test_a_stored_fold_keeps_columns_and_needs_no_probabilities(tmp_path):
    rules = np.array(["alpha", "spindle"], dtype=object)
    staged = Hypnogram(np.array([0, 2]), 20.0, n_stages=3, columns={"rule": rules})
    FoldResult({"night": staged}, None, 1.0, 2.0).save(tmp_path)
    back = FoldResult.load(tmp_path).predictions["night"]
    assert (back.labels, back.epoch_seconds, back.probabilities) == (["W", "NREM"], 20, None)
    assert back.columns["rule"].tolist() == ["alpha", "spindle"]


def test_unscored_nights_are_named_and_a_missing_fold_is_refused(nights):
    with pytest.warns(SleepnetWarning, match=nights[2].id):
        assert len(run([*nights[:2], nights[2].without_labels()]).nights) == 2
    with pytest.raises(SleepnetError, match="from 0 to 7"):
        run(nights, fold=8)
