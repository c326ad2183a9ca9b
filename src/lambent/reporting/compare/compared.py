"""Shows how runs differ: in sentences, as a page, and as a table to print."""

import io
from collections.abc import Iterator, Sequence

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from lambent.credit import Credit
from lambent.evaluation.paired import IDENTICAL, TOO_FEW
from lambent.evaluation.protocols import protocol_named, strictest
from lambent.evaluation.resampling import NO_DIFFERENCE
from lambent.reporting.formats import aligned, listed
from lambent.reporting.latex import Bold, Printed
from lambent.reporting.pages import embedded, render
from lambent.reporting.run.printed.columns import difference_columns, model_label, model_notes
from lambent.reporting.style import STYLE, colour, label, panels, plain, short, stamp

_GROUP = ["protocol", "feature_set", "against"]
_MOST_NAMED = 4


def _title(protocol: str, feature_set: str, against: str) -> str:
    features = f"{feature_set} features" + (f" against {against}" if feature_set != against else "")
    return f"{protocol_named(protocol).situation}, {features}"


def sentences(a: str, b: str, differences: pd.DataFrame, paired: pd.DataFrame) -> Iterator[str]:
    """Yield sentences on how runs `a` and `b` differ, under the protocol nearest to real use.

    A model is called identical only if it is so under every protocol.
    """
    shared = paired[paired["rows"] > 0]
    unequal = shared[shared["verdict"] != IDENTICAL]
    # Another commit is no other input, unless a file that bears on the scores differs too.
    inputs = differences[(differences["where"] != "machine") & (differences["what"] != "commit")]
    if len(unequal) and inputs.empty:
        cause = "A model may draw unseeded random numbers, or read a file that plugin_data omits"
        if (differences["where"] == "machine").any():
            cause = "They ran on other machines, which may round differently"
        yield (
            f"{a} and {b} have the same config, code and data, but other predictions for "
            f"{listed(unequal['model'].unique())}. {cause}."
        )
    for where in ("config", "code", "data"):
        names = list(differences["what"][differences["where"] == where])
        if where == "config" and len(names) > _MOST_NAMED:
            keys = dict.fromkeys(name.split(".")[0] for name in names)
            yield f"Between {a} and {b}, the config differs in {listed(keys)}."
            continue
        more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
        change = f"differs in {listed(names[:_MOST_NAMED] + more)}" if names else "is the same"
        yield f"Between {a} and {b}, the {where} {change}."
    if shared.empty:
        yield "Nothing is tested: no model that both have scored the same rows for one target."
        return
    # Each model is told under the protocol nearest to real use under which it differs, if any.
    told = []
    for _, rows in shared.groupby(["feature_set", "against", "model"], sort=False):
        differing = rows[rows["verdict"] != IDENTICAL]
        candidates = differing if len(differing) else rows
        told += list(candidates.index[candidates["protocol"] == strictest(candidates["protocol"])])
    for key, rows in shared[shared.index.isin(told)].groupby(_GROUP, sort=False):
        models = rows.groupby("verdict")["model"].agg(listed)
        phrases = {
            "better": "is clearly better",
            "worse": "is clearly worse",
            NO_DIFFERENCE: f"shows {NO_DIFFERENCE}",
            IDENTICAL: f"is {IDENTICAL}",
            TOO_FEW: "shares too few coupons or checkpoints for a test",
        }
        outcomes = "; ".join(
            f"{phrase} for {models[word]}" for word, phrase in phrases.items() if word in models
        )
        where = f"{_title(*map(str, key))}, on the {rows['rows'].max():,} rows that both scored"
        yield f"{where}: {b} {outcomes}."


