"""The pass over a whole recording that finds its scale, spectra and flags."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Hypnogram, SleepnetError, Stage, warn
from sleepnet.data.night import Night
from sleepnet.data.preprocess import quality
from sleepnet.data.preprocess.chunks import Chunk, Preprocessor
from sleepnet.data.preprocess.non_eeg import faint_epochs
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.artefacts import bad_channels
from sleepnet.dsp.scaling import SPECTRUM_FREQUENCIES, epoch_spectra, robust_scale
from sleepnet.dsp.threads import in_parallel

_EPOCHS_PER_PIECE = 128
_SAMPLES_AT_ONCE = 2**20


def unscored(n_epochs: int, settings: Preprocessing) -> Hypnogram:
    return Hypnogram(np.full(n_epochs, Stage.UNSCORED, np.int8), settings.epoch_seconds)


@dataclass(frozen=True, eq=False)
class Summary:
    """The fields of a `Night` that are known only once all of it has been seen."""

    usable: NDArray[np.bool_]
    suspect: NDArray[np.bool_]
    scale: NDArray[np.float64]
    spectra: NDArray[np.float32]
    notices: tuple[str, ...] = ()


def summarise(
    preprocessor: Preprocessor, settings: Preprocessing, source: str, keep: Callable[[Chunk], None]
) -> Summary:
    """Go through the recording once, handing each unscaled chunk to `keep`."""
    channels = preprocessor.channels
    shape = (len(channels), preprocessor.n_windows)
    spectra = torch.empty(*shape, len(SPECTRUM_FREQUENCIES), dtype=torch.float32, device="cpu")
    usable, suspect = (spectra.new_empty(shape, dtype=torch.bool) for _ in range(2))
    slow = [row for row, c in enumerate(channels) if c.sfreq < quality.SLOWEST_WAVEFORM_HZ]
    levels = spectra.new_empty(len(slow), shape[1])
    for chunk in preprocessor:
        keep(chunk)
        span = slice(chunk.first_window, chunk.first_window + chunk.signal.shape[1])
        epochs = chunk.signal.flatten(0, 1).split(_EPOCHS_PER_PIECE)
        found = torch.cat(in_parallel(partial(epoch_spectra, sfreq=settings.sfreq), epochs))
        spectra[:, span] = found.unflatten(0, chunk.signal.shape[:2])
        usable[:, span], suspect[:, span] = chunk.usable, chunk.suspect
        levels[:, span] = chunk.signal[slow].abs().mean(-1)
    finite = spectra.sum(-1).isfinite()  # not for values so large that their power overflows
    usable &= finite
    brain = torch.tensor([channel.type in BRAIN_TYPES for channel in channels], device="cpu")
    faint, too_faint = faint_epochs(
        spectra.mean(-1).numpy(),
        (usable & brain[:, None]).numpy(),
        [channel.name for channel in channels],
        settings.epoch_seconds,
    )
    usable &= ~torch.from_numpy(faint)
    preprocessor.mask_auxiliary(usable)
    if settings.artefacts == "luster":
        usable[brain] &= ~bad_channels(usable[brain])[:, None]
    not_eeg = torch.from_numpy(preprocessor.screen.affected)
    if not (usable.any() or not_eeg.any()):
        raise SleepnetError(
            f"{source}: every epoch of {', '.join(c.name for c in channels)} is flat, missing or "
            "rejected. Pick other channels; `sleepnet inspect` lists them."
        )
    # A channel without any EEG still gets a scale, so that its gain changes nothing either.
    measured = usable | (finite & (not_eeg & ~usable.any(-1))[:, None])
    scale = robust_scale(spectra, measured).double()
    for row, level in zip(slow, levels, strict=True):
        scale[row] = float(level[usable[row]].median().nan_to_num()) or 1.0
    suspect[brain] |= torch.from_numpy(
        quality.outlying((scale * usable.any(-1))[brain].numpy())[:, None]
    )
    if settings.scaling == "none":
        scale = torch.ones_like(scale)
    spectra -= 2 * scale.log().float()[:, None, None]
    notices = (*preprocessor.screen.notices, *too_faint)
    suspect &= usable
    return Summary(usable.numpy(), suspect.numpy(), scale.numpy(), spectra.numpy(), notices)


def summarise_into(
    file: IO[bytes], preprocessor: Preprocessor, settings: Preprocessing, source: str
) -> Summary:
    """As `summarise`, writing the scaled float32 signal from the file's present position on."""
    origin, epochs, samples = file.tell(), preprocessor.n_windows, preprocessor.samples

    def keep(chunk: Chunk) -> None:
        for row, values in enumerate(chunk.signal.numpy()):
            file.seek(origin + 4 * samples * (row * epochs + chunk.first_window))
            file.write(values.data)

    summary = summarise(preprocessor, settings, source, keep)
    file.seek(origin)
    for scale in summary.scale.astype(np.float32):
        for start in range(0, epochs * samples, _SAMPLES_AT_ONCE):
            block = file.read(4 * min(_SAMPLES_AT_ONCE, epochs * samples - start))
            file.seek(-len(block), os.SEEK_CUR)
            file.write((np.frombuffer(block, np.float32) / scale).data)
    file.flush()
    return summary


def warn_of_left_out(night: Night, source: str) -> None:
    for notice in night.notices:
        warn(f"{source}: {notice}")
    dead = np.array(night.channel_names)[~night.usable.any(axis=1)]
    if len(dead):
        reasons = "flat, missing, not EEG or rejected"
        warn(f"{source}: not used, as {reasons} throughout: {', '.join(dead)}.")
