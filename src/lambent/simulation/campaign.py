"""Plans a seeded fatigue campaign with the skew and repeats of NASA's, and writes its MAT files."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.io import savemat
from tqdm import tqdm

from lambent.files import atomic, require_space, write_json
from lambent.recordings.nasa import CONDITION_CODES, SIMULATED
from lambent.simulation import physics
from lambent.simulation.physics import ACTUATOR, KHZ, SENSOR, Coupon, Setting

TRUTH_FILE = "SIMULATED.json"
_CODES = {condition: code for code, condition in CONDITION_CODES.items()}
_FULL_SCALE = 1200.0
_NOISE = 0.01
_FIELDS = (
    "actuator", "sensor", "amplitude", "frequency", "gain",
    "signal_actuator", "signal_sensor", "sampling_rate",
)  # fmt: skip


@dataclass(frozen=True)
class Plan:
    """A coupon's test. Its `broken` sensor, if not 0, dies late in life."""

    layup: int
    serial: int
    life: int
    recordings: int
    broken: int
    seed: int

    @property
    def name(self) -> str:
        return f"L{self.layup}S{self.serial:02}"

    @property
    def folder(self) -> str:
        return f"Layup{self.layup}/L{self.layup}_S{self.serial:02}_F/PZT-data"


def plan_campaign(seed: int, coupons: int, recordings: int) -> list[Plan]:
    """Lives are log-uniform from 100,000 to 1,650,000 cycles. A quarter lose a sensor."""
    rng = np.random.default_rng(seed)
    plans = [
        Plan(
            layup=1 + number % 3,
            serial=1 + number // 3,
            life=int(round(1e5 * 16.5 ** rng.random(), -3)),
            recordings=recordings,
            broken=int(rng.integers(7, 13)) * (number % 4 == 3),
            seed=int(rng.integers(2**31)),
        )
        for number in range(coupons)
    ]
    return sorted(plans, key=lambda plan: plan.name)


