"""Bipolar and named references, as derivations of the stored channels. No torch."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Recording, SleepnetError
from sleepnet.io.channels import names
from sleepnet.io.channels.matching import ChannelFinder, Derivation
from sleepnet.io.signals.picking import combine
from sleepnet.io.signals.stored import opened

# The longitudinal "double banana" of clinical EEG.
_SCALP_CHAINS = (
    ("fp1", "f7", "t7", "p7", "o1"),
    ("fp1", "f3", "c3", "p3", "o1"),
    ("fpz", "fz", "cz", "pz", "oz"),
    ("fp2", "f4", "c4", "p4", "o2"),
    ("fp2", "f8", "t8", "p8", "o2"),
)


def rereference(recording: Recording, reference: str | None) -> Recording:
    """The channels that preprocessing gives. Only brain channels change.

    The common average is taken later, after resampling; here it is only checked.
    """
    brain = [row for row, c in enumerate(recording.channels) if c.type in BRAIN_TYPES]
    if reference is None:
        return recording
    if reference == "average":
        if len(brain) < 2:
            raise SleepnetError(
                f"{recording.source}: the common average of fewer than two brain channels leaves "
                "no signal. Pick more channels, or set preprocessing.reference=null."
            )
        return recording
    others = {c.name: {row: 1.0} for row, c in enumerate(recording.channels) if row not in brain}
    if reference == "bipolar":
        derivations = _bipolar(recording, brain)
    else:
        recording, derivations = _named(recording, brain, reference)
    return combine(recording, derivations | others)


def _bipolar(recording: Recording, brain: list[int]) -> dict[str, Derivation]:
    labels = recording.names
    on_scalp = _scalp_rows(recording, brain)
    scalp = {names.modern(labels[row]): row for row in on_scalp}
    chains = [[scalp[name] for name in chain if name in scalp] for chain in _SCALP_CHAINS]
    pairs = [pair for chain in chains for pair in pairwise(chain)]
    depth = [row for row in brain if row not in on_scalp]
    rows = {found: row for row in depth if (found := names.contact(labels[row]))}
    pairs += [(row, rows[s, n + 1]) for (s, n), row in rows.items() if (s, n + 1) in rows]
    if not pairs:
        raise SleepnetError(
            f"{recording.source}: none of {', '.join(labels)} are neighbours, on a shaft (LA1, "
            "LA2) or on the scalp (F3, C3). Name the pairs as channels, as in LA1-LA3, and set "
            "preprocessing.reference=null."
        )
    return {f"{labels[a]}-{labels[b]}": {a: 1.0, b: -1.0} for a, b in pairs}


def _scalp_rows(recording: Recording, brain: list[int]) -> list[int]:
    """C1, C2 and C3 without a Cz are a shaft called C."""
    present = {names.squeeze(names.core(recording.names[row])) for row in brain}
    rows = []
    for row in brain:
        channel = recording.channels[row]
        prefix, _ = names.contact(channel.name) or ("", 0)
        shaft = {f"{prefix}{n}" for n in (1, 2, 3)} <= present and f"{prefix}z" not in present
        if channel.type == "eeg" and names.scalp_electrodes(channel.name) and not shaft:
            rows.append(row)
    return rows


def _named(
    recording: Recording, brain: list[int], reference: str
) -> tuple[Recording, dict[str, Derivation]]:
    """The recording with its reference electrodes appended, and the derivations."""
    whole = opened(recording).whole or recording
    finder = ChannelFinder(whole.names, f"{whole.source} (preprocessing.reference)")
    wanted = [reference] if reference in whole.names else reference.replace(",", "+").split("+")
    electrodes = combine(whole, {name.strip(): finder.derivations(name)[0] for name in wanted})
    count = len(recording.channels)
    minus = {count + row: -1 / len(electrodes.channels) for row in range(len(electrodes.channels))}
    kept = [row for row in brain if recording.names[row] not in electrodes.names]
    if not kept:
        raise SleepnetError(
            f"{recording.source}: no brain channel is left beside the reference {reference}. "
            "Pick other channels."
        )
    for row in kept:
        if len(names.scalp_electrodes(recording.names[row])) == 2:
            raise SleepnetError(
                f"{recording.source}: {recording.names[row]} is a derivation already, so it "
                f"cannot be referred to {reference}. Pick single electrodes, or set "
                "preprocessing.reference=null."
            )
    derivations = {f"{recording.names[row]}-{reference}": {row: 1.0, **minus} for row in kept}
    return _side_by_side(recording, electrodes), derivations


def _side_by_side(first: Recording, second: Recording) -> Recording:
    count = len(first.channels)

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float32]:
        own, other = [r for r in rows if r < count], [r - count for r in rows if r >= count]
        parts = [(first, own), (second, other)]
        values = np.concatenate([part.reader(kept, start, stop) for part, kept in parts if kept])
        order = [*own, *(row + count for row in other)]
        return values[[order.index(row) for row in rows]]

    return replace(first, channels=first.channels + second.channels, reader=read)
