"""Agreement of `sleepnet stage` with the scorers of the real recordings, and its blindness to gain.

--model measures another model in the same way, and --no-refit the model alone.
"""

import argparse
import warnings

import numpy as np
from real_nights import dreams_excerpts, read_pair, real_nights, sc4001
from timing import arguments, parse

import sleepnet
from sleepnet.core import Recording, SleepnetWarning, Stage
from sleepnet.data.corpora.opening import trim_wake
from sleepnet.metrics.agreement import cohen_kappa


def kappa(scored, staged):
    """An epoch that was given no stage counts as an error."""
    truth = scored.stages[: len(staged)]
    found = np.where(staged < 0, (truth + 1) % 5, staged)
    return cohen_kappa(truth[truth >= 0], found[truth >= 0])


def remade(recording, gain=1.0, epochs=None):
    values, rate = recording.read() * gain, recording.channels[0].sfreq
    if epochs is not None:
        size = round(30 * rate)
        values = values[:, (epochs[:, None] * size + np.arange(size)).ravel()]
    return Recording.from_array(values, rate)


def show(name, values):
    print(f"{name}:", *(f"{value:.3f}" for value in values), f"mean {np.mean(values):.3f}")


def whole_nights(data, stage):
    pairs = real_nights(data)
    staged = {name: stage(recording) for name, (recording, _) in pairs.items()}
    show(", ".join(pairs), [kappa(pairs[name][1], staged[name]) for name in pairs])
    truth = np.concatenate([pairs[name][1].stages[: len(staged[name])] for name in pairs])
    found = np.concatenate(list(staged.values()))
    right = [((truth == x) & (found == x)).sum() for x in range(5)]
    show(
        "F1, W to REM", [2 * right[x] / ((truth == x).sum() + (found == x).sum()) for x in range(5)]
    )
    for name in ("SC4001", "UCD018"):
        first = [np.argmax(x == Stage.REM) for x in (pairs[name][1].stages, staged[name])]
        print(f"{name}: first REM {(first[0] - first[1]) / 2:g} min before the scorer's")
    changed = [
        (stage(remade(pairs[name][0], gain)) != staged[name]).sum()
        for name in pairs
        for gain in (0.01, 1000)
    ]
    print(f"gains of 0.01 and 1000 changed {sum(changed)} stages")
    recording, scored = sc4001(data, "Pz-Oz")
    print(f"SC4001, Pz-Oz: {kappa(scored, stage(recording)):.3f}")
    recording, scored = sc4001(data, "Fpz-Cz", False)
    day = stage(recording)
    whole, night = (kappa(x, day) for x in (scored, trim_wake(scored, 30)))
    print(f"SC4001, 22 h: {whole:.3f}; of that, the night: {night:.3f}")


def wake_and_deep(data, stage):
    rows = []
    for path in sorted((data / "wake-deep").glob("*.edf")):
        recording, scored = read_pair(path, path.with_suffix(".txt"))
        staged, awake = stage(recording), np.flatnonzero(scored.stages == Stage.W)
        shares = [np.mean(staged[scored.stages == x] == x) for x in (Stage.W, Stage.N3)]
        rows.append([*shares, np.mean(stage(remade(recording, epochs=awake)) == Stage.W)])
    for name, values in zip(("W as W", "N3 as N3", "wake alone"), np.transpose(rows), strict=True):
        print(f"wake-deep, {name}: mean {values.mean():.3f}, lowest {values.min():.3f}")


def intracranial(data, stage):
    paths = sorted((data / "ieeg").glob("*.edf"))
    pairs = [read_pair(path, path.with_suffix(".txt")) for path in paths]
    scored = sleepnet.Hypnogram(np.concatenate([labels.stages for _, labels in pairs]))
    staged = np.concatenate([stage(recording) for recording, _ in pairs])
    print(f"shuffled intracranial clips, pooled: {kappa(scored, staged):.3f}")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--model", default="builtin")
    parser.add_argument("--refit", action=argparse.BooleanOptionalAction, default=True)
    args = parse(parser)
    warnings.simplefilter("ignore", SleepnetWarning)
    model = sleepnet.load_model(args.model, device=args.device)

    def stage(recording):
        return sleepnet.predict(model, recording, refit=args.refit).hypnogram.stages

    whole_nights(args.data, stage)
    excerpts = dreams_excerpts(args.data).values()
    show("DREAMS", [kappa(scored, stage(recording)) for recording, scored in excerpts])
    wake_and_deep(args.data, stage)
    intracranial(args.data, stage)
