"""Says in words how good a fitted model is, how it estimates, and when to doubt it."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lambent.evaluation.resampling import NO_DIFFERENCE
from lambent.features.second_labels import second_labels
from lambent.findings import Finding, FindingKind, config_warnings
from lambent.reporting.coupon.predict_sentences import counted_recordings, index_name
from lambent.reporting.formats import counted, shown
from lambent.schema import Dataset

if TYPE_CHECKING:  # these load the estimator, which `check` and `watch` do without
    from lambent.prognosis.campaign import Campaign
    from lambent.prognosis.saved_model import Facts
    from lambent.prognosis.state import Prognosis

NO_GAIN = Finding(
    FindingKind.NO_GAIN,
    "The recordings do not clearly beat an estimate from the cycles and the stress alone.",
)


def method_and_reason(
    facts: "Facts", prognosis: "Prognosis | None", timed: bool
) -> tuple[str, str]:
    """Return how `damage` is estimated, in a word and in a sentence."""
    if prognosis is None:
        cause = f"{facts.target} does not steadily grow or fall with the cycles"
        cause = cause if timed else "the data has no cycle counts"
        return "single", f"Each recording is judged alone and nothing is smoothed, since {cause}."
    share, index = prognosis.learned_share, f"one index, {index_name(facts, prognosis)}"
    learned = "a model learned from the coupons' histories"
    if np.isnan(prognosis.errors).any():
        return "index", f"It chose {index}, since one coupon cannot test {learned}."
    if share in (0, 1):
        method, choice = (
            ("learned", f"{learned} over {index}")
            if share
            else ("index", f"{index}, over {learned}")
        )
    else:
        method = "blend"
        choice = f"to give {1 - share:.0%} of the say to {index}, and {share:.0%} to {learned}"
    by_index, by_learned = map(shown, prognosis.errors)
    return method, (
        f"It chose {choice}: on held-out coupons the index's error was {by_index} and the learned "
        f"model's {by_learned}, and the latter must earn its share."
    )


def assessment_sentences(assessment: Mapping[str, Any]) -> list[str]:
    """Return sentences on a model's held-out errors and on the method that it chose."""
    recordings = counted_recordings(assessment["recordings"], assessment["simulated"])
    coupons = "1 coupon" if assessment["coupons"] == 1 else f"{assessment['coupons']} coupons"
    scores = (
        f"Fitted on {recordings} of {coupons}. With {assessment['held_out']} held out, "
        f"its error in {assessment['target']} is {shown(assessment['rmse'])} (RMSE; the mean's is "
        f"{shown(assessment['mean_rmse'])}), R² is {assessment['r2']:.2f}, and its "
        f"{assessment['nominal_coverage']:.0%} intervals held "
        f"{assessment['coverage']:.0%} of the true values."
    )
    if np.isfinite(by_cycles := assessment.get("cycles_only_rmse", np.nan)):
        scores += f" From the cycles and the stress alone, the error is {shown(by_cycles)}."
    if assessment.get("unbounded"):
        scores += f" {assessment['unbounded']:.0%} of them were unbounded."
    if assessment.get("runouts"):
        runouts = counted(assessment["runouts"], "run-out")
        scores += f" It also learned from {runouts}, which cannot be scored."
    if assessment.get("sn_exponent") is not None:
        scores += (
            f" D is Miner's sum, by an S–N curve with the exponent {assessment['sn_exponent']:.3g}."
        )
    older = "Those are the errors of single recordings; fit again to score the coupon's state."
    return [scores, assessment.get("reason", older)]


def skill_doubts(paired: Mapping[str, Any], groups: int, held_out: str) -> Iterator[Finding]:
    """Yield what weakens the scores. `paired` is the model's difference from the mean."""
    if float(paired["mse_difference"]) >= 0:
        text = "The model does no better than the mean of the labels. Do not rely on it."
        yield Finding(FindingKind.NO_SKILL, text)
    elif paired["verdict"] == NO_DIFFERENCE:
        text = "The model is no better than the mean beyond what chance allows"
        yield Finding(FindingKind.NO_SKILL, f"{text} with {groups} {held_out}.")
    if held_out != "coupons":
        text = "The data has one coupon, so these errors do not hold for a new one."
        yield Finding(FindingKind.ONE_COUPON, text)


def campaign_doubts(target: str, campaign: "Campaign") -> Iterator[Finding]:
    """Yield a finding if D is not proportional to the cycles, or the S–N curve is uncertain."""
    if target == "D" and not campaign.is_life:
        text = "D is not proportional to the cycles, so there is no remaining life. Leave out the "
        yield Finding(
            FindingKind.LABEL,
            f"{text}column D and give each row's stress, or give predict a limit.",
        )
    if curve := campaign.curve:
        if curve.fatigue_limit:
            text = f"Miner's sum allows for a fatigue limit of {curve.fatigue_limit:.4g}."
            yield Finding(FindingKind.LABEL, text)
        stresses = campaign.rows["stress"]
        factor = np.exp(min(curve.exponent_error * np.log(stresses.max() / stresses.min()), 50))
        if factor > 2 or not curve.exponent:
            text = (
                f"The lives hardly show how stress shortens them: the S–N exponent is "
                f"{curve.exponent:.3g} ± {curve.exponent_error:.2g}. "
                "Fail some coupons at each stress."
            )
            yield Finding(FindingKind.LABEL, text)


def data_cautions(dataset: Dataset, target: str) -> list[Finding]:
    """Return the warnings on the training data: its config, its findings and its assumed lives."""
    notes = [f"config: {warning}." for warning in config_warnings(dataset.findings)]
    if len(dataset.findings) > len(notes):
        kinds = ", ".join(
            f"{kind} {count}" for kind, count in dataset.findings["kind"].value_counts().items()
        )
        notes.append(f"Some recordings have findings ({kinds}); lambent check lists them.")
    if target == "D" and not (dataset.rows["life_stated"] | dataset.rows["end_stated"]).all():
        notes.append(
            "Where no life is given, a coupon's last cycle is taken as its failure. If one was "
            "stopped early, say so in a column runout."
        )
    return [
        *(Finding(FindingKind.DATA, text) for text in notes),
        *(Finding(FindingKind.SECOND_LABEL, f"{text}.") for text in second_labels(dataset, target)),
    ]
