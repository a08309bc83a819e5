"""Time Gabor power and the multitaper front-end against MNE, on one channel of a 22 h night."""

import copy

import numpy as np
import torch
from mne.time_frequency import psd_array_multitaper, tfr_array_morlet
from timing import CHANNEL, NIGHT, arguments, parse, race, seconds, show

from sleepnet import read_recording
from sleepnet.api.config import compose
from sleepnet.dsp.gabor import gabor_kernels, gabor_power, gabor_sigmas
from sleepnet.dsp.multitaper import dpss_tapers
from sleepnet.nn.frontends import Multitaper

SFREQ, DECIMATION = 100, 10


def check(ours, theirs):
    error = np.abs(ours.cpu().numpy() - theirs).max() / theirs.max()
    print(f"largest difference from MNE: {error:.1e} of the largest value")
    if not error < 1e-4:
        raise SystemExit("the outputs differ")


def matrix_peak(device):
    """FLOP/s of a large float32 product, by the faster of torch's two routes to one."""
    a = torch.randn(2048, 2048, device=device)
    image = a.reshape(1, 32, 64, 2048).permute(0, 3, 1, 2)
    routes = (lambda: a @ a, lambda: torch.conv2d(image, a[..., None, None]))
    return 2 * 2048**3 / min(seconds(route) for route in routes for _ in range(5))


def gabor(epochs, sigma_seconds, args):
    frequencies = torch.arange(1.0, 31, device=args.device)
    cycles = 2 * torch.pi * sigma_seconds * frequencies
    x = torch.tensor(epochs, dtype=torch.float32, device=args.device)
    taps = 2 * int(5 * sigma_seconds * SFREQ) + 1  # MNE cuts its wavelets at five deviations

    def ours():
        sigmas = gabor_sigmas(frequencies, cycles)
        kernels = gabor_kernels(frequencies, sigmas, SFREQ, (taps - 1) / SFREQ, zero_mean=False)
        return gabor_power(x, kernels * (2 / kernels.square().sum((0, 2), True)).sqrt(), DECIMATION)

    def theirs():
        bank = (frequencies.cpu().numpy(), cycles.cpu().numpy())
        options = {"zero_mean": False, "decim": DECIMATION, "output": "power"}
        return tfr_array_morlet(epochs[:, None], SFREQ, *bank, **options)[:, 0]

    check(ours(), theirs())
    own, other = race(ours, theirs, args.repeats)
    show(f"Gabor power, {taps} taps", "MNE", own, other)
    flops = 2 * x.numel() / DECIMATION * 2 * len(frequencies) * taps / own
    peak = matrix_peak(args.device)
    print(f"  {flops / peak:.0%} of the matrix-product peak of {peak / 1e9:.0f} GFLOP/s")


def multitaper(epochs, args):
    """The module that `frontend=multitaper` builds, against MNE's spectra of the same frames."""
    settings = dict(compose("train", ["frontend=multitaper"])["frontend"])
    del settings["_target_"]
    frontend = Multitaper(SFREQ, **settings).to(args.device)
    x = torch.tensor(epochs, dtype=torch.float32, device=args.device)
    window, hop = frontend.tapers.shape[1], frontend.stride
    padded = np.pad(epochs, ((0, 0), (window // 2, window // 2 - hop)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, window, 1)[:, ::hop]
    frames = frames.reshape(-1, window)  # copied here, so that MNE's time leaves it out
    bandwidth = 2 * settings["time_bandwidth"] * SFREQ / window
    bank = frontend.bank_logits.softmax(1).cpu().numpy()

    def theirs():
        options = {"bandwidth": bandwidth, "normalization": "full", "verbose": "error"}
        return psd_array_multitaper(frames, SFREQ, **options)[0]

    # MNE's tapers are periodic and weighted by their energy in the band. For the check alone the
    # module takes those; its work is the same.
    tapers, shares = dpss_tapers(window, settings["time_bandwidth"], periodic=True)
    like_mne = copy.deepcopy(frontend).cpu()
    like_mne.tapers, like_mne.taper_logits = tapers.float(), shares.log().float()
    pooled = theirs()[:, 1 : 1 + bank.shape[1]] @ bank.T
    check(like_mne(x.cpu()).exp().mT.flatten(0, 1), pooled)
    work = f"multitaper front-end, {len(tapers)} tapers, {len(frames)} frames"
    show(work, "MNE", *race(lambda: frontend(x), theirs, args.repeats))


if __name__ == "__main__":
    args = parse(arguments(__doc__))
    signal = read_recording(args.data / NIGHT, channels=[CHANNEL]).read()[0].astype(float)
    for sigma_seconds in (1 / (4 * np.pi), 1 / (2 * np.pi)):  # f / 2 cycles, and f cycles
        gabor(signal.reshape(-1, 30 * SFREQ), sigma_seconds, args)
    multitaper(signal.reshape(-1, 30 * SFREQ), args)
