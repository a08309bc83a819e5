"""Whether a recording's values can be µV."""

from sleepnet.core import BRAIN_TYPES, Recording, SleepnetError, option, warn
from sleepnet.io.signals.sampling import PLAUSIBLE_MICROVOLTS, sample_windows, typical_amplitude
from sleepnet.io.signals.stored import opened


def is_implausible(amplitude: float) -> bool:
    return amplitude > 0 and not PLAUSIBLE_MICROVOLTS[0] <= amplitude <= PLAUSIBLE_MICROVOLTS[1]


def require_microvolts(recording: Recording) -> None:
    """For methods with thresholds in µV: stop when the brain channels cannot be in µV.

    Only warns when most channels are plausible, or when the user has stated the unit.
    """
    rows = [row for row, c in enumerate(recording.channels) if c.type in BRAIN_TYPES]
    brain = recording.subset(rows) if rows else recording
    amplitudes = {
        brain.names[row]: typical_amplitude(windows, brain.channels[row].sfreq)
        for row, windows in sample_windows(brain)
    }
    odd = {name: value for name, value in amplitudes.items() if is_implausible(value)}
    if not odd:
        return
    listed = ", ".join(f"{name} ({value:.3g})" for name, value in list(odd.items())[:6])
    message = (
        f"{recording.source}: this method needs µV, but the typical amplitude of {listed} is "
        f"implausible for EEG, which has {PLAUSIBLE_MICROVOLTS[0]:g} to "
        f"{PLAUSIBLE_MICROVOLTS[1]:g} µV. State the unit of the stored values with "
        f"{option('unit')} (V, mV, uV, or a multiple such as 100uV)."
    )
    live = sum(value > 0 for value in amplitudes.values())
    if 2 * len(odd) > live and not opened(recording).unit_given:
        raise SleepnetError(message)
    warn(message)
