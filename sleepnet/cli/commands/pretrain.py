from sleepnet.cli.hydra import hydra_command

command = hydra_command(
    "pretrain",
    """Train a network on simulated people alone.

    \b
    sleepnet pretrain out=runs/builtin
    sleepnet pretrain head=tcn pretraining.steps=5000 pretraining.people=2000

    Without settings it rebuilds the built-in model. The same command resumes a stopped run.
    """,
)
