"""Says an S–N curve in words and in a table of lives."""

import numpy as np
import pandas as pd

from lambent.fatigue.curve import SNFit

_STRESSES = 5


def lives_table(fit: SNFit) -> pd.DataFrame:
    """Return the lives at some stresses across the tested range."""
    stress = np.clip(
        [float(f"{one:.3g}") for one in np.linspace(*fit.stresses, _STRESSES)], *fit.stresses
    )
    lives = {"median": (0.5,), "life_95_exceed": (0.05,), "b_basis": (0.1, 0.95)}
    return pd.DataFrame(
        {"stress": stress} | {name: fit.life(stress, *asked) for name, asked in lives.items()}
    )


def sn_sentences(fit: SNFit) -> list[str]:
    """Return sentences on the coupons, the line and its test, and then the table of lives."""
    lines = [
        f"{fit.failures} coupons failed, and {fit.runouts} ran out.",
        f"Basquin's line has the exponent {fit.exponent:.4g} ± {fit.exponent_error:.2g}, and the "
        f"natural logarithm of the life scatters about it by {fit.sigma:.3g}.",
    ]
    if np.isnan(fit.linearity_p):
        lines.append("ASTM E739's test of the line needs replicates at three stresses.")
    elif fit.linearity_p >= 0.05:
        lines.append(f"It passes ASTM E739's test (p = {fit.linearity_p:.2g}).")
    if fit.fatigue_limit:
        lines.append(f"The lives below allow for a fatigue limit of {fit.fatigue_limit:.4g}.")
    table = lives_table(fit).set_axis(["stress", "median life", "95% exceed", "B-basis"], axis=1)
    formats = {"stress": "{:g}".format} | dict.fromkeys(table.columns[1:], _cycles)
    return [*lines, "", table.to_string(index=False, formatters=formats), ""]


def _cycles(count: float) -> str:
    return "unbounded" if np.isinf(count) else f"{float(f'{count:.3g}'):,.0f}"
