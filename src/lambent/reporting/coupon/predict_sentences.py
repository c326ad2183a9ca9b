"""Says a coupon's state in words, for the terminal and the report."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lambent.detection.cautions import EFFECTS, Verdict
from lambent.findings import FindingKind
from lambent.prognosis.index import PHYSICAL
from lambent.reporting.coupon.drivers import plain_name
from lambent.reporting.formats import shown
from lambent.schema import Feature
from lambent.schema.states import REMAINING_COLUMNS

if TYPE_CHECKING:  # these load the estimator, which `check` and `watch` do without
    from lambent.prognosis.saved_model import Facts
    from lambent.prognosis.state import Prognosis

SUPPLY_BASELINE = (
    "List a recording of the undamaged coupon too, or, if this one is undamaged, give it 1 in a "
    "column baseline"
)
SIMULATED_NOTICES = {
    "simulated": "The data is simulated.",
    "simulated model": "The recordings are not simulated, but the model was fitted on simulated "
    "data, so its estimates say nothing of a real part.",
}
_MILD = ("", FindingKind.NO_GROWTH, FindingKind.NO_GAIN)


def counted_recordings(count: int, simulated: bool) -> str:
    return f"{count} simulated recordings" if simulated else f"{count} recordings"


def index_name(facts: "Facts", prognosis: "Prognosis") -> str:
    """Return in words what the model's damage index measures."""
    index = prognosis.readers.index
    if index.column == PHYSICAL:
        return "the wave's loss of amplitude"
    return (
        f"the {'fall' if index.sign > 0 else 'rise'} of {plain_name(facts.features[index.column])}"
    )


def course_sentence(feature: Feature, first: float, last: float) -> str:
    """Return how the feature that serves as the index has gone, in its own values."""
    way = "fallen" if last < first else "risen"
    course = (
        f"is still {shown(last)}"
        if shown(first) == shown(last)
        else f"has {way} from {shown(first)} to {shown(last)}"
    )
    return f"The index follows {plain_name(feature)}, which {course}."


def _last(rows: pd.DataFrame) -> pd.Series:
    return rows.sort_values("cycles", kind="stable", na_position="first").iloc[-1]


def worst_verdict(rows: pd.DataFrame) -> str:
    """Return the verdict on a coupon's last checkpoint, or nothing for a ready table."""
    last = _last(rows)
    # A recording with no cycle count may be the newest.
    undated = rows.index.isin(rows.index[rows["cycles"].isna()][-1:])
    checkpoint = rows[(rows["cycles"] == last["cycles"]) | undated]
    return max(checkpoint.get("verdict", []), key=lambda verdict: Verdict(verdict).rank, default="")


def latest_sentences(rows: pd.DataFrame, attrs: Mapping[str, Any]) -> list[str]:
    """Return sentences on a coupon's state at its last recording.

    `attrs` are those of the table of estimates.
    """
    last = _last(rows)
    state, *on_the_state = _state(last, attrs)
    sentences = [state, *_dates(last, attrs), *on_the_state, *_remaining(last, attrs)]
    if attrs["has_skill"] and not attrs["beats_the_cycles"]:
        sentences.append(
            "The model's recordings did not clearly beat the cycles and the stress alone."
        )
    if not attrs["has_skill"]:
        sentences.append(
            "The model did no better than the mean of its labels; do not rely on this."
        )
    if last["caution"] == FindingKind.OTHER_STRESS:
        sentences.append(
            "The stress lies outside the training coupons' range; do not rely on this."
        )
    if last["caution"] in _MILD and attrs["index"] and pd.notna(last["damage_index"]):
        sentences.append(
            attrs["index_course"].get(last["coupon"])
            or f"The damage index, {attrs['index']}, stands at {last['damage_index']:.0%}."
        )
    if verdict := worst_verdict(rows):
        sentences.append(f"The verdict on its waves is {verdict}.")
    is_explained = last["caution"] and EFFECTS[last["caution"]].is_out_of_range
    if last["out_of_range"] and not is_explained:
        sentences.append(
            "This recording is unlike all that the model has seen; do not rely on the estimate."
        )
    alone = rows["cycles"].nunique() == 1 or len(rows) == 1
    if alone and last["caution"] in _MILD and attrs["from_recordings"]:
        sentences.append(
            "It is the coupon's only checkpoint and so its own baseline, which shows no damage. "
            "If it may be damaged, list an earlier recording too."
        )
    return sentences