def schedule(plan: Plan, rng: np.random.Generator) -> list[tuple[int, str, float]]:
    """(cycles, condition, load) of each recording: a third early in life, most with repeats."""
    load = float(rng.uniform(4, 6))
    conditions = [("loaded", load), ("clamped", 0.0), ("traction free", 0.0)] * (
        1 + (plan.recordings > 80)
    )
    early = [
        (0, "baseline", 0.0),
        (0, *conditions[0]),
        (0, *conditions[1]),
        (0, "traction free", 0.0),
    ]
    early += [(0, "loaded", load * step) for step in np.linspace(0.1, 0.8, plan.recordings // 20)]
    checkpoints = max(round((plan.recordings / 3 - len(early)) / len(conditions)), 0)
    for cycles in np.geomspace(10, 0.03 * plan.life, checkpoints + 1)[1:]:
        early += [(int(float(f"{cycles:.2g}")), *condition) for condition in conditions]
    left = max(plan.recordings - len(early), 3)
    full = max(round(0.9 * left / len(conditions)), 1)
    sizes = [len(conditions)] * full + [1] * max(left - full * len(conditions), 0)
    sizes = [*rng.permutation(sizes[1:]), sizes[0]]
    steps = np.cumsum(rng.uniform(0.5, 1.5, len(sizes)))
    shares = 0.03 + 0.97 * (steps / steps[-1]) ** 1.3
    return early + [
        (int(round(share * plan.life, -1)), *condition)
        for share, size in zip(shares, sizes, strict=True)
        for condition in conditions[:size]
    ]


def _coupon(plan: Plan) -> Coupon:
    return Coupon.draw(plan.layup, np.random.default_rng([plan.seed, 0]))


def recordings_of(plan: Plan, samples: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each recording's file name and its struct `coupon`."""
    rng = np.random.default_rng([plan.seed, 1])
    coupon, time_us = _coupon(plan), np.arange(samples) * physics.DURATION_US / samples
    burst, crosstalk = (
        physics.tone_burst(time_us),
        physics.tone_burst(time_us - 0.3e3 / KHZ[:, None]),
    )
    repeats: Counter[tuple[int, str]] = Counter()
    visit, speed, bond = -1, 1.0, np.ones(13)
    for cycles, condition, load_kips in schedule(plan, rng):
        damage = cycles / plan.life
        if cycles != visit:  # another day's temperature, and the coupon clamped anew
            visit, speed, bond = cycles, rng.normal(1, 0.004), rng.lognormal(0, 0.025, 13)
        grip = bond * rng.lognormal(0, 0.02, 13)
        clamped = condition in ("loaded", "clamped")
        setting = Setting(
            load_kips, clamped, speed * rng.normal(1, 0.004), grip[ACTUATOR] * grip[SENSOR]
        )
        waves = physics.received_waves(coupon, damage, setting, time_us)
        waves[(plan.broken == SENSOR) & (damage > 0.75)] = 0.0
        drive = np.float32(_FULL_SCALE * rng.normal(1, 0.003))
        waves += coupon.crosstalk[:, None].astype(np.float32) * crosstalk
        received = drive * (waves + _NOISE * rng.standard_normal(waves.shape, np.float32))
        excitation = np.rint(drive * burst - 75 + rng.standard_normal(waves.shape, np.float32))
        repeats[cycles, condition] += 1
        code = (
            "0" if condition == "baseline" else f"{_CODES[condition]}_{repeats[cycles, condition]}"
        )
        struct = {
            "cycles": np.int32(cycles),
            "load": round(load_kips + rng.normal(0, 0.002), 3),
            "comment": SIMULATED,
            "condition": "Traction Free" if condition == "baseline" else condition.title(),
            "path_data": _path_data(excitation, received),
            "straingage_data": {"file_location": "", "stiffness_degradation": np.uint8(0)},
            "XRay_data": {"file_location": ""},
        }
        yield f"{plan.name}_{cycles}_{code}.mat", struct


def _path_data(excitation: np.ndarray, received: np.ndarray) -> np.ndarray:
    # Like NASA's, the stated rate is a tenth of the true one.
    rate = np.int32(round(1e5 * received.shape[1] / physics.DURATION_US))
    paths = np.empty((1, len(received)), [(name, object) for name in _FIELDS])
    for c in range(len(received)):
        ends = np.uint8(ACTUATOR[c]), np.uint8(SENSOR[c])
        signals = excitation[c, :, None], received[c, :, None]
        paths[0, c] = (*ends, np.uint8(65), np.uint16(KHZ[c]), np.uint8(20), *signals, rate)
    return paths


def truth_of(plans: list[Plan]) -> dict[str, Any]:
    """Each coupon's life and its delamination's half-axes at the end."""
    coupons = {
        plan.name: {"life": plan.life, "delamination_mm": _coupon(plan).delamination_mm(1.0)}
        for plan in plans
    }
    return {"note": "These recordings are simulated by Lambent.", "coupons": coupons}


def _write_coupon(folder: Path, plan: Plan, samples: int) -> None:
    (folder / plan.folder).mkdir(parents=True)
    for name, struct in recordings_of(plan, samples):
        savemat(folder / plan.folder / name, {"coupon": struct})


def simulate(
    folder: Path, seed: int, coupons: int, recordings: int, samples: int, threads: int = -1
) -> None:
    """Write `coupons` coupons of about `recordings` recordings each."""
    require_space(folder, coupons * recordings * 252 * (8 * samples + 500), "the simulation")
    plans = plan_campaign(seed, coupons, recordings)
    with atomic(folder) as draft:
        jobs = (delayed(_write_coupon)(draft, plan, samples) for plan in plans)
        done = Parallel(threads, return_as="generator_unordered")(jobs)
        list(tqdm(done, "Simulating", len(plans), unit=" coupons", disable=None))
        write_json(draft / TRUTH_FILE, truth_of(plans))
