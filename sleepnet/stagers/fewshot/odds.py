"""From scores to probabilities, by torch: importing SciPy's takes longer than staging a night."""

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray


def expit(log_odds: ArrayLike) -> NDArray[np.float64]:
    return torch.from_numpy(np.array(log_odds, float)).sigmoid().numpy()


def softmax(scores: ArrayLike, axis: int = -1) -> NDArray[np.float64]:
    return torch.from_numpy(np.array(scores, float)).softmax(axis).numpy()
