import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

import sleepnet
from sleepnet.stagers.network import export
from tests.networks import VARIANTS, night_inputs, untrained
from tests.nights import make_night

EXAMPLE = Path(__file__).parents[3] / "examples/stage_with_onnx.py"
WITHOUT_TORCH = (
    "import runpy, sys; sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__'); "
    "assert not {'torch', 'sleepnet'} & set(sys.modules)"
)


@pytest.mark.parametrize(
    "variant", [v if v == "default" else pytest.param(v, marks=pytest.mark.slow) for v in VARIANTS]
)
def test_exports_match_for_any_length_and_channel_count(variant, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_program", cache(export._program))  # tracing is the slow part
    stager = untrained(*VARIANTS[variant])
    session = onnxruntime.InferenceSession(sleepnet.export(stager, format="onnx", out=tmp_path))
    extra = {"sleepnet": ""}
    program = torch.export.load(
        sleepnet.export(stager, format="pt2", out=tmp_path), extra_files=extra
    )
    assert json.loads(extra["sleepnet"])["stages"] == ["W", "N1", "N2", "N3", "REM"]
    for night in (make_night(0, 2), make_night(1, 19, ("F3", "C3", "O1", "O2"))):
        night.usable[1:, 5:8] = False
        expected, inputs = stager.predict(night).probabilities, night_inputs(night)
        feed = dict(zip(("signal", "mask", "roles"), (x.numpy() for x in inputs), strict=True))
        np.testing.assert_allclose(session.run(None, feed)[0], expected, atol=1e-4)
        np.testing.assert_allclose(program.module()(*inputs), expected, atol=1e-4)
    # The meta device stands in for a GPU: it refuses tensors that were left on the CPU.
    assert "cpu" not in program.graph_module.code
    assert program.module().to("meta")(*(x.to("meta") for x in inputs)).is_meta
    graph = onnx.load(tmp_path / "model.onnx").graph
    types = [x.type.tensor_type.elem_type for x in graph.value_info]
    assert {*types, *(x.data_type for x in graph.initializer)}.isdisjoint([onnx.TensorProto.DOUBLE])
    assert len(types) > 10
    assert all(str(EXAMPLE.parents[1]).encode() not in f.read_bytes() for f in tmp_path.iterdir())


@pytest.mark.slow
def test_the_example_stages_a_real_night_without_torch(real_data, tmp_path):
    stager, recording = untrained(*VARIANTS["tinysleepnet"]), real_data / "nights/ucd/ucddb018.rec"
    model = sleepnet.export(stager, format="onnx", out=tmp_path)
    command = [sys.executable, "-c", WITHOUT_TORCH, EXAMPLE, model, recording, "C3A2"]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    found = np.loadtxt(lines[1:], delimiter=",", usecols=range(3, 8))
    np.testing.assert_allclose(
        found, sleepnet.predict(stager, recording).hypnogram.probabilities, atol=1e-4
    )
