"""The five scorers of DOD-H against each other, beside the figure of Guillot et al. (2020)."""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np

import sleepnet

PUBLISHED_F1, TOLERANCE = 86.8, 0.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    warnings.simplefilter("ignore", sleepnet.SleepnetWarning)
    result = sleepnet.score(args.data / "scorings/dodh", reference_options={"format": "dod"})
    for row in result.table("scorers"):
        print(f"{row['scorer']:20} F1 {100 * row['weighted_f1']:.1f}%  kappa {row['kappa']:.3f}")
    nights = result.metrics["scorers"]["nights"]
    f1 = 100 * np.array([own["weighted_f1"] for night in nights for own in night["each"].values()])
    print(f"{len(nights)} nights: F1 {f1.mean():.2f} ± {f1.std():.1f}%; published {PUBLISHED_F1}%")
    if abs(f1.mean() - PUBLISHED_F1) > TOLERANCE:
        raise SystemExit(f"More than {TOLERANCE} from the published figure.")


if __name__ == "__main__":
    main()