def _cells(rows: pd.DataFrame) -> list[list[str]]:
    """Return a row of cells for each model. The better R² is bold where the difference is clear."""
    scores = [
        [
            Bold(cell) if word == wins else cell
            for cell, word in zip(aligned(rows[name], None, 3), rows["verdict"], strict=True)
        ]
        for name, wins in (("r2_a", "worse"), ("r2_b", "better"))
    ]
    columns = [list(map(model_label, rows["model"])), *scores, *difference_columns(rows)]
    return list(map(list, zip(*columns, strict=True)))


def printed(paired: pd.DataFrame) -> Printed:
    """Return the paired tests between runs as a table to print."""
    shared, sections = paired[paired["rows"] > 0], {}
    for (run, *key), rows in shared.groupby(["b", *_GROUP], sort=False):
        title = (f"{run}: " if paired["b"].nunique() > 1 else "") + _title(*map(str, key))
        sections[title] = [row[:5] for row in _cells(rows)]
    if shared.empty:
        return Printed(["No model scored the same rows in both runs"], {})
    runs = f"A is {paired['a'].iloc[0]}, and B is {' or '.join(paired['b'].unique())}."
    notes = [
        runs,
        "ΔMSE is B's less A's, on the rows that both scored.",
        "Bold marks the clearly better run.",
    ]
    return Printed(
        ["Model", "R², A", "R², B", "ΔMSE", "95% interval"],
        sections,
        notes + model_notes(shared["model"]),
    )


def _figure(paired: pd.DataFrame) -> Figure:
    """Draw each model's change in MSE between two runs, with its interval."""
    groups = list(paired.groupby(_GROUP, sort=False))
    figure, axes = panels(len(groups), 2, (4.8, 1.1 + 0.22 * paired["model"].nunique()))
    for ax, (key, rows) in zip(axes, groups, strict=True):
        shades, places = list(map(colour, rows["model"])), range(len(rows))
        ax.hlines(places, rows["mse_difference_low"], rows["mse_difference_high"], shades)
        ax.scatter(rows["mse_difference"], places, c=shades)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_yticks(places, list(map(label, rows["model"])))
        ax.locator_params(axis="x", nbins=5)
        ax.set(
            ylim=(len(rows) - 0.5, -0.5),
            xlabel=f"MSE in {short(rows['b'].iloc[0], 24)} less in {short(rows['a'].iloc[0], 24)}",
        )
        ax.set_title(plain(_title(*map(str, key))), loc="right")
    return figure


def page(
    names: Sequence[str],
    differences: pd.DataFrame,
    paired: pd.DataFrame,
    simulated: bool,
    credits: list[Credit],
) -> str:
    """Return the HTML page that compares the first of the named runs with each of the others."""
    pairs = []
    for name in names[1:]:
        changes, tests = (
            table[table[key] == name] for table, key in ((differences, "run_b"), (paired, "b"))
        )
        shared, picture = tests[tests["rows"] > 0], io.BytesIO()
        # A difference without an interval would look certain.
        if len(tested := shared.dropna(subset="mse_difference_low")):
            with mpl.rc_context(STYLE):
                stamp(_figure(tested), ("Simulated data" if simulated else ""), credits).savefig(
                    picture, dpi=110
                )
        headings = ["Model", f"R², {names[0]}", f"R², {name}", "ΔMSE", "95% interval", "Test"]
        tables = {
            f"{_title(*map(str, key))}: {rows['rows'].max():,} rows in both": pd.DataFrame(
                _cells(rows), columns=headings
            )
            for key, rows in shared.groupby(_GROUP, sort=False)
        }
        shown = changes[["where", "what", "a", "b"]].set_axis(
            ["Where", "What", names[0], name], axis=1
        )
        lines = list(sentences(names[0], name, changes, tests))
        source = len(tested) and embedded(picture.getvalue())
        pairs.append(
            {
                "name": name,
                "sentences": lines,
                "differences": shown,
                "tables": tables,
                "picture": source,
            }
        )
    return render(
        "compare.html.jinja",
        first=names[0],
        pairs=pairs,
        simulated=simulated,
        credits=credits,
        verbatim=True,
    )
