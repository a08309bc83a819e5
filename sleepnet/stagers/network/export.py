"""A network, front-end included, as an ONNX file or a torch.export program."""

import copy
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from sleepnet.core import SleepnetError, option
from sleepnet.dsp.filters import bandpass_kernel
from sleepnet.io.output import atomic, to_json
from sleepnet.stagers.network.stager import NetworkStager

METADATA_KEY = "sleepnet"
_TOLERANCE = 1e-4


def metadata(stager: NetworkStager) -> str:
    """JSON with what a program without sleepnet needs to prepare the input."""
    settings, description = stager.preprocessing, stager.description()
    kernel = bandpass_kernel(settings.sfreq, settings.highpass, settings.lowpass)
    facts = {key: description[key] for key in ("format_version", "preprocessing", "stages")}
    return to_json({**facts, "montage": stager.options["montage"], "bandpass": kernel.tolist()})


def _inputs(stager: NetworkStager, channels: int, epochs: int) -> tuple[Tensor, Tensor, Tensor]:
    channels = len(stager.options["montage"] or range(channels))
    samples = stager.preprocessing.window_samples(stager.preprocessing.epoch_seconds)
    signal = torch.randn(channels, epochs, samples, generator=torch.Generator().manual_seed(0))
    mask = torch.ones(channels, epochs, dtype=torch.bool)
    return signal, mask, torch.zeros(channels, dtype=torch.int64)


def _dynamic_shapes(stager: NetworkStager) -> tuple[dict[int, Any], ...]:
    free = torch.export.Dim.DYNAMIC
    channels = {} if stager.options["montage"] else {0: free}
    return {**channels, 1: free}, {**channels, 1: free}, channels


def _program(stager: NetworkStager) -> torch.export.ExportedProgram:
    network = copy.deepcopy(stager.network).cpu().eval().requires_grad_(False)
    try:
        program = torch.export.export(
            network, _inputs(stager, 3, 37), dynamic_shapes=_dynamic_shapes(stager)
        )
    except Exception as error:  # a user's own module can fail to trace in any way
        reason = str(error).strip().partition("\n")[0]
        raise SleepnetError(
            f"torch.export cannot trace this network: {reason}. Use {option('format', 'bundle')}."
        ) from error
    program.example_inputs = None  # a megabyte of noise
    for node in program.graph.nodes:
        node.meta.pop("stack_trace", None)  # paths of the exporting machine
    return program


def _follow_input_device(program: torch.export.ExportedProgram) -> None:
    """Tracing writes the CPU into the graph. Take it out, and move what is made to the input."""
    aten, graph = torch.ops.aten, program.graph
    signal = next(node for node in graph.nodes if node.name in program.graph_signature.user_inputs)
    for node in list(graph.nodes):
        if node.target is aten._assert_tensor_metadata.default:
            graph.erase_node(node)
        elif node.target is aten.to.device:
            node.target, node.args = aten.to.dtype, (node.args[0], *node.args[2:])
        elif "device" in node.kwargs or node.target is aten.lift_fresh_copy.default:
            node.kwargs = {k: v for k, v in node.kwargs.items() if k != "device"}
            made, users = node.meta["val"], list(node.users)
            with graph.inserting_before(node.next):
                like = graph.call_function(
                    aten.new_empty.default, (signal, [0]), {"dtype": made.dtype}
                )
                moved = graph.call_function(aten.type_as.default, (node, like))
            like.meta, moved.meta = {**node.meta, "val": made.new_empty(0)}, dict(node.meta)
            for user in users:
                user.replace_input_with(node, moved)
    program.graph_module.recompile()


def _check(stager: NetworkStager, run: Any) -> None:
    """An export is kept only if it agrees with the network on sizes that it was not traced on."""
    network = copy.deepcopy(stager.network).cpu()  # a GPU's TF32 is coarser than the tolerance
    for size in ((1, 1), (2, 50)):
        inputs = _inputs(stager, *size)
        with torch.no_grad():
            expected = network(*inputs)
            difference = float((torch.as_tensor(run(*inputs)) - expected).abs().max())
        if not difference <= _TOLERANCE:
            raise SleepnetError(
                f"The export differs from the network by {difference:.2g}. "
                f"Use {option('format', 'bundle')}."
            )


def export_pt2(stager: NetworkStager, path: Path) -> None:
    buffer = io.BytesIO()
    with _quiet():
        program = _program(stager)
        _follow_input_device(program)
        _check(stager, program.module())
        torch.export.save(program, buffer, extra_files={METADATA_KEY: metadata(stager)})
    with atomic(path) as draft:
        draft.write_bytes(buffer.getbuffer())


def export_onnx(stager: NetworkStager, path: Path) -> None:
    if not all(map(find_spec, ("onnx", "onnxscript", "onnxruntime"))):
        raise SleepnetError(
            "ONNX export needs the onnx extra. In the checkout: pip install '.[onnx]'"
        )
    import onnxruntime

    names = ["signal", "mask", "roles"]
    with _quiet():
        exported: Any = torch.onnx.export(
            _program(stager), input_names=names, output_names=["probabilities"], verbose=False
        )
    exported.model.metadata_props[METADATA_KEY] = metadata(stager)
    content = exported.model_proto.SerializeToString()
    session = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"])

    def run(*inputs: Tensor) -> Any:
        return session.run(None, {n: x.numpy() for n, x in zip(names, inputs, strict=True)})[0]

    _check(stager, run)
    with atomic(path) as draft:
        draft.write_bytes(content)


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporters remark on their own internals; `_check` judges the result."""
    previous = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(previous)
