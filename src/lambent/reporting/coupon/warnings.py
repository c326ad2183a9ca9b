"""Chooses the findings that a result must warn of, and those that each row carries."""

import pandas as pd

from lambent.findings import FindingKind

# The kinds of finding that bear on an estimate or a verdict, and so are warnings too.
_SERIOUS = [
    FindingKind.MISSING_BASELINE, FindingKind.ODD_BASELINE, FindingKind.LATE_BASELINE,
    FindingKind.UNREADABLE, FindingKind.SAMPLING, FindingKind.CUT_SHORT, FindingKind.CHANNELS,
    FindingKind.MISSING_CHANNEL, FindingKind.DEAD_CHANNEL, FindingKind.FREQUENCY,
    FindingKind.REVERSED, FindingKind.SIGNAL, FindingKind.TEMPERATURE, FindingKind.TRANSDUCER,
    FindingKind.RESCALED, FindingKind.OTHER_STRESS, FindingKind.ARRIVAL,
]  # fmt: skip


def serious(findings: pd.DataFrame, *others: FindingKind) -> pd.DataFrame:
    """Return the findings of the serious kinds and of `others`, each with a `sentence`.

    A late baseline comes first.
    """
    selected = findings[findings["kind"].isin([*_SERIOUS, *others])]
    selected = selected.sort_values(
        "kind", key=lambda kind: kind != FindingKind.LATE_BASELINE, kind="stable"
    )
    return selected.assign(sentence=selected["file"] + ": " + selected["detail"])


def one_of_each_kind(warnings: pd.DataFrame) -> list[str]:
    """Return the latest warning of each kind, with the number of recordings that have that kind."""
    return [
        f"{group['sentence'].iloc[-1]}."
        + (
            f" This kind of fault is in {group['file'].nunique()} recordings."
            if group["file"].nunique() > 1
            else ""
        )
        for _, group in warnings.groupby("kind", sort=False)
    ]


def kinds_by_row(findings: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """Return the kinds of finding on each row's recording, joined into one text.

    Rows are matched by coupon too, since one file may hold the signals of several coupons.
    """
    keys = ["coupon", "file"]
    kinds: dict[tuple[str, str], dict[str, None]] = {}
    for coupon, file, kind in findings[[*keys, "kind"]].to_numpy():
        kinds.setdefault((coupon, file), {})[kind] = None
    row_kinds = ["; ".join(kinds.get((coupon, file), ())) for coupon, file in rows[keys].to_numpy()]
    return pd.Series(row_kinds, rows.index, str)
