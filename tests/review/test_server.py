"""The Python call and its routes, asked over HTTP on 127.0.0.1."""

import base64
import queue
import socket
import time
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import pytest

from sleepnet import adapt, predict, train
from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.corpora.manifest import read_manifest
from sleepnet.data.settings import Preprocessing
from sleepnet.io.hypnograms import read_hypnogram, write_hypnogram
from sleepnet.review.call import review_night
from sleepnet.stagers.fewshot import refit
from tests.networks import TINY_CORPUS

READING = ("", "main.js", "api/setup", "api/state", "api/spectrogram", "api/traces?epoch=0")
CHANGING = ("score", "undo", "redo", "view", "save", "finish")


@contextmanager
def reviewing(*arguments, **options):
    """Yields a client at the address that the browser would be sent to, and the call's future."""
    addresses = queue.Queue()
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setattr(webbrowser, "open", addresses.put)
        patch.setenv("BROWSER", "any")
        call = pool.submit(review_night, *arguments, **options)
        call.add_done_callback(lambda _: addresses.put(None))
        address = addresses.get(timeout=120) or call.result()
        with httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
            try:
                yield client, call
            finally:
                with suppress(httpx.TransportError):
                    client.post("api/finish", json={})


def settled(client):
    while (state := client.get("api/state").json())["busy"]:
        time.sleep(0.02)
    return state


def classes(packed):
    return np.frombuffer(base64.b64decode(packed), "i1")


@pytest.fixture(scope="module")
def client(night_file, tmp_path_factory):
    with reviewing(night_file[0], out=tmp_path_factory.mktemp("out")) as (running, _):
        yield running


def test_nothing_is_answered_without_the_whole_token(client):
    token = client.base_url.path.strip("/")
    assert client.base_url.host == "127.0.0.1" and len(token) >= 32
    for wrong in ("/", f"/{token[:-1]}/", f"/{token}x/", "/é/"):
        base = client.base_url.join(wrong)
        answers = [client.get(base.join(path)) for path in READING]
        answers += [client.post(base.join(f"api/{name}"), json={}) for name in CHANGING]
        assert {answer.status_code for answer in answers} == {403}
        assert not any(token in answer.text for answer in answers)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "example.test"}, 403),
        ({"Host": "127.0.0.1.example.test"}, 403),
        ({"Origin": "http://example.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 204),  # as through SSH
    ],
)
def test_host_and_origin_are_checked(client, headers, status):
    assert client.post("api/view", json={}, headers=headers).status_code == status


@pytest.mark.parametrize("path", ["server.py", "%2e%2e/server.py", "api/%2e%2e%2fstyle.css"])
def test_no_route_takes_a_path(client, path):
    assert client.get(path).status_code == 404


def test_the_page_loads_nothing_foreign_and_learns_no_patient_field(client):
    assert "default-src 'self'" in client.get("").headers["content-security-policy"]
    setup = client.get("api/setup")
    assert setup.json()["clock"] == 22.5 * 3600
    assert not any(field in setup.text for field in ("Jane", "P-17", "2021-", "02.03.21"))


@pytest.mark.parametrize(
    "body",
    [
        b'{"epoch": 60, "label": 0, "was": -1}',
        b'{"epoch": -1, "label": 0, "was": -1}',
        b'{"epoch": 1.5, "label": 0, "was": -1}',
        b'{"epoch": 1, "label": 5, "was": -1}',
        b'{"epoch": 1, "label": true, "was": -1}',
        b'{"epoch": 1, "label": 0}',
        b"[1]",
        b"\xff",
    ],
)
def test_a_bad_label_is_refused(client, body):
    assert client.post("api/score", content=body).status_code == 400
    assert (classes(client.get("api/state").json()["labels"]) == -1).all()


def test_a_taken_port_is_named(night_file, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SleepnetError, match=f"Cannot serve on port {port}"):
            review_night(night_file[0], out=tmp_path, port=port)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["night.stages.csv", "night.labels.csv", "export/night.labels.edf"]
)
def test_an_input_in_the_place_of_a_result_is_refused(night_file, tmp_path, name):
    path, truth = night_file
    write_hypnogram(truth, tmp_path / name)
    with pytest.raises(SleepnetError, match="would replace"):
        review_night(path, tmp_path / name, out=tmp_path)


