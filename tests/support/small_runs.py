"""Small inputs for a run of the workflow."""

import numpy as np
import pandas as pd
import yaml


def settings(checkout, protocols=("random", "coupon"), search=None, **keys):
    smoke = {"protocols": list(protocols), "search": search or {}}
    content = {
        "effort": "smoke",
        "feature_sets": ["paper"],
        "efforts": {"smoke": smoke},
        "figures": {"dpi": 30},
    } | keys
    (checkout.folder / "mine.yaml").write_text(yaml.safe_dump(content))
    return ["--configfile", "mine.yaml", "--cores", "2"]


def table(path, coupons=6, changed=None):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(20 * coupons, 4)), columns=list("abcd"))
    rows = rows.assign(coupon=[f"C{n // 20}" for n in rows.index], y=rows["a"] + rows["b"] ** 2)
    # In each coupon the label grows with the cycles, so that `monitor` follows a history.
    rows["cycles"] = rows.groupby("coupon")["y"].rank()
    rows.loc[rows["coupon"] == changed, "y"] = 100 * rng.normal(size=20 * bool(changed))
    rows.to_csv(path, index=False)
    return str(path)
