"""Says why a coupon's state is what it is, in terms of its paths."""

import numpy as np
import pandas as pd

from lambent.detection.followed import Followed
from lambent.prognosis.index import PHYSICAL
from lambent.prognosis.state import Prognosis
from lambent.reporting.formats import listed, shown

_MOST_NAMED = 3
_WORTH_NAMING = 0.03


def state_reason(
    last: pd.Series, prognosis: Prognosis, index_name: str, coupon: Followed | None
) -> str:
    """Return what the `damage` of a coupon's last row rests on."""
    index, share, loss = prognosis.readers.index, prognosis.learned_share, last["damage_index"]
    fleet, sentences = prognosis.readers.fleet, []
    learned = "a model that was learned from the training coupons' histories"
    if not prognosis.readers.learned.hides_cycles:
        learned += " and cycle counts"
    if share < 1:
        reading = np.clip(
            fleet.start + index.slope * loss**index.power, fleet.labels.min(), fleet.ceiling
        )
        # The index of any other feature is on a scale of its own, which is no share of it.
        reached = f", which has reached {loss:.0%}" if index.column == PHYSICAL else ""
        part = f"{1 - share:.0%} " if share else ""
        sentences += [
            f"The estimate of {shown(last['damage'])} rests {part}on {index_name}{reached}.",
            f"On the training coupons, that much meant about {shown(prognosis.sign * reading)}.",
            *([f"The other {share:.0%} rests on {learned}."] if share else []),
        ]
    else:
        sentences.append(f"The estimate of {shown(last['damage'])} rests on {learned}.")
    if coupon and index.column == PHYSICAL:
        sentences += _dimmest_paths(coupon)
    return " ".join(sentences)


def _dimmest_paths(coupon: Followed) -> list[str]:
    """Return a sentence on the paths that lost the most amplitude in the last recording."""
    last, names = coupon.latest, coupon.path_names
    if len(names) < 2 or not last.is_read:
        return []
    losses = np.nan_to_num(coupon.rows["losses"][coupon.latest_row])
    worst = [
        path
        for path in np.argsort(-losses, kind="stable")[:_MOST_NAMED]
        if losses[path] > _WORTH_NAMING
    ]
    if not worst:
        return ["No path has dimmed in the last recording."]
    named = listed(f"path {names[path]} ({losses[path]:.0%})" for path in worst)
    return [f"In the last recording the most amplitude is lost on {named}."]
