"""MLflow keeps everything, from a store that the release wrote onwards."""

import shutil
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest.mock import ANY

import alembic.command
import pandas as pd
import pytest
from mlflow import MlflowClient
from mlflow.artifacts import list_artifacts
from mlflow.store.db.utils import _get_alembic_config
from released import released_run

from lambent.credentials import without_logins
from lambent.errors import InputError
from lambent.files import read_json, write_json
from lambent.pipeline.progress import scored_so_far
from lambent.runs.results import read_scored
from lambent.tracking import store, synchronise
from lambent.tracking.server import publish
from lambent.tracking.store import update_store
from lambent.tracking.ui import Shown

pytestmark = pytest.mark.slow
NOTE, STATUS, WKNN = "mlflow.note.content", "lambent.status", "wknn, random, paper, seed 0"


@pytest.fixture
def run(tmp_path):
    return released_run(tmp_path)


def runs_in(database, query=""):
    client = MlflowClient(f"sqlite:///{database}")
    return client.search_runs(
        [experiment.experiment_id for experiment in client.search_experiments()], query
    )


def named(database, name, status="current"):
    return runs_in(database, f"run_name = '{name}' and tags.`{STATUS}` = '{status}'")


def update(run):
    return update_store(run, read_scored(run))


def change(run, table, column, value):
    """As if the first row, which is wknn's under `random`, had been computed again."""
    rows = pd.read_csv(run / f"tables/{table}.csv", dtype=str)
    rows.loc[0, column] = str(value)
    rows.to_csv(run / f"tables/{table}.csv", index=False)


def test_the_releases_runs_stay_the_same_runs_with_their_notes_and_gain_the_search(run):
    before = {entry.info.run_id for entry in runs_in(run / "mlflow.db")}
    update(run)
    assert {entry.info.run_id for entry in runs_in(run / "mlflow.db")} == before
    (wknn,), client = named(run / "mlflow.db", WKNN), MlflowClient(f"sqlite:///{run}/mlflow.db")
    assert wknn.data.tags[NOTE] == f"A note on {WKNN}"
    assert named(run / "mlflow.db", "overview")[0].data.tags[NOTE] == "A note on overview"
    trials = pd.read_csv(client.download_artifacts(wknn.info.run_id, "trials.csv", run.parent))
    curve = client.get_metric_history(wknn.info.run_id, "best_so_far_mse")
    assert [point.value for point in curve] == pytest.approx(
        list(trials["validation_mse"].cummin())
    )
    assert len(curve) == 4
    write_json(run / "run.json", read_json(run / "run.json") | {"commit": "later"})
    update(run)
    assert named(run / "mlflow.db", WKNN)[0].data.tags == wknn.data.tags | {"lambent.digest": ANY}


def test_a_refit_supersedes_its_run_and_the_overview_and_deletes_nothing(run):
    before = {entry.info.run_id for entry in runs_in(run / "mlflow.db")}
    change(run, "timings", "fit_s", 9.5)
    update(run)
    assert before < {entry.info.run_id for entry in runs_in(run / "mlflow.db")}
    old = {
        entry.info.run_name: entry
        for entry in runs_in(run / "mlflow.db", f"tags.`{STATUS}` = 'superseded'")
    }
    assert set(old) == {WKNN, "overview"}
    assert all(NOTE in entry.data.tags for entry in old.values())
    assert [entry.data.metrics["fit_s"] for entry in named(run / "mlflow.db", WKNN)] == [9.5]


def test_a_new_paired_difference_makes_no_new_run(run):
    for difference in (0.5, 0.25):
        change(run, "scores", "mse_difference", difference)
        update(run)
        (wknn,) = named(run / "mlflow.db", WKNN)
        assert (wknn.data.metrics["mse_difference"], NOTE in wknn.data.tags) == (difference, True)


def test_another_target_in_the_folder_keeps_the_firsts_runs_and_can_leave_out_trials(run):
    record, before = read_json(run / "run.json"), len(runs_in(run / "mlflow.db"))
    record["config"] |= {"target": "z", "tracking": {"trial_runs": False}}
    write_json(run / "run.json", record)
    update(run)
    assert len(runs_in(run / "mlflow.db")) == before + 5
    for status, target in (("current", "z"), ("superseded", "y")):
        runs = runs_in(run / "mlflow.db", f"tags.`{STATUS}` = '{status}'")
        assert [one.data.params["target"] for one in runs] == [target] * 5


def test_a_copied_folder_and_its_original_each_keep_their_own_files(run):
    copy = shutil.copytree(run, run.with_name("copy"))
    write_json(copy / "run.json", read_json(copy / "run.json") | {"commit": "the copy's"})
    for folder in (run, copy):
        update(folder)
    for folder in (run, copy):
        logged = {path.read_text() for path in folder.glob("mlartifacts/*/artifacts/run.json")}
        assert logged == {(folder / "run.json").read_text()}


