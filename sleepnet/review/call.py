"""Scoring and correcting a night in the browser."""

import os
import sys
import threading
import webbrowser
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import torch

from sleepnet.api.adapt_labels import LabelSources, label_files, read_labels
from sleepnet.api.adapt_learner import Learner, fixed_epoch_seconds, starting_model
from sleepnet.api.adapt_results import Adaptation
from sleepnet.core import SleepnetError, option, warn
from sleepnet.dsp.device import resolve_device
from sleepnet.dsp.threads import torch_threads
from sleepnet.io.progress import say
from sleepnet.io.signals import SignalSource, pick_channels, read_recording
from sleepnet.review.server import listen, serving
from sleepnet.review.session import Session, written_paths
from sleepnet.review.sharing import SharedRecording
from sleepnet.review.store import LabelStore
from sleepnet.stagers.base import Stager


def review_night(
    recording: SignalSource,
    labels: "LabelSources | None" = None,
    *,
    model: str | Path | Stager | None = None,
    pretrained: bool = True,
    format: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    out: str | Path = ".",
    port: int = 0,
    browser: bool = True,
    blind: bool = False,
    trust: bool = False,
    device: str = "cpu",
) -> Adaptation | None:
    """Score a recording on a local page, while a model learns the rest of it from each label.

    It prints the page's address, and returns when you press Finish there or interrupt it here.
    Each label goes into STEM.labels.csv at once, and the same call takes up the work again.

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        A file, the consecutive files of one recording, or signals that are already open.
    labels : path or Hypnogram, or a list of them, optional
        Scoring to go on from or to correct, whole or in part. It counts as your own.
    model : path or Stager, optional
        The model to start from; by default the built-in one.
    pretrained : bool
        Without `model`, whether to start from the built-in one or from none.
    format, column, mapping : optional
        How to read `labels`, as in `read_hypnogram`.
    channels : list of str, optional
        The channels or derivations that the model learns from. The page can show all others too.
    sfreq : float, optional
        Sampling rate in Hz, for files that do not state one.
    unit : str, optional
        Unit of the stored values ("V", "mV" or "uV"), where the file's is missing or wrong.
    out : str or Path
        The folder for STEM.labels.csv, the files of `adapt`, and export/ with EDF+ and BIDS.
    port : int
        The port on 127.0.0.1; 0 picks a free one.
    browser : bool
        Whether to open the page, besides printing its address.
    blind : bool
        Whether the page opens with the model's opinion hidden.
    trust : bool
        Whether `model` may import classes from outside sleepnet.
    device : str
        A torch device for `model`, such as "cuda".

    Returns
    -------
    Adaptation or None
        What `adapt` makes of your labels; None if no epoch is scored.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, _ = simulate_night(seed=0, n_epochs=120)
    >>> result = sleepnet.review_night(recording, out="work")  # doctest: +SKIP
    http://127.0.0.1:.../
    """
    out = Path(out)
    resolve_device(device)
    shared = SharedRecording(read_recording(recording, sfreq=sfreq, unit=unit))
    inputs = [*shared.recording.files, *label_files(labels)]
    inputs += [Path(model)] if isinstance(model, str | os.PathLike) else []
    _require_inputs_spared(inputs, out, shared.recording.name)
    picked = pick_channels(shared.recording, channels)
    start = starting_model(model, pretrained, trust, device)
    seconds, given = fixed_epoch_seconds(start), None
    if labels is not None:
        given = read_labels(labels, picked, seconds, format=format, column=column, mapping=mapping)
        _warn_of_predictions(label_files(labels))
    with ExitStack() as stack:
        listener = stack.enter_context(listen(port))
        grid = (given.epoch_seconds, given.n_stages) if given else (seconds, None)
        store = stack.enter_context(closing(LabelStore(out, picked, *grid)))
        if given:
            store.add(given)
        if blind:
            store.remember(view=store.notes.view | {"blind": True})
        # The model leaves one core to the page and the browser.
        stack.enter_context(torch_threads(max(torch.get_num_threads() - 1, 1)))
        # Unless channels are named, a model chooses its own among all of the file's.
        offered, own = (picked if channels else shared.recording), store.labels
        learner = partial(Learner, offered, start, bool(channels), own.epoch_seconds, own.n_stages)
        session = Session(picked, store, learner)
        stack.callback(session.learning.close)
        stack.callback(shared.close)
        with serving(session, listener) as address, suppress(KeyboardInterrupt):
            print(address, flush=True)
            say(f"Each label is kept in {store.path}. End with Finish on the page, or Ctrl-C here.")
            if browser:
                _open_browser(address)
            while not session.finished.wait(0.5):  # Windows cannot interrupt an endless wait
                pass
        if store.labels.scored.any() and not session.is_saved:
            say("Writing the results. The labels are on disk already, so Ctrl-C loses none.")
            session.save()
        say(f"The results are in {out}." if session.is_saved else "No epoch is scored.")
        return session.result if session.is_saved else None


def _require_inputs_spared(inputs: Sequence[Path], out: Path, stem: str) -> None:
    labels_file, *results = (path.resolve() for path in written_paths(out, stem))
    elsewhere = f"choose another folder with {option('out')}."
    for path in inputs:
        if path.resolve() == labels_file:
            raise SleepnetError(
                f"{path}: is an input, and scoring would replace it. To go on with an earlier "
                f"review, leave out {option('labels')}; else {elsewhere}"
            )
        if any(path.resolve().is_relative_to(result) for result in results):
            raise SleepnetError(f"{path}: is an input that a result would replace, so {elsewhere}")


def _warn_of_predictions(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.name.endswith(".stages.csv"):
            warn(
                f"{path}: is named like a model's output, but each stage in it now counts as your "
                f"own label. To correct a model, give it with {option('model')} instead."
            )


def _open_browser(address: str) -> None:
    # Without a display, Python would start a text browser in this terminal.
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        say("There is no display here. Forward the port with ssh -L, and open the address.")
    else:  # some browsers return only when they are closed
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
