"""Every printed table. A function is named for the table that it prints."""

from lambent.reporting.latex import Printed
from lambent.reporting.printed import methods, results
from lambent.reporting.printed.columns import Tables

_EMPTY = Printed(["Nothing to show for this run"], {})
_PRINTERS = {
    printer.__name__: printer
    for printer in (
        results.scores,
        results.scores_by_value,
        results.summary,
        results.timings,
        results.claims,
        results.protocol_gap,
        results.scaler_sweep,
        results.feature_sets,
        results.errors,
        results.learning_curve,
        results.remaining_life,
        results.life_scores,
        results.paper_comparison,
        methods.design_space,
        methods.hyperparameters,
        methods.trials,
        methods.features,
        methods.feature_ranking,
        methods.ply,
        methods.recording_counts,
        methods.corrections,
    )
} | {"feature_set_summary": results.feature_sets}


def printed_tables(tables: Tables) -> dict[str, Printed]:
    return {name: own(tables) if len(tables[name]) else _EMPTY for name, own in _PRINTERS.items()}
