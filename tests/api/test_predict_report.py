from dataclasses import replace

import numpy as np
import pytest

from sleepnet.api.predict_report import prediction_page
from sleepnet.core import Hypnogram
from sleepnet.evaluation.reports.evaluation import MAX_NIGHT_FIGURES, evaluation_page
from sleepnet.evaluation.results import summarise
from sleepnet.report.night_figure import night_figure
from tests.nights import make_night


@pytest.fixture(scope="module")
def night():
    return make_night(0, n_epochs=40)


def staged(classes, doubtful=slice(0)):
    probabilities = 0.9 * np.eye(5)[classes] + 0.02
    probabilities[doubtful] = 0.25 * probabilities[doubtful] + 0.15
    return Hypnogram.from_probabilities(probabilities)


def test_doubt_bad_signal_and_disagreement_are_marked_where_they_are(night):
    suspect = np.zeros_like(night.suspect)
    suspect[0, 20:24] = True
    classes = np.full(40, 2)
    classes[30] = 0
    marked = replace(night, suspect=suspect, usable=np.ones_like(suspect))
    axes = night_figure(marked, staged(classes, slice(4, 10)), Hypnogram(np.full(40, 2))).axes[-1]
    minutes = [
        [(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in marks.get_paths()]
        for marks in axes.collections[-3:]
    ]
    assert minutes == [[(2, 5)], [(10, 12)], [(15, 15.5)]]
    labels = [text.get_text().split()[0] for text in axes.get_legend().get_texts()]
    assert labels == ["doubtful", "bad", "disagreement"]


def test_names_stay_text_and_a_night_without_signal_still_gets_a_page(night):
    empty = replace(night, id="<b>$x^$", usable=np.zeros_like(night.usable))
    html = prediction_page(empty, Hypnogram(np.full(40, -1)), notices=["<i>"]).html()
    assert "&lt;b&gt;$x^$" in html
    assert "<i>" not in html
    assert "Not staged: 40" in html


def test_many_nights_are_all_listed_but_few_are_drawn(night):
    nights = [replace(night, id=f"night{n}", subject=f"s{n // 2}") for n in range(200)]
    predictions = [staged(np.roll(night.hypnogram.classes, n % 7)) for n in range(200)]
    html = evaluation_page(summarise(nights, predictions), nights, predictions).html()
    assert all(f"<td>night{n}</td>" in html for n in range(200))
    assert html.count("<figcaption>night") == MAX_NIGHT_FIGURES
    assert len(html) < 3e6
    for words in ("This data is simulated", "Reliability", "Bland-Altman"):
        assert words in html
    assert html.count(" src=") == html.count(' src="data:')


def test_real_data_is_not_called_simulated_and_one_stage_gives_no_kappa(night):
    nights = [replace(night, simulated=False).with_hypnogram(Hypnogram(np.full(40, 2)))]
    predictions = [Hypnogram(np.full(40, 2))]
    summary = summarise(nights, predictions)
    assert (summary["mean_kappa"], summary["calibration"]) == (None, None)
    assert "simulated" not in evaluation_page(summary, nights, predictions).html()
