from collections.abc import Sequence

import click

from sleepnet.cli.hydra import hydra_command


def _quote_models(_: click.Context, __: click.Parameter, overrides: Sequence[str]) -> list[str]:
    """Put back the quotes that the shell took from `models=[a,'b c=d']`, for Hydra to read it."""
    from sleepnet.api.model_lists import take_models

    others, models = take_models(overrides)
    if models is None:
        return others
    quoted = (f"'{model}'" if '"' in model else f'"{model}"' for model in models)
    return [*others, f"models=[{','.join(quoted)}]"]


command = hydra_command(
    "benchmark",
    """Rank several models on the same splits.

    \b
    sleepnet benchmark data=manifest data.path=nights.csv "models=[forest,network]" out=bench
    sleepnet benchmark protocol=loso "models=[network,network head=tcn]"
    sleepnet benchmark protocol=kfold "models=[network,builtin,yasa,runs/mine/model]"

    An entry is a model's name, with its own settings after spaces. builtin, yasa and a saved
    model's path are tested as they are. With the same out=, finished models and folds are not
    run again.
    """,
)
command.params[0].callback = _quote_models
