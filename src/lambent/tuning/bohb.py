"""hpbandster's BOHB in a plain loop: its sampler and successive halving, with no name server."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer
from hpbandster.core.dispatcher import Job
from hpbandster.optimizers.config_generators.bohb import BOHB
from hpbandster.optimizers.iterations import SuccessiveHalving

from lambent.errors import InputError
from lambent.plugins import explained
from lambent.stopwatch import Stopwatch
from lambent.tuning.journal import Trial, append_trial, read_journal, rewrite_journal
from lambent.tuning.space import Range, Space

ETA = 3
logger = logging.getLogger(__name__)

Objective = Callable[[dict[str, Any], float], tuple[float, dict[str, Any]]]


def search(
    objective: Objective,
    space: Space,
    *,
    budget: float,
    brackets: int,
    rungs: int,
    seed: int,
    journal: Path,
    tick: Callable[[int, int], None] = lambda done, planned: None,
) -> list[Trial]:
    """Minimise the objective's loss, and return all trials.

    Trials that are already in the journal are replayed, not run. `budget` is that of the top rung,
    and each rung below has a third of the one above. `tick` is told the progress before each new
    trial.
    """
    trials: list[Trial] = []
    replay = read_journal(journal)
    rewrite_journal(journal, replay)
    sampler = _Sampler(space, seed)
    halvings = [sampler.bracket(bracket, budget, rungs) for bracket in range(brackets)]
    planned = sum(sum(halving.num_configs) for halving in halvings)
    for halving in halvings:
        while True:
            watch = Stopwatch()
            with sampler.isolated_randomness():
                proposal = halving.get_next_run()
            if proposal is None:
                break
            key, drawn, share = proposal
            parameters = sampler.fixed | {
                name: np.asarray(value).item() for name, value in drawn.items()
            }
            picked = bool(halving.data[key].config_info.get("model_based_pick"))
            number = len(trials)
            if number < len(replay) and not _is_same(replay[number], parameters, share):
                replay = replay[:number]
                rewrite_journal(journal, replay)
            if number < len(replay):
                trial = replay[number]
            else:
                tick(number, planned)
                outcome = _attempt(objective, parameters, share)
                seconds, cpu_seconds = watch.lap()
                outcome |= {"started": watch.started, "cpu_seconds": cpu_seconds}
                trial = Trial(number, parameters, share, picked, seconds, **outcome)
                append_trial(journal, trial)
                logger.info("trial %d, budget %.3g: %s", number, share, trial.error or trial.loss)
            trials.append(trial)
            job = Job(key, config=drawn, budget=share)
            job.result = None if trial.loss is None else {"loss": trial.loss}
            with sampler.isolated_randomness():
                halving.register_result(job)
                sampler.bohb.new_result(job)
    if all(trial.loss is None for trial in trials):
        # The cause may be mended outside the journal's key, so the next run must try again.
        journal.replace(journal.with_suffix(".failed"))
        raise InputError(f"All {len(trials)} trials failed. The last: {trials[-1].error}")
    return trials


def best_trial(trials: Sequence[Trial]) -> Trial:
    """Return the trial of least loss at the largest budget that any trial finished."""
    finished = [trial for trial in trials if trial.loss is not None]
    return min(finished, key=lambda trial: (-trial.budget, trial.loss))


def _is_same(trial: Trial, parameters: dict[str, Any], budget: float) -> bool:
    return trial.parameters == parameters and trial.budget == budget


def _attempt(objective: Objective, parameters: dict[str, Any], budget: float) -> dict[str, Any]:
    """Run one trial, and return its `loss` and `details`, or else its `error`."""
    try:
        loss, details = objective(parameters, budget)
    except Exception as error:  # one bad setting must not end a search of hours
        logger.exception("a trial failed")
        return {"error": explained(error)}
    return {"loss": float(loss), "details": details} if np.isfinite(loss) else {"error": "diverged"}


class _Sampler:
    """BOHB's sampler over a space. Settings with only one possible value are kept in `fixed`."""

    def __init__(self, space: Space, seed: int) -> None:
        self.fixed: dict[str, Any] = {}
        searched = ConfigurationSpace(seed=seed)
        for name, span in space.items():
            if not isinstance(span, Range):
                if len(span) > 1:
                    searched.add(Categorical(name, list(span)))
                else:
                    self.fixed[name] = span[0]
            elif span.low >= span.high:
                self.fixed[name] = int(span.high) if span.whole else span.high
            elif span.whole:
                searched.add(Integer(name, (int(span.low), int(span.high)), log=span.log))
            else:
                low = 1e-5 * span.high if span.log and not span.low else span.low
                searched.add(Float(name, (low, span.high), log=span.log))
        self._state = np.random.RandomState(seed).get_state()
        with self.isolated_randomness():
            self.bohb = BOHB(searched)

    def bracket(self, number: int, budget: float, rungs: int) -> SuccessiveHalving:
        """Return one bracket of Hyperband's schedule, as hpbandster's master lays it out."""
        depth = rungs - 1 - number % rungs
        first = rungs // (depth + 1) * ETA**depth
        sizes = [max(first // ETA**rung, 1) for rung in range(depth + 1)]
        budgets = [budget / ETA ** (depth - rung) for rung in range(depth + 1)]
        return SuccessiveHalving(number, sizes, budgets, self.bohb.get_config)

    @contextmanager
    def isolated_randomness(self) -> Iterator[None]:
        """Give NumPy's global generator the sampler's state, and restore it afterwards.

        hpbandster draws from that generator, which a model may also use or reseed.
        """
        outer = np.random.get_state()  # noqa: NPY002
        np.random.set_state(self._state)  # noqa: NPY002
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        finally:
            self._state = np.random.get_state()  # noqa: NPY002
            np.random.set_state(outer)  # noqa: NPY002
