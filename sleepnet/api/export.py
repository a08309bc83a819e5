"""A model or checkpoint in a form to hand on."""

from pathlib import Path

from sleepnet.core import SleepnetError, did_you_mean, option
from sleepnet.stagers.loading import ModelSource, load_model
from sleepnet.stagers.network.export import export_onnx, export_pt2

_WRITERS = {"onnx": export_onnx, "pt2": export_pt2}


def export(
    model: ModelSource, *, out: str | Path, format: str = "bundle", trust: bool = False
) -> Path:
    """Write a model as a folder, or a network as an ONNX file or a torch.export program.

    Parameters
    ----------
    model : str, Path or Stager
        "builtin", a model folder, the output folder of `train`, a checkpoint, or a loaded model.
    out : str or Path
        A bundle is this folder itself. ONNX and pt2 go to model.onnx and model.pt2 in it, or to
        `out` if it has that ending.
    format : {"bundle", "onnx", "pt2"}
        The last two hold the whole network, but neither preprocessing nor the refit of `stage`.
    trust : bool
        Allow the model to import classes from outside sleepnet, which runs their code.

    Returns
    -------
    Path
        The folder or file.

    Examples
    --------
    >>> import sleepnet
    >>> sorted(path.name for path in sleepnet.export("builtin", out="bundle").iterdir())
    ['model.json', 'weights.safetensors']
    """
    if format != "bundle" and format not in _WRITERS:
        raise SleepnetError(f"No format '{format}'. {did_you_mean(format, ['bundle', *_WRITERS])}")
    stager, out = load_model(model, trust=trust), Path(out)
    if format == "bundle":
        return stager.save(out)
    name = stager.loaded_from or type(stager).__name__
    network = stager.as_network(
        f"{name}: only networks export to {format}. Use {option('format', 'bundle')}."
    )
    path = out if out.suffix == f".{format}" else out / f"model.{format}"
    _WRITERS[format](network, path)
    return path
