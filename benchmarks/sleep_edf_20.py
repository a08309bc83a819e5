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
NIGHTS, EPOCHS = 39, 42_308


def comparison(metrics):
    pooled, nights = metrics["pooled"], len(metrics["nights"])
    ours = (100 * pooled["accuracy"], 100 * pooled["macro_f1"], pooled["kappa"])
    rows = {f"sleepnet, {metrics['model']['name']}": ours}
    rows |= {f"{name}, as published": figures for name, figures in PUBLISHED.items()}
    yield "| model | accuracy, % | macro-F1, % | κ |\n|---|---|---|---|"
    for name, (accuracy, f1, kappa) in rows.items():
        yield f"| {name} | {accuracy:.1f} | {f1:.1f} | {kappa:.2f} |"
    if (nights, pooled["epochs"]) != (NIGHTS, EPOCHS):
        yield (
            f"\nThis run tested {pooled['epochs']:,} epochs of {nights} nights, and the published "
            f"ones {EPOCHS:,} of {NIGHTS}."
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--root", type=Path, default="data/sleep_edf", help="for the recordings")
    parser.add_argument("--out", type=Path, default="runs/sleep-edf-20", help="for the results")
    parser.add_argument("--base-url", help="a mirror of PhysioNet's files")
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE")
    args = parser.parse_intermixed_args()
    try:
        root = sleepnet.download("sleep_edf", out=args.root, subset=20, base_url=args.base_url).root
        settings = ("experiment=sleep_edf_20", f"data.root={root}", *args.overrides)
        result = sleepnet.evaluate(*settings, out=args.out)
    except sleepnet.SleepnetError as error:
        sys.exit(f"error: {error}")
    print(*comparison(result.metrics), f"\nThe report is {args.out / 'report.html'}.", sep="\n")


if __name__ == "__main__":
    main()
