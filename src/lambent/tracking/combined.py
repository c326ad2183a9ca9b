"""One store that shows the runs of several folders, since an MLflow server has only one.

It holds copies of the folders' rows, each experiment under its folder's name. What a user edits
in it, such as a note, is written back to the folder's own store.
"""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from lambent.errors import refusal
from lambent.runs import layout
from lambent.tracking.synchronise import CURRENT, STATUS

# The tables to copy, each with the column that names the run or the model that a row belongs to.
_OWNED = {
    **dict.fromkeys(["runs", "tags", "params", "metrics", "latest_metrics"], "run_uuid"),
    "inputs": "source_id",
    **{f"logged_model{own}": "model_id" for own in ("s", "_tags", "_params", "_metrics")},
}
# What the UI can edit: each table's keys, and its values.
_EDITABLE = {
    "tags": (["run_uuid", "key"], ["value"]),
    "experiment_tags": (["experiment_id", "key"], ["value"]),
    "logged_model_tags": (["model_id", "tag_key"], ["tag_value", "experiment_id"]),
    "runs": (["run_uuid"], ["name", "lifecycle_stage", "deleted_time"]),
}
_OWN_TABLES = """
create table if not exists lambent_experiments (folder, source_id, experiment_id);
create table if not exists lambent_copied (id primary key);
"""


def combine(database: Path, folders: Mapping[str, Path]) -> dict[tuple[str, str], str]:
    """Return each experiment's id here, by its folder's name and its id there.

    `database` and the folders' stores must have this MLflow's schema.
    """
    try:
        with ExitStack() as stack:
            whole, *own = (
                stack.enter_context(closing(sqlite3.connect(path, timeout=60)))
                for path in [database, *(folder / layout.STORE for folder in folders.values())]
            )
            stores = dict(zip(folders, own, strict=True))
            whole.executescript(_OWN_TABLES)
            with whole:
                whole.execute("begin immediate")  # so that no edit falls between the two steps
                _write_back(whole, stores)
                return _copy(whole, stores)
    except sqlite3.Error as error:
        raise refusal(database, f"cannot be brought up to date ({error})") from error


def _rows(store: Connection, query: str, *values: Any) -> Iterator[dict[str, Any]]:
    cursor = store.execute(query, values)
    names = [column[0] for column in cursor.description]
    return (dict(zip(names, row, strict=True)) for row in cursor)


def _insert(store: Connection, table: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        names, places = ", ".join(rows[0]), ", ".join(f":{name}" for name in rows[0])
        store.executemany(f"insert or replace into {table} ({names}) values ({places})", rows)


def _belongings(store: Connection) -> set[str]:
    """The ids of a store's runs and models."""
    ids = "select run_uuid from runs union select model_id from logged_models"
    return {own for (own,) in store.execute(ids)}


def _write_back(whole: Connection, stores: Mapping[str, Connection]) -> None:
    """Each `lambent_seen_` table has its table as it was last copied, so the rest is the user's."""
    if not whole.execute("select 1 from sqlite_master where name = 'lambent_seen_runs'").fetchone():
        return
    for table, (keys, values) in _EDITABLE.items():

        def only_in(one: str, other: str, columns: list[str]) -> list[dict[str, Any]]:
            chosen = ", ".join(columns)
            return list(
                _rows(whole, f"select {chosen} from {one} except select {chosen} from {other}")
            )

        edited = only_in(table, f"lambent_seen_{table}", keys + values)
        removed = only_in(f"lambent_seen_{table}", table, keys)
        where = " and ".join(f"{key} = :{key}" for key in keys)
        for name, store in stores.items() if edited or removed else ():
            query = "select experiment_id, source_id from lambent_experiments where folder = ?"
            ids, owned = dict(whole.execute(query, [name])), _belongings(store)
            with store:
                if table == "runs":
                    changes = ", ".join(f"{value} = :{value}" for value in values)
                    store.executemany(f"update runs set {changes} where {where}", edited)
                else:
                    _insert(store, table, _theirs(edited, keys[0], owned, ids))
                    store.executemany(
                        f"delete from {table} where {where}", _theirs(removed, keys[0], owned, ids)
                    )


def _theirs(
    rows: Any, owner: str, owned: set[str], experiments: Mapping[int, int]
) -> list[dict[str, Any]]:
    """The rows that have one of these owners and experiments, with the experiments' other ids."""
    return [
        row
        | ({"experiment_id": experiments[row["experiment_id"]]} if "experiment_id" in row else {})
        for row in rows
        if (owner == "experiment_id" or row[owner] in owned)
        and ("experiment_id" not in row or row["experiment_id"] in experiments)
    ]


def _copy(whole: Connection, stores: Mapping[str, Connection]) -> dict[tuple[str, str], str]:
    for table, owner in _OWNED.items():
        whole.execute(f"delete from {table} where {owner} in (select id from lambent_copied)")
    whole.execute("delete from lambent_copied")
    # Those whose folders are still there come back below.
    copies = "experiment_id in (select experiment_id from lambent_experiments)"
    whole.execute(f"update experiments set lifecycle_stage = 'deleted' where {copies}")
    # A copied folder has its original's runs too. Each is shown once, as current if it is.
    homes = {own: name for name in reversed(list(stores)) for own in _belongings(stores[name])}
    current = f"select run_uuid from tags where key = '{STATUS}' and value = '{CURRENT}'"
    followers = (
        f"{current} union select model_id from logged_models where source_run_id in ({current}) "
        f"union select run_uuid from tags where key = 'mlflow.parentRunId' and value in ({current})"
    )
    homes |= {
        own: name for name in reversed(list(stores)) for (own,) in stores[name].execute(followers)
    }
    whole.executemany("insert into lambent_copied values (?)", ([own] for own in homes))
    found: dict[tuple[str, str], str] = {}
    for name, store in stores.items():
        ids, owned = _experiments(whole, name, store), {own for own in homes if homes[own] == name}
        for table, owner in (_OWNED | {"experiment_tags": "experiment_id"}).items():
            _insert(
                whole, table, _theirs(_rows(store, f"select * from {table}"), owner, owned, ids)
            )
        found |= {(name, str(theirs)): str(ours) for theirs, ours in ids.items()}
    for table in _EDITABLE:
        whole.execute(f"drop table if exists lambent_seen_{table}")
        whole.execute(f"create table lambent_seen_{table} as select * from {table}")
    return found


def _experiments(whole: Connection, folder: str, store: Connection) -> dict[int, int]:
    """Each of a folder's experiments' ids here, which stay the same from one day to the next."""
    query = "select source_id, experiment_id from lambent_experiments where folder = ?"
    ids = dict(whole.execute(query, [folder]))
    used = "experiment_id != 0 or experiment_id in (select experiment_id from runs)"
    for row in list(_rows(store, f"select * from experiments where {used}")):
        theirs, is_named_so = row["experiment_id"], row["name"].split(" ")[0] == folder
        if theirs not in ids:
            (ids[theirs],) = whole.execute(
                "select max(experiment_id) + 1 from experiments"
            ).fetchone()
            whole.execute(
                "insert into lambent_experiments values (?, ?, ?)", [folder, theirs, ids[theirs]]
            )
        name = row["name"] if is_named_so else f"{folder}: {row['name']}"
        _insert(whole, "experiments", [row | {"experiment_id": ids[theirs], "name": name}])
    return ids
