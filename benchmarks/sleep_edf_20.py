"""Sleep-EDF-20 under the literature's protocol, beside the published figures.

    python benchmarks/sleep_edf_20.py [--root DIR] [--out DIR] [OVERRIDE ...]

It downloads the nights, and trains once for each of 20 folds. A second run goes on where the first
stopped. Overrides are those of `sleepnet evaluate`, such as trainer=gpu.
"""

import argparse
import sys
from pathlib import Path

import sleepnet

# Accuracy in %, macro-F1 in % and κ over all epochs, as each model's authors give them in their
# repository: Fpz-Cz, folds by subject, 30 min of wake on each side.
PUBLISHED = {
    "DeepSleepNet": (82.0, 76.9, 0.76),
    "TinySleepNet": (85.4, 80.5, 0.80),
    "SleePyCo": (86.8, 81.2, 0.82),
}
USUAL = {
    "nights": 39,
    "people": 20,
    "protocol": "kfold",
    "folds": 20,
    "stages": 5,
    "channels": "EEG Fpz-Cz",
    "minutes of wake": 30,
}


def departures(result):
    metrics = result.metrics
    channels = {name for night in result.nights for name in night.channel_names}
    ours = {
        "nights": len(metrics["nights"]),
        "people": metrics["subjects"],
        "protocol": metrics["protocol"]["name"],
        "folds": metrics["protocol"]["folds"],
        "stages": len(metrics["stages"]),
        "channels": ", ".join(sorted(channels)),
        "minutes of wake": result.config["data"].get("trim_wake_minutes"),
    }
    return [
        f"{key} {ours[key]} (not {usual})" for key, usual in USUAL.items() if ours[key] != usual
    ]


def comparison(result):
    pooled = result.metrics["pooled"]
    ours = (100 * pooled["accuracy"], 100 * pooled["macro_f1"], pooled["kappa"])
    rows = {f"sleepnet, {result.metrics['model']['name']}": ours}
    rows |= {f"{name}, as published": figures for name, figures in PUBLISHED.items()}
    yield "| model | accuracy, % | macro-F1, % | κ |\n|---|---|---|---|"
    for name, (accuracy, f1, kappa) in rows.items():
        yield f"| {name} | {accuracy:.1f} | {f1:.1f} | {kappa:.2f} |"
    yield f"\nOurs is pooled over {pooled['epochs']:,} epochs."
    if unlike := departures(result):
        yield f"It does not compare with the published figures: {'; '.join(unlike)}."
    yield from result.notices


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--root", type=Path, default="data/sleep_edf", help="for the recordings")
    parser.add_argument("--out", type=Path, default="runs/sleep-edf-20", help="for the results")
    parser.add_argument("--base-url", help="a mirror of PhysioNet's files")
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE")
    args = parser.parse_intermixed_args(arguments)
    try:
        root = sleepnet.download("sleep_edf", out=args.root, subset=20, base_url=args.base_url).root
        settings = ("experiment=sleep_edf_20", f"data.root={root}", *args.overrides)
        result = sleepnet.evaluate(*settings, out=args.out)
    except sleepnet.SleepnetError as error:
        sys.exit(f"error: {error}")
    print(*comparison(result), f"\nThe report is {args.out / 'report.html'}.", sep="\n")


if __name__ == "__main__":
    main()
