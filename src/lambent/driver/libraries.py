"""The installed versions of the libraries that some code imports."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import packages_distributions

from lambent.runs.environment import installed

# The distributions behind an imported name, where there are several or they are named otherwise.
_DISTRIBUTIONS = {
    "hpbandster": ["hpbandster", "statsmodels"],
    "pywt": ["PyWavelets"],
    "sklearn": ["scikit-learn", "scipy"],
    "tensorflow": ["tensorflow", "tensorflow-cpu"],
    "xgboost": ["xgboost", "xgboost-cpu"],
}
# These libraries bear on no result.
_PLUMBING = {
    "filelock", "jsonschema", "lambent", "psutil", "requests", "threadpoolctl", "tqdm", "yaml",
    *sys.stdlib_module_names,
}  # fmt: skip
_providers = cache(packages_distributions)


@cache
def _behind(name: str) -> dict[str, str]:
    return installed(_DISTRIBUTIONS.get(name, [name])) or installed(_providers().get(name, ()))


def versions_behind(imported: Iterable[str]) -> dict[str, str]:
    """Return the version of each distribution behind these imported names.

    A user's own module has none.
    """
    return dict(
        sorted(pair for name in set(imported) - _PLUMBING for pair in _behind(name).items())
    )
