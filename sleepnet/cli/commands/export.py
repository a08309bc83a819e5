from pathlib import Path

import click

from sleepnet.cli.options import trust_option


@click.command("export")
@click.argument("model", metavar="MODEL_OR_CHECKPOINT", type=click.Path())
@click.option(
    "--format", type=click.Choice(["bundle", "onnx", "pt2"]), default="bundle", show_default=True
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="exported",
    show_default=True,
    help="The bundle's folder, or the folder for model.onnx or model.pt2.",
)
@trust_option
def command(model: str, format: str, out: Path, trust: bool) -> None:
    """Export a model as a folder, ONNX or torch.export."""
    from sleepnet.api.export import export

    click.echo(export(model, out=out, format=format, trust=trust))
