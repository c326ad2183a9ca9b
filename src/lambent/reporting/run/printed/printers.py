"""Chooses how each table is printed: by its function in `results` or `methods`, or else whole."""

import pandas as pd

from lambent.models.catalogue import seeing_more
from lambent.reporting.latex import Printed
from lambent.reporting.run.printed import methods, results
from lambent.reporting.run.printed.columns import Tables, text_rows


def printed_table(name: str, tables: Tables) -> Printed:
    """Return the table as the function of its name prints it, if there is such a function."""
    if tables[name].empty:
        return Printed(["Nothing to show for this run"], {})
    printer = getattr(results, name, None) or getattr(methods, name, None)
    return printer(_marked(tables)) if printer else _whole(tables[name])


def _marked(tables: Tables) -> Tables:
    """Return the tables with a remark after each user's model that sees more than features."""
    if not (names := seeing_more(tables["summary"])):
        return tables
    return {
        name: table.replace({column: names for column in ("model", "method") if column in table})
        for name, table in tables.items()
    }


def _whole(table: pd.DataFrame) -> Printed:
    headings = [str(column).replace("_", " ").capitalize() for column in table]
    align = "".join("r" if dtype.kind in "iuf" else "l" for dtype in table.dtypes)
    return Printed(headings, {"": text_rows(*(table[column] for column in table))}, align=align)
