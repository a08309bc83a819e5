import sys
from types import SimpleNamespace

import numpy as np
import torch

from sleepnet.analysis.sleepwake import embedding


def test_umap_leaves_torchs_threads_as_they_were(monkeypatch):
    before = torch.get_num_threads()

    def as_numba_does(features):
        torch.set_num_threads(before + 1)
        return features[:, :2]

    umap = SimpleNamespace(UMAP=lambda *_, **__: SimpleNamespace(fit_transform=as_numba_does))
    monkeypatch.setitem(sys.modules, "umap", umap)
    monkeypatch.setattr(embedding, "require_umap", lambda: None)
    assert embedding.embed(np.ones((9, 5), np.float32), 2, "umap", 0).shape == (9, 2)
    assert torch.get_num_threads() == before