def test_an_older_mlflows_store_is_migrated_and_a_newer_ones_is_left_alone(run):
    update(run)
    before = {entry.info.run_id for entry in runs_in(run / "mlflow.db")}
    # A copy, since MLflow checks the schema only when a process first opens a store.
    folder = shutil.copytree(run, run.with_name("old"))
    alembic.command.downgrade(_get_alembic_config(f"sqlite:///{folder}/mlflow.db"), "-1")
    update(folder)
    assert {entry.info.run_id for entry in runs_in(folder / "mlflow.db")} == before

    with closing(sqlite3.connect(folder / "mlflow.db")) as database, database:
        database.execute("update alembic_version set version_num = 'unknown'")
    content = (folder / "mlflow.db").read_bytes()
    with pytest.raises(InputError, match="Upgrade MLflow"):
        update(folder)
    assert (folder / "mlflow.db").read_bytes() == content


def test_a_run_that_the_user_deleted_stays_deleted(run):
    update(run)
    (wknn,) = named(run / "mlflow.db", WKNN)
    MlflowClient(f"sqlite:///{run}/mlflow.db").delete_run(wknn.info.run_id)
    update(run)
    assert (
        named(run / "mlflow.db", WKNN) == named(run / "mlflow.db", "overview", "superseded") == []
    )


def test_a_run_that_starts_later_joins_a_folder_of_one(run):
    shown = Shown(run.parent, scored_so_far)
    assert len(shown.refresh()) == 1
    shutil.copytree(run, run.with_name("other"))
    assert len(shown.refresh()) == 2


def test_a_note_written_while_the_store_is_updated_is_not_lost(run, monkeypatch):
    client, calls = MlflowClient(f"sqlite:///{run}/mlflow.db"), []
    (wknn,) = runs_in(run / "mlflow.db", f"run_name = '{WKNN}'")

    def interrupted(*arguments, **options):
        if not calls:
            calls.append(client.set_tag(wknn.info.run_id, NOTE, "meanwhile"))
        return synchronise.synchronise(*arguments, **options)

    monkeypatch.setattr(store, "synchronise", interrupted)
    update(run)
    assert named(run / "mlflow.db", WKNN)[0].data.tags[NOTE] == "meanwhile"


