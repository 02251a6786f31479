"""The settings of each experiment, by its name."""

from mimo_gibbs.settings.common import Experiment
from mimo_gibbs.settings.detection import BerVsAlpha, BerVsIter, BerVsSnr, Complexity
from mimo_gibbs.settings.theory import Alpha, Bounds, Mixing

EXPERIMENTS: dict[str, type[Experiment]] = {
    kind.name: kind for kind in (Alpha, BerVsIter, BerVsSnr, Complexity, BerVsAlpha, Bounds, Mixing)
}