def _state(last: pd.Series, attrs: Mapping[str, Any]) -> Iterator[str]:
    """Yield sentences on the last row's estimate and interval, and on any caution."""
    when = f"At {last['cycles']:,.0f} cycles" if pd.notna(last["cycles"]) else f"In {last['file']}"
    subject, interval = f"{when}, {attrs['target']}", f"{attrs['coverage']:.0%} interval"
    value, lower, upper = (shown(last[name]) for name in ("damage", "damage_lower", "damage_upper"))
    if last["caution"] == FindingKind.LATE_BASELINE:
        yield f"{subject} is unknown."
        yield (
            "The first recording had to serve as the baseline, but most training coupons were "
            f"clearly damaged by then. {SUPPLY_BASELINE}."
        )
    elif last["caution"] == FindingKind.OWN_BASELINE:
        yield f"{subject} is unknown."
        yield (
            "It is the coupon's only checkpoint and so its own baseline, but it may already have "
            f"been damaged. {SUPPLY_BASELINE}."
        )
    elif last["caution"] == FindingKind.NO_READING:
        yield f"{subject} is unknown, since no recording there can be used."
    elif last["caution"] == FindingKind.BEYOND_TRAINING:
        falls = np.isinf(last["damage_lower"])
        side, bound = ("most", f"{upper} or less") if falls else ("least", f"{lower} or more")
        yield f"{subject} is at {side} {value} ({interval} {bound})."
        yield "The damage may lie beyond every training label, and the model cannot tell how far."
    elif last["caution"] == FindingKind.DRIFT:
        yield f"{subject} is {value} ({interval} {lower} to {upper})."
        yield "No baseline shows the drift at this temperature, which may hide damage."
        yield "Record it at a baseline's temperature."
    else:
        yield f"{subject} is {value} ({interval} {lower} to {upper})."
    if last["caution"] == FindingKind.SHORT_HISTORY:
        yield "The rows start late in the test, so each was read alone; earlier ones would help."


def _dates(last: pd.Series, attrs: Mapping[str, Any]) -> Iterator[str]:
    """Yield the cycle at which the end is expected, that by which to inspect, and its chance."""
    if pd.isna(last.get("remaining_lower")):
        return
    now, limit = last["cycles"], attrs["limit"]
    end = "fail" if limit is None else f"reach {limit:g}"
    middle, soonest, latest = (_rounded(now + last[name], last[name]) for name in REMAINING_COLUMNS)
    soonest = soonest if last["remaining_lower"] > 0 else "now"
    if last["remaining_cycles"] > 0:
        span = f"between {soonest} and {latest}" if last["life_bounded"] else "perhaps much later"
        yield f"It should {end} at about {middle} cycles, and {span}."
    yield "Inspect it now." if soonest == "now" else f"Inspect it by {soonest} cycles."
    if pd.notna(chance := last.get("failure_probability")):
        size = "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
        yield f"The chance that it will {end} within {attrs['within']:,.0f} cycles is {size}."


def _rounded(cycles: float, ahead: float) -> str:
    """Return a cycle count, rounded down to a step that suits how far ahead it lies."""
    if not np.isfinite(cycles):
        return ""
    step = 10 ** max(int(np.log10(max(ahead, 1))) - 1, 0)
    return f"{cycles // step * step:,.0f}"


def _remaining(last: pd.Series, attrs: Mapping[str, Any]) -> Iterator[str]:
    """Yield sentences on the cycles that remain after the last row, if they were estimated."""
    if pd.isna(last.get("remaining_lower")):
        return
    left, lower = f"{last['remaining_cycles']:,.0f}", f"{last['remaining_lower']:,.0f}"
    when = "" if attrs["limit"] is None else f" until {attrs['target']} reaches {attrs['limit']:g}"
    if attrs["stress"] is not None or attrs["at_last_stress"]:
        when += (
            " at the last stress"
            if attrs["at_last_stress"]
            else f" at a stress of {attrs['stress']:g}"
        )
    if pd.isna(last["remaining_cycles"]):
        yield "The recordings show no growth yet, so there is no forecast."
        yield f"At least {lower} cycles remain{when}."
    elif attrs["limit"] is not None and last["remaining_cycles"] == 0:
        yield f"It has probably reached the limit of {attrs['limit']:g}."
    elif last["caution"] in (FindingKind.BEYOND_TRAINING, FindingKind.DRIFT):
        yield f"About {left} cycles remain{when} at the most, and perhaps none."
    elif last["life_bounded"]:
        yield f"About {left} cycles remain{when} ({lower} to {last['remaining_upper']:,.0f})."
    else:
        yield (
            f"The recordings cannot yet bound the remaining life. They and other coupons' lives "
            f"suggest {left} cycles{when}, and at least {lower}."
        )
