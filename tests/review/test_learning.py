import threading
from types import SimpleNamespace

from sleepnet.core import Hypnogram
from sleepnet.review import learning


def test_no_refit_changes_a_borrowed_model_and_outdated_labels_are_skipped(monkeypatch):
    monkeypatch.setattr(learning, "_spectrogram_png", lambda _: b"")
    first, *others, last = (Hypnogram([stage]) for stage in range(5))
    fitted, caught_up = [], threading.Event()

    def predict(labels):
        fitted.append(labels)
        if labels is last:
            caught_up.set()
        return labels

    learner = SimpleNamespace(night=None, predict=predict, suggest=lambda *_: [])
    following = learning.Learning(lambda: learner, first)
    with following.borrowed():
        for labels in (*others, last):
            following.follow(labels)
        assert not caught_up.wait(0.2) and len(fitted) == 1
    assert caught_up.wait(60)
    following.close()
    assert following.opinion.labels is last and len(fitted) <= 3
