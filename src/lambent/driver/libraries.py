"""The installed versions of the libraries that some code imports."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import packages_distributions

from lambent.runs.environment import installed

# Where the name that is imported is not that of the one distribution behind it.
_DISTRIBUTIONS = {
    "hpbandster": ["hpbandster", "statsmodels"],
    "pywt": ["PyWavelets"],
    "sklearn": ["scikit-learn", "scipy"],
    "tensorflow": ["tensorflow", "tensorflow-cpu"],
    "xgboost": ["xgboost", "xgboost-cpu"],
}
# These bear on no result.
_PLUMBING = {
    "filelock", "jsonschema", "lambent", "psutil", "requests", "threadpoolctl", "tqdm", "yaml",
    *sys.stdlib_module_names,
}  # fmt: skip
_providers = cache(packages_distributions)


@cache
def _behind(name: str) -> dict[str, str]:
    return installed(_DISTRIBUTIONS.get(name, [name])) or installed(_providers().get(name, ()))


def versions_behind(imported: Iterable[str]) -> dict[str, str]:
    """By distribution. A user's own module has none."""
    return dict(sorted(own for name in set(imported) - _PLUMBING for own in _behind(name).items()))
