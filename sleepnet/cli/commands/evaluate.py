from sleepnet.cli.hydra import hydra_command

command = hydra_command(
    "evaluate",
    """Train and test a model under a protocol.

    \b
    sleepnet evaluate data=manifest data.path=nights.csv protocol=lono out=results
    sleepnet evaluate protocol=kfold protocol.folds=3 model=forest
    sleepnet evaluate protocol=holdout protocol.model=runs/train/model

    Protocols: lono, patient_specific, loso, kfold, cross_corpus, holdout, file, few_label and
    leaky_random_epochs. The same command resumes a stopped run.
    """,
)
