"""Plans a seeded fatigue campaign with the skew and repeats of NASA's, and writes its MAT files.

At several stresses, life follows Basquin's law and Miner's sum holds exactly, so the simulation is
no evidence that it holds in real parts.
"""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.io import savemat
from tqdm import tqdm

from lambent.errors import InputError
from lambent.files import atomic, require_space, write_json
from lambent.schema import CONDITION_CODES, SIMULATED
from lambent.simulation import physics
from lambent.simulation.physics import ACTUATOR, KHZ, MATERIAL, SENSOR, Coupon, Material
from lambent.simulation.rig import Visit, record

TRUTH_FILE = "SIMULATED.json"
# In place of SciPy's, which has the time of day, so that one seed always gives the same files.
_HEADER = b"MATLAB 5.0 MAT-file, simulated by Lambent".ljust(116)
_CODES = {condition: code for code, condition in CONDITION_CODES.items()}
# The early checkpoints, in the order in which a growing plan takes them up.
_DECADES = (1, 1000, 10, 10_000, 100)
_GAUGE_NOISE = 0.07
# Basquin's exponent. Real carbon-epoxy panels have shown 16, and less keeps the tests short.
SN_EXPONENT = 10
_FIELDS = (
    "actuator", "sensor", "amplitude", "frequency", "gain",
    "signal_actuator", "signal_sensor", "sampling_rate",
)  # fmt: skip


@dataclass(frozen=True)
class CouponTest:
    """The plan of one coupon's test. Its `broken` sensor, if not 0, dies late in life.

    It spends equal shares of its life at each of its `stresses` in turn, unless it is stopped at
    `stop_cycles`. `life` counts cycles at `highest_stress`.
    """

    layup: int
    serial: int
    life: int
    recordings: int
    broken: int
    seed: int
    stresses: tuple[float, ...] = ()
    highest_stress: float = 1.0
    stop_cycles: int | None = None

    @property
    def name(self) -> str:
        return f"L{self.layup}S{self.serial:02}"

    @property
    def folder(self) -> str:
        return f"Layup{self.layup}/L{self.layup}_S{self.serial:02}_F/PZT-data"


def _broken_sensor(number: int, rng: np.random.Generator) -> int:
    """Return the sensor that every fourth coupon loses, or else 0. Every coupon draws one."""
    sensor = int(rng.integers(7, 13))
    return sensor if number % 4 == 3 else 0


