"""Time Baum-Welch against hmmlearn's, and the HSMM against the length of its input."""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch
from hmmlearn import hmm
from peak_memory import peak_megabytes

import sleepnet
from sleepnet.analysis.sleepwake.naming import Levels
from sleepnet.analysis.sleepwake.recipes import find_recipe
from sleepnet.analysis.sleepwake.spectra import Measuring, measure
from sleepnet.cluster.hmm import GaussianHMM, train_hmm
from sleepnet.cluster.hsmm import fit_hsmm

NIGHT = "nights/sleep-edf/SC4001E0-PSG.edf"
ITERATIONS = 20


def seconds(work, device):
    start = time.perf_counter()
    work()
    torch.zeros(1, device=device).cpu()  # waits for the device
    return time.perf_counter() - start


def race_hmmlearn(features, device, repeats):
    """Both start from the same parameters and run the same number of iterations, in float64."""
    means = np.stack(
        [half.mean(0) for half in np.array_split(features[features[:, -1].argsort()], 2)]
    )
    start = [np.full(2, 0.5), 0.1 + 0.8 * np.eye(2), means, np.stack([np.cov(features.T)] * 2)]
    x, model = (
        torch.tensor(features, device=device),
        [torch.tensor(v, device=device) for v in start],
    )

    def ours():
        return train_hmm(GaussianHMM(*model), x, max_iterations=ITERATIONS, tolerance=0)[0]

    def theirs(implementation):
        options = {"init_params": "", "covars_prior": 0, "implementation": implementation}
        peer = hmm.GaussianHMM(2, "full", n_iter=ITERATIONS, tol=-np.inf, **options)
        peer.startprob_, peer.transmat_, peer.means_, peer.covars_ = (v.copy() for v in start)
        return peer.fit(features)

    np.testing.assert_allclose(ours().means.cpu(), theirs("log").means_, atol=1e-6)
    runs = [ours, lambda: theirs("log"), lambda: theirs("scaling")]
    own, log, scaling = np.median(
        [[seconds(run, device) for run in runs] for _ in range(repeats)], 0
    )
    print(
        f"HMM, {features.shape[0]} windows × {features.shape[1]} features, equal results: "
        f"{own:.3f} s; hmmlearn {log:.3f} s ({log / own:.1f}×), or with scaling {scaling:.3f} s "
        f"({scaling / own:.1f}×)"
    )


def hsmm_cost(features, preset, sweeps, device):
    """Seconds per sweep, and the memory that the fit adds to a new process."""
    recipe, x = find_recipe("hsmm", preset), torch.tensor(features, device=device)

    def fit(x):
        fit_hsmm(
            x, recipe.n_states, durations=recipe.durations, sweeps=sweeps, restarts=recipe.chains
        )

    fit(x[:300])
    before = peak_megabytes()
    return seconds(lambda: fit(x), device) / sweeps, peak_megabytes() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--lengths", type=int, nargs="*", default=[1, 2, 4, 8], help="× 22 h")
    parser.add_argument("--sweeps", type=int, default=10, help="for the growth with length")
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    recording = sleepnet.read_recording(args.data / NIGHT, channels=["Fpz-Cz"])
    spectrum = measure(recording, Measuring(), torch.device("cpu")).pooled()
    levels = Levels.of(spectrum).stacked()
    print(f"{torch.get_num_threads()} thread(s), {args.device}")
    for features in (spectrum, levels):
        race_hmmlearn(features, args.device, args.repeats)
    for preset, features in ((None, levels), ("sun", spectrum)) if args.lengths else ():
        options = {"preset": preset, "device": args.device}
        whole = seconds(lambda o=options: sleepnet.sleepwake(recording, **o), args.device)
        print(f"sleepwake, HSMM, preset {preset}, 22 h from the file: {whole:.1f} s")
        for times in args.lengths:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                job = (np.tile(features, (times, 1)), preset, args.sweeps, args.device)
                cost, memory = pool.submit(hsmm_cost, *job).result()
            print(
                f"  {22 * times:4} h: {1000 * cost:6.0f} ms a sweep, {memory:5.0f} MB; "
                f"per 22 h {1000 * cost / times:.0f} ms, {memory / times:.0f} MB"
            )


if __name__ == "__main__":
    main()
