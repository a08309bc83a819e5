"""Staging a recording with no model of one's own and no labels."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from sleepnet.api.predict import Prediction, predict
from sleepnet.io.signals import SignalSource
from sleepnet.stagers import builtin
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import load_model


def stage(
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    refit: bool = True,
    out: str | Path | None = None,
    report: bool = True,
    device: str = "cpu",
) -> Prediction:
    """Stage one recording with the built-in model, fitted to that recording without labels.

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        At any rate and gain. Several paths are consecutive parts of one recording.
    channels : list of str, optional
        Channels or derivations; by default every EEG, ECoG and sEEG channel. EOG and EMG are
        used only when named here, beside one of those.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    unit : {"V", "mV", "uV"}, optional
        The unit of the stored values, for a file that states none or a wrong one.
    refit : bool
        False gives the network's own stages.
    out : str or Path, optional
        The folder for STEM.stages.csv and STEM.report.html.
    report : bool
        False writes the stages alone, which is faster.
    device : str
        A torch device, such as "cuda".

    Returns
    -------
    Prediction
        The `hypnogram` with its probabilities, as a table, a figure and a report.

    Notes
    -----
    The model learned from simulated sleep. Its card, docs/builtin.md, says where it fails.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, _ = simulate_night(seed=0, n_epochs=120)
    >>> sleepnet.stage(recording).hypnogram.probabilities.shape
    (120, 5)
    """
    return predict(
        _model(device),
        recording,
        channels=channels,
        sfreq=sfreq,
        unit=unit,
        refit=refit,
        out=out,
        report=report,
    )


@cache
def _model(device: str) -> Stager:
    return load_model(builtin.NAME, device=device)