def test_on_a_server_each_folder_supersedes_only_its_own_runs_even_after_it_moves(
    run, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    server = tmp_path / "server.db"

    def published(folder):
        assert publish(read_scored(folder), f"sqlite:///{server}") is None
        return [len(named(server, WKNN, status)) for status in ("current", "superseded")]

    assert published(run) == published(run) == [1, 0]
    copy = shutil.copytree(run, tmp_path / "copy")
    change(copy, "timings", "fit_s", 9.5)
    assert published(copy) == [2, 0]
    moved = run.rename(tmp_path / "moved")
    change(moved, "timings", "fit_s", 7.5)
    assert published(moved) == [2, 1]


def test_a_server_keeps_what_the_release_published_and_gets_back_what_it_deleted(
    run, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    server = shutil.copy(run / "mlflow.db", tmp_path / "server.db")
    client, scope = (
        MlflowClient(f"sqlite:///{server}"),
        read_json(run / "run.json")["data_hash"][:12],
    )
    with closing(sqlite3.connect(server)) as database, database:
        database.execute(
            "update tags set value = ? || value where key = 'lambent.key'", [f"{scope}/y/smoke/"]
        )
        database.execute("update runs set artifact_uri = ? || run_uuid", [f"{tmp_path.as_uri()}/"])
        database.execute("update experiments set artifact_location = ?", [tmp_path.as_uri()])
    (ridge,) = runs_in(server, "run_name = 'ridge, random, paper, seed 0'")
    client.delete_run(ridge.info.run_id)
    assert publish(read_scored(run), f"sqlite:///{server}") is None
    assert [NOTE in entry.data.tags for entry in named(server, WKNN)] == [True]
    assert len(named(server, ridge.info.run_name)) == 1


def test_a_refusal_is_named_and_the_password_is_sent_but_not_shown(run, monkeypatch):
    sent = []

    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            sent.append(self.headers["Authorization"])
            self.send_error(401)

        def log_message(self, *_):
            pass

    for name in ("USERNAME", "PASSWORD"):
        monkeypatch.setenv(f"MLFLOW_TRACKING_{name}", "")
    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        problem = publish(read_scored(run), f"http://ann:s3%40cret@127.0.0.1:{server.server_port}")
        server.shutdown()
    assert sent[0] == "Basic YW5uOnMzQGNyZXQ="  # ann:s3@cret
    assert "401" in problem
    assert "cret" not in problem


@pytest.mark.parametrize("login", ["ann:pw@", "ann:p@ss@", "ann:a/b#c@", "token@", ""])
def test_a_login_is_taken_out_of_an_address(login):
    assert without_logins(f"at https://{login}host:5000/x now") == "at https://host:5000/x now"


def test_a_folder_of_runs_is_shown_whole_and_edits_go_back_to_each_store(run):
    other = shutil.copytree(run, run.with_name("other"))
    change(other, "timings", "fit_s", 9.5)
    shown = Shown(run.parent, scored_so_far)
    assert len(shown.refresh()) == 2
    client = MlflowClient(f"sqlite:///{shown.store}")
    both = {
        client.get_experiment(entry.info.experiment_id).name: entry
        for entry in named(shown.store, WKNN)
    }
    assert set(both) == {"made", "other: made"}
    assert both["made"].data.tags[NOTE] == f"A note on {WKNN}"
    assert client.get_experiment_by_name("made").tags[NOTE] == "A note on the experiment."

    client.set_tag(both["other: made"].info.run_id, NOTE, "from the UI")
    client.delete_tag(both["made"].info.run_id, NOTE)
    client.set_experiment_tag(both["other: made"].info.experiment_id, NOTE, "only the other's")
    client.update_run(both["made"].info.run_id, name="renamed")
    change(other, "timings", "fit_s", 7.5)
    update(other)  # a run goes on meanwhile
    Shown(run.parent, scored_so_far).refresh()
    for database in (other / "mlflow.db", shown.store):
        assert "from the UI" in [
            entry.data.tags.get(NOTE) for entry in named(database, WKNN, "superseded")
        ]
    assert NOTE not in named(run / "mlflow.db", "renamed")[0].data.tags
    notes = [
        MlflowClient(f"sqlite:///{folder}/mlflow.db").get_experiment_by_name("made").tags[NOTE]
        for folder in (run, other)
    ]
    assert notes == ["A note on the experiment.", "only the other's"]


def test_a_run_deleted_in_the_combined_store_is_deleted_in_its_own_and_can_come_back(run):
    shown = Shown(run.parent, scored_so_far)
    shown.refresh()
    client, (copy,) = MlflowClient(f"sqlite:///{shown.store}"), named(shown.store, WKNN)
    assert len(client.get_metric_history(copy.info.run_id, "best_so_far_mse")) == 4
    assert "trials.csv" in [
        Path(artifact.path).name for artifact in list_artifacts(copy.info.artifact_uri)
    ]
    for edit, left in ((client.delete_run, 0), (client.restore_run, 1)):
        edit(copy.info.run_id)
        shown.refresh()
        assert len(named(run / "mlflow.db", WKNN)) == len(named(shown.store, WKNN)) == left


def test_renaming_or_deleting_a_combined_experiment_loses_and_doubles_nothing(run):
    shown = Shown(run.parent, scored_so_far)
    (experiment,), client = shown.refresh(), MlflowClient(f"sqlite:///{shown.store}")
    client.rename_experiment(experiment, "mine")
    client.delete_run(named(shown.store, WKNN)[0].info.run_id)
    assert shown.refresh() == [experiment]
    kept = {entry.info.run_id for entry in runs_in(run / "mlflow.db")}
    client.delete_experiment(experiment)
    assert shown.refresh() == []
    assert {entry.info.run_id for entry in runs_in(run / "mlflow.db")} == kept
    assert named(run / "mlflow.db", WKNN) == []


def test_during_a_run_on_other_data_no_model_of_the_old_data_is_current(run):
    update(run)
    scored = read_scored(run)
    record = scored.record | {"data_hash": "other"}
    update_store(
        run,
        replace(
            scored, record=record, table=scored.table[:1], fits=scored.fits[:1], finished=False
        ),
    )
    current = runs_in(run / "mlflow.db", f"tags.`{STATUS}` = 'current'")
    assert [entry.data.tags["data_hash"] for entry in current] == ["other"]


def test_the_second_releases_combined_store_opens_whole(tmp_path):
    run, name = released_run(tmp_path, "85e9715"), "wknn, random, made, seed 0"
    before = {entry.info.run_id for entry in runs_in(run.parent / ".mlflow-all.db")}
    shown = Shown(run.parent, scored_so_far)
    shown.refresh()
    assert {entry.info.run_id for entry in runs_in(shown.store)} == before
    client, (wknn,) = MlflowClient(f"sqlite:///{shown.store}"), named(shown.store, name)
    assert wknn.data.tags[NOTE] == "A note made in the combined store"
    assert client.get_registered_model("chosen")
    client.set_tag(wknn.info.run_id, NOTE, "changed")
    shown.refresh()
    assert named(run / "mlflow.db", name)[0].data.tags[NOTE] == "changed"


def test_the_third_releases_store_opens_whole(tmp_path):
    run = released_run(tmp_path, "5f28be2")
    before = {entry.info.run_id for entry in runs_in(run / "mlflow.db")}
    update(run)
    assert {entry.info.run_id for entry in runs_in(run / "mlflow.db")} == before
    assert runs_in(run / "mlflow.db", f"tags.`{STATUS}` = 'superseded'") == []
    assert named(run / "mlflow.db", "wknn, random, made, seed 0")[0].data.tags[NOTE] == "A note"
