"""Runs every command that writes files, and lists the files with their columns or keys.

To pin a release, run this with that release first on the path:

    PYTHONPATH=RELEASE python tests/surface/outputs.py > tests/surface/VERSION-outputs.json
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import edfio

import sleepnet
from sleepnet.cli.main import main
from sleepnet.data.simulate import simulate_night

DATA = "data=manifest data.path=nights.csv"
QUICK = "trainer.max_epochs=1 trainer.steps_per_epoch=1 trainer.batch_epochs=32"
# Each writes into the folder of its name. Later ones use the model of the first.
COMMANDS = {
    "train": f"train {DATA} {QUICK} out=train",
    "evaluate": f"evaluate {DATA} model=rules protocol=lono out=evaluate",
    "benchmark": f"benchmark {DATA} models=[rules] protocol=lono out=benchmark",
    "predict": "predict train/model a.edf --out predict",
    "explain": "explain train/model a.edf --out explain",
    "export": "export train/model --format bundle --out export",
    "adapt": "adapt a.edf --labels few.csv --out adapt",
    "propose": "adapt a.edf --out propose",
    "hypnogram": "hypnogram a.csv --out hypnogram",
    "score": "score a.csv b.csv --out score",
    "sleepwake": "sleepwake a.edf --method kmeans --hypnogram a.csv --sweep --out sleepwake",
    "rem": "rem a.edf --section 6 --hypnogram a.csv --preset lepage --splits 1 --out rem",
    "describe": "describe a.edf --hypnogram a.csv --min-bout 0.25 --states 2 "
    "--electrodes sites.csv --out describe",
    "spindles": "spindles a.edf --hypnogram a.csv --out spindles",
    "atoms": "atoms a.edf --channels C3 --atoms 1 --out atoms",
}


def write_inputs():
    stages = ["W"] * 10 + ["N1"] * 5 + ["N2"] * 25 + ["N3"] * 20 + ["REM"] * 10
    rows = ["onset,duration,stage", *(f"{30 * i},30,{stage}" for i, stage in enumerate(stages))]
    for seed, name in enumerate("ab"):
        recording, _ = simulate_night(seed=seed, n_epochs=len(stages), channels=("C3", "C4"))
        signals = [
            edfio.EdfSignal(x.astype(float), 100, label=label, physical_dimension="uV")
            for label, x in zip(recording.names, recording.read(), strict=True)
        ]
        edfio.Edf(signals).write(f"{name}.edf")
        Path(f"{name}.csv").write_text("\n".join(rows))
    Path("few.csv").write_text("\n".join(rows[::4]))
    Path("nights.csv").write_text("recording,hypnogram,subject\na.edf,a.csv,a\nb.edf,b.csv,b\n")
    Path("sites.csv").write_text("name,lobe,hemisphere\nC3,frontal,L\nC4,frontal,R\n")


def outputs(name):
    """Run a command in the current folder; its files, each with its columns or keys."""
    try:
        main(COMMANDS[name].split())
    except SystemExit as stop:
        assert not stop.code, name
    files = (path for path in sorted(Path(name).rglob("*")) if path.is_file())
    # Stored folds and logs are working files, which a new version makes again.
    return {
        path.relative_to(name).as_posix(): _contents(path)
        for path in files
        if not {"folds", "logs"} & set(path.parts)
    }


def _contents(path):
    if path.suffix == ".csv":
        return path.read_text().partition("\n")[0]
    return ",".join(json.loads(path.read_text())) if path.suffix == ".json" else ""


if __name__ == "__main__":
    print(f"Pinning {sleepnet.__file__}", file=sys.stderr)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(sys.stderr),
    ):
        write_inputs()
        pins = {name: outputs(name) for name in COMMANDS}
    print(json.dumps(pins, indent=1))