def plan_campaign(
    seed: int,
    coupons: int,
    recordings: int,
    stresses: Sequence[float] = (),
    blocks: int = 1,
    stop_cycles: int | None = None,
) -> list[CouponTest]:
    """Return a plan for each coupon, in the order of their names.

    At the highest stress, lives are log-uniform from 100,000 to 1,650,000 cycles. A quarter of the
    coupons lose a sensor. Each layup's coupons start at each stress in turn, and go on to the next
    with each block.
    """
    rng = np.random.default_rng(seed)
    if stresses and max(stresses) > 2 * min(stresses):
        raise InputError("config: demo.stresses: the highest may be at most twice the lowest")
    plans = [
        CouponTest(
            layup=1 + number % 3,
            serial=1 + number // 3,
            life=int(round(1e5 * 16.5 ** rng.random(), -3)),
            recordings=recordings,
            broken=_broken_sensor(number, rng),
            seed=int(rng.integers(2**31)),
            stresses=tuple(
                np.resize(np.roll(stresses, -(number // 3 + number % 3)), blocks if stresses else 0)
            ),
            highest_stress=max(stresses, default=1.0),
            stop_cycles=stop_cycles,
        )
        for number in range(coupons)
    ]
    return sorted(plans, key=lambda plan: plan.name)


def schedule(plan: CouponTest, rng: np.random.Generator) -> list[Visit]:
    """Return the cycles, the condition and the load of each of a coupon's recordings.

    Like NASA's, they are at cycle 0, then 1, 10, 100, 1,000 and 10,000, and then at longer steps,
    most with repeats. A plan with few recordings leaves out some of the early checkpoints, but
    never cycle 1.
    """
    load = float(rng.uniform(4, 6))
    conditions = [("loaded", load), ("traction free", 0.0), ("clamped", 0.0)] * (
        2 if plan.recordings > 80 else 1
    )
    early = [(0, "baseline", 0.0), (0, *conditions[0]), (0, *conditions[2])]
    early += [(0, "loaded", load * step) for step in np.linspace(0.1, 0.8, plan.recordings // 50)]
    room = plan.recordings / 3 - len(early)
    decades = _DECADES[: max(round(room / 2), 1)]
    repeats = int(np.clip(room // len(decades), 1, len(conditions)))
    early += [(cycles, *kind) for cycles in sorted(decades) for kind in conditions[:repeats]]
    left = max(plan.recordings - len(early), 3)
    full = max(round(0.83 * left / len(conditions)), 1)
    sizes = [len(conditions)] * full + [1] * max(left - full * len(conditions), 0)
    sizes = [*rng.permutation(sizes[1:]), sizes[0]]
    steps = np.cumsum(rng.uniform(0.5, 1.5, len(sizes)))
    later = max(_DECADES) + (plan.life - max(_DECADES)) * (steps / steps[-1]) ** 1.3
    return early + [
        (int(round(cycles, -1)), *condition)
        for cycles, size in zip(later, sizes, strict=True)
        for condition in conditions[:size]
    ]


def loading_of(plan: CouponTest, spent: list[int]) -> dict[int, tuple[int, float]]:
    """Return the cycles and the stress of each checkpoint, by its cycles at the highest stress."""
    if not plan.stresses:
        return {cycles: (cycles, np.nan) for cycles in spent}
    block = np.minimum(len(plan.stresses) * np.array(spent) // plan.life, len(plan.stresses) - 1)
    stresses = np.array(plan.stresses)[block]
    steps = np.diff(spent, prepend=0) * (plan.highest_stress / stresses) ** SN_EXPONENT
    return dict(
        zip(
            spent,
            zip(np.rint(steps).astype(int).cumsum().tolist(), stresses, strict=True),
            strict=True,
        )
    )


def coupon_of(plan: CouponTest, material: Material = MATERIAL) -> Coupon:
    """Return the coupon that a plan's seed draws."""
    return Coupon.draw(material, plan.layup, plan.life, np.random.default_rng([plan.seed, 0]))


def recordings_of(plan: CouponTest, samples: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each recording's file name and its struct `coupon`."""
    rng, coupon = np.random.default_rng([plan.seed, 1]), coupon_of(plan)
    visits = schedule(plan, rng)
    # One reading of the strain gauge serves a checkpoint's recordings.
    losses = {
        cycles: coupon.stiffness_loss(cycles) * rng.lognormal(0, _GAUGE_NOISE)
        for cycles in sorted({cycles for cycles, *_ in visits})
    }
    repeats: Counter[tuple[int, str]] = Counter()
    signals = record(coupon, visits, samples, plan.broken, rng)
    loading = loading_of(plan, list(losses))
    stop = plan.stop_cycles or np.inf
    end = {"runout": np.uint8(max(loading.values())[0] > stop)} if plan.stop_cycles else {}
    for (spent, condition, load_kips), (excitation, received) in zip(visits, signals, strict=True):
        cycles, stress = loading[spent]
        if cycles > stop:
            return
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
            "straingage_data": {"file_location": "", "stiffness_degradation": losses[spent]},
            "XRay_data": {"file_location": ""},
        }
        struct |= end | ({"stress": stress} if plan.stresses else {})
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


def truth_of(plans: list[CouponTest]) -> dict[str, Any]:
    """Return each coupon's life at the highest stress, and its last delamination's half-axes."""
    coupons = {
        plan.name: {"life": plan.life, "delamination_mm": coupon_of(plan).delamination_mm(1.0)}
        for plan in plans
    }
    return {"note": "These recordings are simulated by Lambent.", "coupons": coupons}


def _write_coupon(folder: Path, plan: CouponTest, samples: int) -> None:
    (folder / plan.folder).mkdir(parents=True)
    for name, struct in recordings_of(plan, samples):
        # SciPy seeks back for each of thousands of values, which is slow on a disk.
        savemat(buffer := io.BytesIO(), {"coupon": struct})
        (folder / plan.folder / name).write_bytes(_HEADER + buffer.getvalue()[len(_HEADER) :])


def simulate(
    folder: Path,
    seed: int,
    coupons: int,
    recordings: int,
    samples: int,
    threads: int = -1,
    **loading: Any,
) -> None:
    """Write `coupons` coupons of about `recordings` recordings each, with any `loading`."""
    require_space(folder, coupons * recordings * 252 * (8 * samples + 500), "the simulation")
    plans = plan_campaign(seed, coupons, recordings, **loading)
    with atomic(folder) as draft:
        jobs = (delayed(_write_coupon)(draft, plan, samples) for plan in plans)
        done = Parallel(threads, return_as="generator_unordered")(jobs)
        list(tqdm(done, "Simulating", len(plans), unit=" coupons", disable=None))
        write_json(draft / TRUTH_FILE, truth_of(plans))
