from sleepnet.cli.hydra import hydra_command

command = hydra_command(
    "train",
    """Train a model and write it with a report.

    \b
    sleepnet train
    sleepnet train data=manifest data.path=nights.csv out=runs/mine
    sleepnet train data=sleep_edf data.root=DIR head=tcn frontend=multitaper
    sleepnet train --config runs/mine/config.yaml seed=1

    Without settings it trains on a simulated corpus. The same command resumes a stopped run.
    """,
)