def test_scoring_goes_on_when_the_model_fails(night_file, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise SleepnetError("no luck")

    monkeypatch.setattr("sleepnet.review.call.Learner", fail)
    with reviewing(night_file[0], out=tmp_path) as (client, call):
        assert settled(client)["problem"] == "no luck"
        assert client.post("api/score", json={"epoch": 4, "label": 3, "was": -1}).is_success
        assert client.post("api/finish", json={}).json() == {"error": "no luck"}
    assert read_hypnogram(tmp_path / "night.labels.csv").labels[4] == "N3"
    assert read_hypnogram(tmp_path / "export/night.labels.edf").labels[4] == "N3"
    assert str(call.exception()) == "no luck"


def test_predictions_given_as_labels_are_warned_of(night_file, tmp_path):
    path, truth = night_file
    write_hypnogram(truth, tmp_path / "night.stages.csv")
    with pytest.raises(SleepnetWarning, match="counts as your own label"):
        review_night(path, tmp_path / "night.stages.csv", out=tmp_path / "out")


def test_finishing_without_labels_does_not_wait_for_the_model(night_file, tmp_path, monkeypatch):
    def read_for_ever(recording, *_):
        while True:
            recording.read([0], 0, 100)

    monkeypatch.setattr("sleepnet.review.call.Learner", read_for_ever)
    with reviewing(night_file[0], out=tmp_path) as (client, call):
        assert client.get("api/traces?epoch=3&channels=0").is_success
    assert call.result() is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*No epoch is labelled")
def test_the_model_follows_the_labels_and_the_results_are_those_of_adapt(night_file, tmp_path):
    (path, truth), out = night_file, tmp_path / "out"
    write_hypnogram(truth.placed(0, 10), tmp_path / "first.edf")
    with reviewing(path, tmp_path / "first.edf", out=out) as (client, call):
        before, hits = settled(client)["model"], []
        for _ in range(4):
            model = settled(client)["model"]
            epoch = model["suggested"][0]
            label = int(truth.classes[epoch])
            hits.append(classes(model["classes"])[epoch] == label)
            client.post("api/score", json={"epoch": epoch, "label": label, "was": -1})
        state = settled(client)
    labels, result = read_hypnogram(out / "night.labels.csv"), call.result()
    assert state["foresight"] == hits and labels.scored.sum() == 14
    changed = classes(state["model"]["percent"]) != classes(before["percent"])
    assert changed.reshape(-1, 5)[~labels.scored].any()
    assert result.hypnogram.classes.tolist() == classes(state["model"]["classes"]).tolist()

    adapt(path, out / "night.labels.csv", out=tmp_path / "adapt")
    for name in ("night.stages.csv", "night.review.csv"):
        assert (out / name).read_text() == (tmp_path / "adapt" / name).read_text()
    assert (out / "night.report.html").is_file() and (out / "model/model.json").is_file()
    for kind, own in (("labels", labels), ("stages", result.hypnogram)):
        for name in (f"night.{kind}.edf", f"night_desc-{kind}_events.tsv"):
            assert read_hypnogram(out / "export" / name).placed(0, 60).labels == own.labels

    manifest = tmp_path / "manifest.csv"
    manifest.write_text(f"recording,hypnogram,subject\n{path},out/night.labels.csv,a\n")
    (night,) = load_nights(read_manifest(manifest), Preprocessing())
    assert night.hypnogram.labels == labels.labels


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*No epoch is labelled")
def test_a_saved_model_sets_the_pages_and_the_first_opinion(night_file, tmp_path):
    model = train(*TINY_CORPUS, "model=rules", "preprocessing.epoch_seconds=20").model
    with reviewing(night_file[0], model=model, out=tmp_path) as (client, call):
        assert client.get("api/setup").json()["epochSeconds"] == 20
        first = classes(settled(client)["model"]["classes"])
        client.post("api/score", json={"epoch": 89, "label": 4, "was": -1})
    plain = predict(model, night_file[0])
    assert first.tolist() == refit(plain.night, plain.hypnogram).classes.tolist()
    assert call.result().hypnogram.labels[89:] == ["REM"]
