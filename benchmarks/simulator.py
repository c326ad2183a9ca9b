"""The simulator's signal figures beside those of NASA's real coupons.

    python benchmarks/simulator.py          # the table of docs/simulator.md
    python benchmarks/simulator.py --fit    # fits `Material` to the real figures, in minutes

No model and no score has a part in the fit.
"""

import sys
from dataclasses import astuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from lambent.simulation.campaign import CouponTest, coupon_of
from lambent.simulation.physics import ACTUATOR, KHZ, MATERIAL, SENSOR, Material
from lambent.simulation.rig import record

SPANS = {
    "1 to 10": [1, 2, 10],
    "1,000": [1000],
    "10,000": [10_000],
    "20,000 to 100,000": [20_000, 40_000, 60_000, 80_000, 100_000],
}
# Medians of L1S11 and L1S12 over those spans, from the CFRP Composites Data Set of Saxena,
# Goebel, Larrosa and Chang, as tabulated in iali0008/mma3001-composites-fatigue.
REAL = {
    "energy": [(0.68, 0.64), (0.40, 0.30), (0.20, 0.19), (0.09, 0.07)],
    "rms": [(0.98, 0.79), (0.67, 0.48), (0.53, 0.43), (0.45, 0.34)],
    "correlation": [(-0.09, 0.12), (-0.61, -0.63), (-0.12, -0.22), (-0.32, -0.34)],
    "stiffness loss": [(0.05, 0.05), (0.07, 0.06), (0.08, 0.08), (0.11, 0.24)],
}
LIVES = (227_000, 100_000)
L2S11_LIFE, L2S11_LAST_RMS = 207_000, 0.79
FITTED = ("energy", "rms")
PATHS = [
    np.flatnonzero((KHZ == 450) & (actuator == ACTUATOR) & (sensor == SENSOR))[0]
    for actuator, sensor in ((1, 10), (2, 8), (2, 11))
]


def figures(material: Material, plan: CouponTest, checkpoints: list[int]) -> pd.DataFrame:
    """Energy and correlation at 450 kHz, traction free, against the baseline on three paths, and
    the RMS at 150 kHz, loaded, against cycle 1 on all paths."""
    coupon, rng = coupon_of(plan, material), np.random.default_rng(plan.seed)
    visits = [(0, "baseline", 0.0)]
    visits += [(n, *kind) for n in checkpoints for kind in (("traction free", 0), ("loaded", 4))]
    baseline, *later = (received for _, received in record(coupon, visits, 400, 0, rng))
    rms = [loaded[KHZ == 150].std(axis=1) for loaded in later[1::2]]
    rows = [
        {
            "cycles": cycles,
            "energy": free[path].var() / baseline[path].var(),
            "rms": np.median(checkpoint_rms / rms[0]),
            "correlation": np.corrcoef(free[path], baseline[path])[0, 1],
            "stiffness loss": coupon.stiffness_loss(cycles),
        }
        for cycles, free, checkpoint_rms in zip(checkpoints, later[::2], rms, strict=True)
        for path in PATHS
    ]
    return pd.DataFrame(rows).astype(float)


def simulated(material: Material, seeds: range) -> tuple[pd.DataFrame, float]:
    """Medians by span over cross-ply coupons with the real lives, and layup 2's last RMS."""
    span = {cycles: name for name, span_cycles in SPANS.items() for cycles in span_cycles}
    plans = [CouponTest(1, 1, LIVES[seed % 2], 0, 0, seed) for seed in seeds]
    found = pd.concat([figures(material, plan, list(span)) for plan in plans])
    last = [
        figures(material, CouponTest(2, 1, L2S11_LIFE, 0, 0, seed), [1, L2S11_LIFE])["rms"].iloc[-1]
        for seed in seeds
    ]
    table = found.groupby(found.pop("cycles").map(span), sort=False).median()
    return table, float(np.median(last))


def misfit(logs: np.ndarray) -> np.ndarray:
    """Log ratios to the real figures, and a slight pull towards the present values."""
    table, last = simulated(Material(*np.exp(logs)), range(8))
    apart = [np.log(table[name]) - np.log(REAL[name]).mean(axis=1) for name in FITTED]
    return np.r_[*apart, np.log(last / L2S11_LAST_RMS), 0.03 * (logs - np.log(astuple(MATERIAL)))]


if __name__ == "__main__":
    if "--fit" in sys.argv:
        start = np.log(astuple(MATERIAL))
        best = least_squares(misfit, start, diff_step=0.02, max_nfev=8).x
        print(Material(*(float(f"{value:.2g}") for value in np.exp(best))))
    else:
        table, last = simulated(MATERIAL, range(100, 124))  # not the coupons of the fit
        for name, real in REAL.items():
            print(f"{name}: L1S11, L1S12, simulated")
            for span, (one, other) in zip(SPANS, real, strict=True):
                print(f"  {span:>18} cycles {one:6.2f} {other:6.2f} {table[name][span]:6.2f}")
        print(f"Layup 2's last RMS: L2S11 {L2S11_LAST_RMS}, simulated {last:.2f}")
