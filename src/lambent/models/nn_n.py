"""A network on the n highest-ranked features, with n in the design space."""

from lambent.models.base import Model
from lambent.models.network import SHARED_SPACE, fit_network, load_network, unknown_settings
from lambent.tuning.space import Range

MODEL = Model(
    lambda task: fit_network(task, task.parameters["features"]),
    lambda rows, columns: SHARED_SPACE | {"features": Range(1, columns, whole=True)},
    load=load_network,
    unused=lambda fixed: unknown_settings(fixed, "features"),
)
