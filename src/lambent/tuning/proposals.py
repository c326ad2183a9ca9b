"""hpbandster's proposals, with all of a proposal's candidates drawn and judged at once.

It calls SciPy and statsmodels for each single value, which takes longer than a small trial.
The random numbers are used in the same order, so the proposals are the same and journals replay.
"""

from typing import Any

import numpy as np
from ConfigSpace import Configuration
from hpbandster.optimizers.config_generators.bohb import BOHB
from scipy.stats import truncnorm
from statsmodels.nonparametric.kernels import gaussian

_LEAST_DENSITY = 1e-32


class BatchedBOHB(BOHB):  # type: ignore[misc]
    def get_config(self, budget: float) -> Any:
        before = np.random.get_state()  # noqa: NPY002
        if self.kde_models and np.random.rand() >= self.random_fraction:  # noqa: NPY002
            models = self.kde_models[max(self.kde_models)]
            candidates = self._candidates(models["good"])
            good, bad = (_densities(models[kind], candidates) for kind in ("good", "bad"))
            # A model that has seen only one choice has no density; hpbandster has rules for that.
            if np.isfinite([good, bad]).all():
                best = candidates[np.argmin(bad / good)]
                return dict(Configuration(self.configspace, vector=best)), {
                    "model_based_pick": True
                }
        np.random.set_state(before)  # noqa: NPY002
        return super().get_config(budget)

    def _candidates(self, good: Any) -> np.ndarray:
        """Good settings, each moved by a widened kernel. A choice stays or is drawn anew."""
        rng, widths = np.random, np.maximum(good.bw, self.min_bandwidth)
        centres, drawn = np.empty((2, self.num_samples, len(widths)))
        for centre, own in zip(centres, drawn, strict=True):
            centre[:] = good.data[rng.randint(len(good.data))]
            for place, choices in enumerate(self.vartypes):
                own[place] = rng.rand()
                if choices:
                    stays = own[place] < 1 - widths[place]
                    own[place] = centre[place] if stays else rng.randint(choices)
        smooth = self.vartypes == 0
        mean, scale = centres[:, smooth], self.bw_factor * widths[smooth]
        steps = truncnorm.ppf(drawn[:, smooth], -mean / scale, (1 - mean) / scale)
        drawn[:, smooth] = mean + scale * steps
        return np.asarray(drawn)


def _densities(model: Any, points: np.ndarray) -> np.ndarray:
    """`model.pdf`: a Gaussian kernel for numbers, and Aitchison and Aitken's for choices."""
    product, volume = np.ones((len(points), model.nobs)), 1.0
    for kind, width, seen, own in zip(
        model.var_type, model.bw, model.data.T, points.T[:, :, None], strict=True
    ):
        if kind == "c":
            product *= gaussian(width, seen, own)
            volume *= width
        else:
            product *= np.where(seen == own, 1 - width, width / (len(np.unique(seen)) - 1))
    return np.asarray(np.maximum((product / volume).sum(axis=1) / model.nobs, _LEAST_DENSITY))
