"""Lets a search take over a journal that other code wrote, if its losses still hold."""

import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from lambent.tuning.bohb import Objective, attempt, best_trial
from lambent.tuning.journal import Trial, read_journal, rewrite_journal

logger = logging.getLogger(__name__)


def resume(journal: Path, earlier: Sequence[Path], objective: Callable[[], Objective]) -> None:
    """Unless the journal exists, start it with the newest of the earlier ones that still holds."""
    if journal.exists():
        return
    for file in sorted(earlier, key=lambda file: -file.stat().st_mtime):
        trials = read_journal(file)
        if trials and all(_holds(trial, objective()) for trial in spot_checks(trials)):
            logger.info("resuming %s, whose losses still hold", file.name)
            rewrite_journal(journal, trials)
            return


def spot_checks(trials: Sequence[Trial]) -> list[Trial]:
    """Return the trials to run again, the cheapest first.

    One trial would miss an edit that bears on only some settings. So these are the best trial, a
    failed one, and among the cheapest those with each choice and with each end of each range.
    """
    least = min(trial.budget for trial in trials)
    cheap = [trial for trial in trials if trial.budget == least]
    chosen = [trial for trial in trials if trial.loss is None][:1]
    for name in cheap[0].parameters:
        by_value = {trial.parameters[name]: trial for trial in cheap}
        is_choice = isinstance(cheap[0].parameters[name], str)
        chosen += [
            by_value[value] for value in (by_value if is_choice else (min(by_value), max(by_value)))
        ]
    if any(trial.loss is not None for trial in trials):
        chosen.append(best_trial(trials))
    return sorted(
        {trial.number: trial for trial in chosen}.values(), key=lambda trial: trial.budget
    )


def _holds(trial: Trial, objective: Objective) -> bool:
    """Return whether running the trial again gives the same loss, or fails again."""
    loss = attempt(objective, trial.parameters, trial.budget).get("loss")
    if loss is None or trial.loss is None:
        return loss is trial.loss
    return math.isclose(loss, trial.loss, rel_tol=1e-9)
