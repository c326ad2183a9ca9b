"""A network on the 15 highest-ranked features."""

from lambent.models.base import Model
from lambent.models.network import SHARED_SPACE, fit_network, load_network, unknown_settings

MODEL = Model(
    lambda task: fit_network(task, 15),
    lambda rows, columns: SHARED_SPACE,
    load=load_network,
    unused=unknown_settings,
)
