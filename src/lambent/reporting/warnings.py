"""Which findings a result must warn of, and which a row carries."""

import pandas as pd

from lambent.findings import FindingKind

# The kinds of finding that bear on an estimate or a verdict, and so are warnings too.
_SERIOUS = [
    FindingKind.MISSING_BASELINE, FindingKind.ODD_BASELINE, FindingKind.LATE_BASELINE,
    FindingKind.UNREADABLE, FindingKind.SAMPLING, FindingKind.CUT_SHORT, FindingKind.CHANNELS,
    FindingKind.MISSING_CHANNEL, FindingKind.DEAD_CHANNEL, FindingKind.FREQUENCY,
    FindingKind.REVERSED, FindingKind.SIGNAL, FindingKind.TEMPERATURE, FindingKind.TRANSDUCER,
    FindingKind.RESCALED, FindingKind.OTHER_STRESS,
]  # fmt: skip


def serious(findings: pd.DataFrame, *others: FindingKind) -> pd.DataFrame:
    """Those of these kinds and of `others`, with a `sentence` each. A late baseline comes first."""
    found = findings[findings["kind"].isin([*_SERIOUS, *others])]
    found = found.sort_values(
        "kind", key=lambda kind: kind != FindingKind.LATE_BASELINE, kind="stable"
    )
    return found.assign(sentence=found["file"] + ": " + found["detail"])


def one_of_each_kind(warnings: pd.DataFrame) -> list[str]:
    """The latest of each kind, with a count."""
    return [
        f"{own['sentence'].iloc[-1]}."
        + f" This kind of fault is in {own['file'].nunique()} recordings."
        * (own["file"].nunique() > 1)
        for _, own in warnings.groupby("kind", sort=False)
    ]


def kinds_by_row(findings: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """One file may hold the signals of several coupons."""
    keys = ["coupon", "file"]
    kinds = findings.groupby(keys)["kind"].agg(lambda own: "; ".join(own.unique())).to_dict()
    found = [kinds.get(key, "") for key in rows[keys].itertuples(index=False, name=None)]
    return pd.Series(found, rows.index, str)
