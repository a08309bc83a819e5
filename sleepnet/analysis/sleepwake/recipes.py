"""The settings of each sleep/wake method: ours, and those of the papers."""

from dataclasses import dataclass, field, replace

from sleepnet.analysis.options import wants_paper
from sleepnet.analysis.sleepwake.embedding import require_umap
from sleepnet.analysis.sleepwake.spectra import LUSTER_MEASURING, Measuring
from sleepnet.cluster.durations import Durations, NegativeBinomialDurations, PoissonDurations
from sleepnet.core import SleepnetError, did_you_mean

METHODS = ("hsmm", "hmm", "kmeans", "embedding")


@dataclass(frozen=True)
class Recipe:
    """n_states: with two, the deeper is sleep; more are named one by one.

    smoothing_seconds: a running median that keeps edges and removes movements.
    whole_spectrum: cluster the power at every Hz, not five band levels.
    chains: restarts. Each is named by itself, and they vote; two-state fits keep the best.

    The defaults were set by hand, with the recordings of docs/sleepwake.md in view.
    """

    method: str = "hsmm"
    preset: str | None = None
    measuring: Measuring = field(default_factory=Measuring)
    first_channel_only: bool = False
    smoothing_seconds: float = 70.0
    whole_spectrum: bool = False
    logarithmic: bool = True
    n_states: int = 8
    durations: Durations = field(default_factory=lambda: NegativeBinomialDurations(phases=2))
    sweeps: int = 40
    chains: int = 5


_SUN = Recipe(
    preset="sun",
    measuring=Measuring(highpass=1.0),
    first_channel_only=True,
    smoothing_seconds=0.0,
    whole_spectrum=True,
    n_states=2,
)
_RECIPES: dict[str | None, dict[str, Recipe]] = {
    None: {
        "hsmm": Recipe(),
        "hmm": Recipe("hmm"),
        "kmeans": Recipe("kmeans"),
        "embedding": Recipe("embedding", measuring=Measuring(10.0, wide=True), n_states=2),
    },
    "sun": {
        "hsmm": replace(_SUN, n_states=4, durations=PoissonDurations(), sweeps=150, chains=1),
        "hmm": replace(_SUN, method="hmm"),
        "kmeans": replace(_SUN, method="kmeans"),
    },
    "luster": {
        "embedding": Recipe(
            "embedding",
            "luster",
            LUSTER_MEASURING,
            smoothing_seconds=0.0,
            logarithmic=False,
            n_states=2,
        )
    },
}


def find_recipe(method: str | None, preset: str | None, window: float | None = None) -> Recipe:
    """method: None for the preset's own. window: seconds, None for the method's own."""
    if not wants_paper(preset, "sun", "luster"):
        preset = None
    elif preset == "paper":
        preset = "luster" if method == "embedding" else "sun"
    if method is not None and method not in METHODS:
        raise SleepnetError(f"No method '{method}'. {did_you_mean(method, METHODS)}")
    recipes = _RECIPES[preset]
    if method is not None and method not in recipes:
        raise SleepnetError(
            f"The preset '{preset}' has no method '{method}'. Choose from: {', '.join(recipes)}."
        )
    recipe = recipes[method or next(iter(recipes))]
    if recipe.method == "embedding":
        require_umap()
    if window is None:
        return recipe
    return replace(recipe, measuring=replace(recipe.measuring, window_seconds=float(window)))
