"""Life under a real test plan: python benchmarks/life.py [PART...] [--data ../shared/data]

composites the remaining life of real composite coupons, and the chance of failing soon
few        how many fail before the 5% life of six coupons, and how often a90/95 holds
runouts    fleets with a third of the training units stopped early
forecast   the cycles until a crack reaches a limit, on Virkler's panels and the PHM joints
blocks     coupons at several stresses and in blocks (simulated)
published  the S–N curve and the handbook's three examples of probability of detection
detection  the probability of detection of `watch` on the PHM joints

All go through `lambent.fit`, `predict`, `sn_curve` and `pod`, with default settings.
"""

import argparse
import tempfile
import warnings
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from coupons import ROOT, life_scores, phm_manifest
from joblib import Parallel, delayed
from scipy import stats

import lambent
from lambent.errors import InputError
from lambent.simulation.campaign import SN_EXPONENT

SEEDS = range(3)


def estimates(known: pd.DataFrame, new: pd.DataFrame, target: str, **asked: float) -> pd.DataFrame:
    """Fit on some units, and predict others without their labels or their ends."""
    with tempfile.TemporaryDirectory() as scratch:
        lambent.fit(known, model := Path(scratch, "model"), target)
        hidden = new.drop(columns=[target, "life", "runout"], errors="ignore")
        return lambent.predict(model, hidden, **asked).set_axis(new.index)


