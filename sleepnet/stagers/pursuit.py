"""A stager on the atoms that matching pursuit finds in each epoch (Zapata 2023)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.pursuit import BANDS, check_atom_count, matching_pursuit
from sleepnet.dsp.pursuit.atoms import Atoms
from sleepnet.dsp.pursuit.classes import WAVES, classify
from sleepnet.stagers.channel_features import Features, map_epochs, nrem_density
from sleepnet.stagers.checks import check_choice, check_count
from sleepnet.stagers.classical.base import FeatureStager

_BAND_EDGES = (0.0, 1.0, 2.0, 4.0, 8.0, 11.0, 16.0, 50.0)
# The wave definitions are in µV. Giving every channel this size in NREM, from 1 to 30 Hz,
# lets them apply at any gain.
_NREM_MICROVOLTS = 20.0
_BLOCK_EPOCHS = 100


class PursuitStager(FeatureStager):
    """A random forest on the number, size and kind of each epoch's matching-pursuit atoms.

    Parameters
    ----------
    preprocessing : Preprocessing, optional
        How recordings become nights.
    n_stages : int
        5, or 4, 3 or 2 for merged stages.
    seed : int
        Of the forest.
    atoms : int
        How many are taken from each epoch.
    band : str
        Their frequencies: "default" (0.5-40 Hz) or "paper" (1-40 Hz).
    trees : int
        The size of the forest.
    context : (int, int)
        Epochs before and after whose features join an epoch's own.
    fixed_montage : bool
        Learn from the channels side by side, in place of each by itself.

    References
    ----------
    Zapata (2023). Multi-method approaches for sleep EEG analysis and sleep stage classification.
    PhD thesis, University of Southern Queensland.

    Examples
    --------
    >>> from sleepnet.data.preprocess import prepare
    >>> from sleepnet.data.simulate import simulate_night
    >>> from sleepnet.stagers.pursuit import PursuitStager
    >>> recording, stages = simulate_night(seed=0, n_epochs=60)
    >>> stager = PursuitStager(atoms=3, trees=10)
    >>> night = prepare(recording, stager.preprocessing)
    >>> _ = stager.fit([night.with_hypnogram(stages)])
    >>> len(stager.predict(night))
    60
    """

    auxiliary_types = ()

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        atoms: int = 30,
        band: str = "default",
        trees: int = 200,
        context: Sequence[int] = (1, 2),
        fixed_montage: bool = False,
    ) -> None:
        check_count(1, atoms=atoms, trees=trees)
        check_atom_count(atoms)
        check_choice(list(BANDS), band=band)
        super().__init__(
            preprocessing,
            n_stages,
            seed,
            atoms=atoms,
            band=band,
            trees=trees,
            context=context,
            fixed_montage=fixed_montage,
        )

    def channel_features(self, night: Night, channel: int, epochs: NDArray[np.int64]) -> Features:
        size = nrem_density(night, channel, torch.arange(1.0, 31.0)).sum().sqrt()
        gain = _NREM_MICROVOLTS / size.clamp(min=1e-20)
        n_atoms, band = self.options["atoms"], BANDS[self.options["band"]]

        def describe(block: Tensor) -> Tensor:
            return atom_features(*matching_pursuit(block * gain, night.sfreq, n_atoms, band=band))

        return map_epochs(describe, night, channel, epochs, block=_BLOCK_EPOCHS)

    def make_estimator(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(
            self.options["trees"],
            min_samples_leaf=3,
            class_weight="balanced_subsample",
            random_state=self.seed,
        )


def atom_features(atoms: Atoms, residual: Tensor) -> Tensor:
    """(epochs, features) from the atoms and residuals of epochs in µV."""
    classes, samples = classify(atoms), residual.shape[-1]
    groups = [classes == index for index in range(len(WAVES))]
    groups += [(atoms.frequency >= lo) & (atoms.frequency < hi) for lo, hi in pairwise(_BAND_EDGES)]
    members = torch.stack(groups, 1)
    power = (members * atoms.energy[:, None]).sum(-1) / samples
    total = atoms.energy.sum(-1) / samples
    # What the atoms leave is mostly fast activity, which tells wake from REM.
    left, slope, curve = (residual.diff(n).square().mean(-1).add(1e-6).log() for n in range(3))
    cycles = (atoms.frequency * atoms.width).log()
    overall = [total.log1p(), total.log1p() - left, left, slope, slope - left, curve - slope]
    overall += [atoms.frequency.log().mean(-1), cycles.mean(-1), atoms.width.log().mean(-1)]
    return torch.cat(
        [
            members.sum(-1),
            power.log1p(),
            power / (total[:, None] + 1e-6),
            (members * atoms.peak_to_peak[:, None]).amax(-1).log1p(),
            torch.stack(overall, -1),
        ],
        -1,
    )