def drawn(table: pd.DataFrame, seed: int, training: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    names = np.random.default_rng(seed).permutation(sorted(table["coupon"].unique()))
    known, new = names[:training], names[training : training + 25]
    return table[table["coupon"].isin(known)], table[table["coupon"].isin(new)]


def covered(found: pd.DataFrame, left: pd.Series) -> float:
    return left.between(found["remaining_lower"] - 1, found["remaining_upper"] + 1).mean()


def stopped_early(table: pd.DataFrame, seed: int) -> list[dict]:
    known, new = drawn(table, seed, 24)
    stop = np.sort(known.groupby("coupon")["life"].first())[15]
    cut = known[known["cycles"] <= stop].assign(runout=known["life"] > stop)
    cut = cut.assign(life=cut["life"].mask(cut["runout"]))
    campaigns = {"run to their end": known, "as run-outs": cut, "left out": cut[~cut["runout"]]}
    found = {name: estimates(campaign, new, "D") for name, campaign in campaigns.items()}
    return [
        {
            "the stopped units": name,
            "RMSE of D": np.sqrt(np.mean((estimated["damage"] - new["cycles"] / new["life"]) ** 2)),
            "coverage": covered(estimated, new["life"] - new["cycles"]),
        }
        for name, estimated in found.items()
    ]


def runouts(data: Path) -> pd.DataFrame:
    fleets = {path.stem: pd.read_csv(path) for path in sorted(data.glob("fleets/*.csv"))}
    cases = [(name, seed) for name in fleets for seed in SEEDS]
    found = Parallel(2)(delayed(stopped_early)(fleets[name], seed) for name, seed in cases)
    rows = [
        row | {"fleet": name} for (name, _), each in zip(cases, found, strict=True) for row in each
    ]
    return pd.DataFrame(rows).groupby(["fleet", "the stopped units"], sort=False).mean()


def forecast_scores(found: pd.DataFrame, left: pd.Series, life: pd.Series) -> dict[str, float]:
    width = found["remaining_upper"] - found["remaining_lower"]
    return {
        "rows": len(found),
        "with an estimate": found["remaining_cycles"].notna().mean(),
        "error over life": ((found["remaining_cycles"] - left).abs() / life).mean(),
        "coverage": covered(
            found[found["remaining_lower"].notna()], left[found["remaining_lower"].notna()]
        ),
        "median width over life": (width / life).median(),
    }


def virkler(data: Path, seed: int) -> dict[str, float]:
    """Read each crack every 10,000 cycles with 2% noise, and forecast 40 mm from half way on."""
    rng, panels = np.random.default_rng(seed), []
    for name, specimen_rows in pd.read_csv(data / "life/virkler.csv").groupby("specimen"):
        cycles = np.arange(0, specimen_rows["cycles"].max(), 10_000)
        crack = np.interp(cycles, specimen_rows["cycles"], specimen_rows["crack_mm"])
        columns = {
            "cycles": cycles,
            "crack_mm": crack,
            "reading": crack * rng.normal(1, 0.02, len(crack)),
        }
        life = np.interp(40, specimen_rows["crack_mm"], specimen_rows["cycles"])
        panels.append(pd.DataFrame(columns).assign(coupon=f"V{name:02}", life=life))
    known, new = drawn(pd.concat(panels, ignore_index=True), seed, 12)
    found = estimates(known.drop(columns="life"), new, "crack_mm", limit=40)
    late = new[(new["cycles"] / new["life"]).between(0.5, 1)]
    return forecast_scores(found.loc[late.index], late["life"] - late["cycles"], late["life"])


def joints(data: Path, limit: float) -> dict[str, float]:
    """Hold out each joint that reached the limit, and forecast at each checkpoint before that."""
    table, parts = phm_manifest(data), []
    for name, coupon_rows in table.groupby("coupon"):
        if coupon_rows["crack_mm"].max() >= limit:
            found = estimates(table[table["coupon"] != name], coupon_rows, "crack_mm", limit=limit)
            grown = coupon_rows.drop_duplicates("crack_mm", keep="last")
            parts.append(found.assign(life=np.interp(limit, grown["crack_mm"], grown["cycles"])))
    found = pd.concat(parts).drop_duplicates(["coupon", "cycles"]).query("cycles < life")
    return forecast_scores(found, found["life"] - found["cycles"], found["life"])


def forecast(data: Path) -> pd.DataFrame:
    panels = pd.DataFrame(Parallel(2)(delayed(virkler)(data, seed) for seed in SEEDS)).mean()
    return pd.DataFrame({"virkler, 40 mm": panels, "phm2019, 5 mm": joints(data, 5)}).T


def blocks(data: Path) -> pd.DataFrame:
    """Fit on 24 simulated coupons and test on 24 others, with and without the column `stress`."""
    tables = []
    with tempfile.TemporaryDirectory() as scratch:
        for seed, stop in ((0, 2_500_000), (1, "null")):
            demo = "coupons: 24, recordings: 30, stresses: [300, 330, 360], blocks: 2"
            (config := Path(scratch, "c.yaml")).write_text(
                f"demo: {{seed: {seed}, stop_cycles: {stop}, {demo}}}"
            )
            tables.append(lambent.feature_table("demo", "refined", config=config))
    known, new = (frame.drop(columns="D") for frame in tables)
    steps = new.drop_duplicates(["coupon", "cycles"]).sort_values("cycles")
    spent = steps.groupby("coupon")["cycles"].diff().fillna(0) * steps["stress"] ** SN_EXPONENT
    spent = spent.groupby(steps["coupon"]).cumsum()
    whole = spent.groupby(steps["coupon"]).transform("max")
    left, scores = (whole - spent) / steps["stress"] ** SN_EXPONENT, {}
    for name, dropped in (("with stress", []), ("without", ["stress"])):
        found = estimates(*(frame.drop(columns=dropped) for frame in (known, new)), "D").loc[
            steps.index
        ]
        rmse = np.sqrt(np.mean((found["damage"] - spent / whole) ** 2))
        scores[f"simulated, {name}"] = {
            "RMSE of D": rmse,
            "late error": ((found["remaining_cycles"] - left).abs() / left * (1 - spent / whole))[
                spent / whole > 0.5
            ].mean(),
            "coverage": covered(found, left),
        }
    return pd.DataFrame(scores).T


def held_out_life(data: Path, name: str) -> dict[str, float]:
    """Hold out the failed coupons in six folds. The late figures are shares of the life."""
    table, parts = pd.read_csv(data / f"epfl/{name}.csv"), []
    failed = np.sort(table.query("runout == 'no'")["coupon"].unique())
    for fold in range(6):
        new = table[table["coupon"].isin(failed[fold::6])]
        with tempfile.TemporaryDirectory() as scratch:
            lambent.fit(table.drop(new.index), model := Path(scratch, "model"))
            for within in 10 ** np.arange(1, 6.1, 0.5):
                found = lambent.predict(model, new.drop(columns=["life", "runout"]), within=within)
                parts.append(found.assign(life=new["life"].to_numpy(), within=within))
    found = pd.concat(parts, ignore_index=True)
    found["failed"] = found["life"] - found["cycles"] <= found["within"]
    bins = pd.cut(found["failure_probability"], [-1, 0.01, 0.1, 0.3, 0.7, 0.9, 0.99, 1])
    shares = found.groupby(bins)[["failure_probability", "failed"]].mean().round(2)
    print(name, "stated and true chances:", shares.to_numpy().tolist())
    return life_scores(found.query("within == 10"))


def composites(data: Path) -> pd.DataFrame:
    names = ("joints", "laminates")
    return pd.DataFrame(Parallel(2)(delayed(held_out_life)(data, name) for name in names), names)


def early_failures(group: pd.DataFrame) -> list[float]:
    """Return the share of a group's other coupons that fail before the 5% life of six."""
    shares = []
    for seed in range(5):
        six = group.sample(6, random_state=seed)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            curve, others = lambent.sn_curve(six), group.drop(six.index)
            is_early = others["cycles"] < curve.life(others["stress"], 0.05)
            shares.append((is_early & (others["runout"] == "no")).mean())
    return shares


def bound_holds(log_size: bool, log_response: bool, seed: int) -> bool:
    """Return whether a90/95 lies above the true a90, for 40 simulated flaws."""
    size = np.geomspace(0.3, 10, 40)
    scale, unscale = (np.log, np.exp) if log_size else (np.positive, np.positive)
    slope, sd = 1.3 if log_size else 0.4, 0.35
    line = slope * scale(size) + np.random.default_rng(seed).normal(0, sd, len(size))
    response, threshold = (np.exp(y) if log_response else y + 6 for y in (line, slope * scale(3.0)))
    found = lambent.pod(pd.DataFrame({"a": size, "y": response}), "a", "y", threshold)
    return found.a90_95 > unscale(scale(3.0) + sd * stats.norm.ppf(0.9) / slope)


def few(data: Path) -> pd.DataFrame:
    groups = [rows for _, rows in pd.read_csv(data / "life/snl-msu-doe.csv").groupby("group")]
    shares = np.concatenate(Parallel(2)(map(delayed(early_failures), groups)))
    print(f"Of the others, {np.nanmean(shares):.1%} fail before the 5% life of six coupons.")
    kinds = list(product([False, True], repeat=2))
    held = [
        np.mean(Parallel(2)(delayed(bound_holds)(*kind, n) for n in range(400))) for kind in kinds
    ]
    return pd.DataFrame(
        {"simulated: a90/95 holds": held},
        pd.MultiIndex.from_tuples(kinds, names=["log size", "log response"]),
    )


def published(data: Path) -> pd.DataFrame:
    curve = lambent.sn_curve(data / "life/laminate-panel.csv")
    ratios = curve.life([270, 280, 300, 340, 380], 0.05) / [6136e3, 2963e3, 884e3, 144e3, 38e3]
    print(f"The laminate's 5% lives over the published ones: {ratios.round(2)}")
    one, two, three = (pd.read_csv(data / f"life/1823a-example-{n}.csv") for n in (1, 2, 3))
    repeated = two.rename(columns={"id": "coupon"})
    found = {
        1: lambent.pod(one, "size_mils", "ahat", 200),
        2: lambent.pod(repeated, "size_mils", "ahat", 200),
        3: lambent.pod(three, "length_in", hit="hit"),
    }
    return sizes(found)


def sizes(found: dict) -> pd.DataFrame:
    names = ("a50", "a90", "a90_95", "log_size", "blanks", "false_calls")
    return pd.DataFrame(
        {key: {name: getattr(curve, name) for name in names} for key, curve in found.items()}
    ).T


def detection(data: Path) -> pd.DataFrame:
    manifest = data / "phm2019/manifest.csv"
    rows = lambent.watch(manifest).merge(pd.read_csv(manifest)[["file", "crack_mm"]])
    found = {
        "the alarm": lambent.pod(rows, "crack_mm", hit="alarm"),
        "a loss over 12%": lambent.pod(rows, "crack_mm", "index", 0.12),
    }
    for name, curve in found.items():
        print(name, *curve.warnings)
    return sizes(found)


PARTS = {
    part.__name__: part
    for part in (composites, few, runouts, forecast, blocks, published, detection)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    given = parser.parse_args()
    for part in given.parts:
        print(PARTS[part](given.data).round(3).to_string(), flush=True)
