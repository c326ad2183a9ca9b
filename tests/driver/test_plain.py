"""The workflow behaves as a user of Snakemake expects, and a run can be handed over."""

import os
import re
import shutil
import signal
import subprocess

import pandas as pd
import psutil
import pytest
from browser import free_port
from checkout import ROOT, Checkout
from mlflow import MlflowClient
from mlflow.artifacts import download_artifacts, load_dict, load_text
from small_runs import settings, table
from ui import lambent_ui, until

import lambent
from lambent.errors import InputError
from lambent.files import read_json
from lambent.pipeline.progress import scored_so_far
from lambent.tracking.ui import Shown

pytestmark = pytest.mark.slow
LAB = """
from sklearn.ensemble import RandomForestRegressor
from sizes import TREES

forest = RandomForestRegressor(TREES, max_depth=4)
"""
WAITING = """
import os, time
from pathlib import Path
from lambent import Fitted, Model

def fit(task):
    Path("job").write_text(str(os.getpid()))
    while not Path("go on").exists():
        time.sleep(0.1)
    return Fitted(lambda x: x[:, 0])

waiting = Model(fit)
"""
PARENT = """
rule mine:
    input: "theirs/tables/scores.csv"
    output: "mine.txt"
    shell: "cp {{input}} {{output}}"

module lambent:
    snakefile: {snakefile!r}
    config: {{"data": {data!r}, "target": "y", "models": ["ridge", "line"], "out": "theirs"}}

use rule * from lambent as lambent_*
"""


def graphs(checkout):
    """Each graph as its sorted labels and its number of edges, since the numbering may differ."""
    drawn = [
        checkout.run(*words, *checkout.options) for words in (["--dag"], ["tune", "--rulegraph"])
    ]
    return [(sorted(re.findall(r'label = "(.*?)"', graph)), graph.count("->")) for graph in drawn]


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("plain") / "checkout")
    (checkout.folder / "lab.py").write_text(LAB)
    (checkout.folder / "sizes.py").write_text("TREES = 5\n")
    keys = {"target": "y", "models": ["forest", "wknn"], "plugins": {"forest": "lab.py:forest"}}
    checkout.options = settings(checkout, ["coupon"], data=table(checkout.folder / "t.csv"), **keys)
    checkout.graphs = graphs(checkout)
    assert not (checkout.folder / "results").exists()
    checkout.run(*checkout.options)
    return checkout


@pytest.fixture
def run(checkout):
    return checkout.folder / "results/t"


def test_a_rule_its_script_and_its_module_share_a_name():
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    text = re.sub(r'rule:\s+name:\s+f"plot_{group}"', "rule plot:", text)
    named = re.findall(r'rule (\w+):(?:(?!rule \w+:).)*?"../scripts/(\w+).py"', text, re.DOTALL)
    assert {script for _, script in named} == {
        path.stem for path in ROOT.glob("workflow/scripts/*.py")
    }
    for rule, script in named:
        assert rule == script
        assert f"lambent.pipeline.{rule} " in (ROOT / f"workflow/scripts/{rule}.py").read_text()


def test_the_graph_is_the_same_before_and_after_a_run(checkout):
    assert graphs(checkout) == checkout.graphs
    assert {"read_table", "split", "scalers", "search"} < set(checkout.graphs[1][0])
    assert "Reading the feature table" in checkout.planned("--forceall", *checkout.options)


def test_looking_changes_nothing_even_in_a_folder_that_needs_work(checkout, run, tmp_path):
    copy = shutil.copytree(run, checkout.folder / "copy")
    (copy / "figures/scores.png").unlink()
    before = files(copy), files(checkout.folder / ".snakemake/lambent")
    for words in (["-n"], ["--dag"], ["--summary"], ["--report", tmp_path / "report.html"]):
        checkout.run(*words, *checkout.options, "--config", "out=copy", "retune=wknn")
    assert (files(copy), files(checkout.folder / ".snakemake/lambent")) == before


def test_every_figure_is_an_output_that_can_be_asked_for(checkout, run):
    summary = checkout.run("--summary", *checkout.options)
    figures = sorted(run.glob("figures/*"))
    assert all(f"results/t/figures/{file.name}\t" in summary for file in figures)
    (run / "figures/scores.pdf").unlink()
    printed = checkout.run("results/t/figures/scores.pdf", *checkout.options)
    assert "learning_curve is not drawn: the config asks for no learning_curve" in printed
    assert sorted(run.glob("figures/*")) == figures
    assert all(file.stat().st_size for file in figures)
    checkout.run(*checkout.options)


def test_deleting_all_output_spares_the_store_and_the_users_files(checkout, tmp_path):
    out = tmp_path / "out"
    words = [*checkout.options, "--config", f"out={out}", "efforts={smoke: {protocols: [random]}}"]
    checkout.run(*words)
    client = MlflowClient(f"sqlite:///{out}/mlflow.db")
    (wknn,) = client.search_runs(["1"], "params.model = 'wknn'")
    client.set_tag(wknn.info.run_id, "mlflow.note.content", "mine")

    for name in ("figures/path_map.png", "models/t/wknn/notes.txt"):
        (out / name).write_text("mine")
    printed = checkout.run("--delete-all-output", *words, status=1)
    assert "figures/path_map.png, models/t/wknn/notes.txt. Move them" in printed
    theirs = {
        (out / "figures/path_map.png").rename(out / "figures/rig.png"),
        (out / "models/t/wknn/notes.txt").rename(out / "models/t/notes.txt"),
    }
    checkout.run("--delete-all-output", *words)
    assert {*files(out / "figures"), *files(out / "models")} == theirs
    assert Shown(out, scored_so_far).refresh() == ["1"]

    checkout.run(*words)
    old, new = client.search_runs(["1"], "params.model = 'wknn'", order_by=["start_time"])
    assert (old.data.tags["mlflow.note.content"], old.data.tags["lambent.status"]) == (
        "mine",
        "superseded",
    )
    assert new.info.start_time > old.info.end_time  # it searched afresh
    (out / "mlflow.db").unlink()
    assert "Recording in MLflow" in checkout.planned(*words)


def test_a_moved_run_is_repeated_from_its_own_folder(checkout, run, tmp_path):
    moved = shutil.copytree(run, tmp_path / "moved")
    colleague = Checkout(tmp_path / "colleague")
    again = ["run", "--config", moved / "config.yaml", "--out", tmp_path / "again"]
    printed = colleague.run(*again, "--", "tables", module="lambent")
    assert "hash" not in printed
    assert re.search(r"no rows, and so no files: .*learning_curve", printed)
    comparison = lambent.compare(moved, tmp_path / "again")
    assert comparison.differences.empty
    assert list(comparison.paired["verdict"]) == ["identical"] * 2
    assert comparison.sentences[-1].endswith("again is identical for forest and wknn.")

    other = ["run", table(tmp_path / "t.csv", changed="C1"), *again[1:-1], tmp_path / "other"]
    assert "The data's hash differs" in colleague.run(*other, "--", "features", module="lambent")


def test_going_back_from_a_model_that_failed_finishes_the_run_again(checkout, run):
    (checkout.folder / "broken.py").write_text(
        "import lambent\n\nbroken = lambent.Model(lambda task: 1 / 0)\n"
    )
    changes = ["models=[broken]", "plugins={broken: 'broken.py:broken'}"]
    printed = checkout.run(*checkout.options, "--config", *changes, status=1, apart=True)
    assert "broken.py, line 3: ZeroDivisionError" in printed
    assert "Traceback" not in printed
    with pytest.raises(InputError, match="not finished"):
        lambent.compare(run, run)
    checkout.run(*checkout.options)
    assert set(lambent.compare(run, run).paired["mse_difference"]) == {0}


def test_a_server_out_of_reach_loses_nothing_and_gets_the_runs_once_it_is_up(
    checkout, run, tmp_path
):
    def count_runs(folder):
        client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
        return len(client.search_runs([client.get_experiment_by_name("t").experiment_id]))

    port = free_port()
    uri = f"http://ann:hunter2@127.0.0.1:{port}"
    tracked = [*checkout.options, "--config", f"tracking={{uri: '{uri}'}}"]
    printed = checkout.run(*tracked)
    assert "did not take the runs" in printed
    assert "Connection refused" in printed

    # `lambent ui` on a copy without its store, which it must build again, is the server.
    served = shutil.copytree(run, tmp_path / "served", ignore=shutil.ignore_patterns("ml*"))
    with lambent_ui(served, tmp_path / "ui.log", port):
        assert count_runs(served) == count_runs(run) > 0
        printed += (again := checkout.run(*tracked))
        assert "did not take" not in again
        assert count_runs(served) == 2 * count_runs(run)
    assert "hunter2" not in printed
    written = files(checkout.folder) | files(served)
    assert [path for path in written if b"hunter2" in path.read_bytes()] == []


def test_after_an_edit_no_old_score_is_printed_and_mlflow_tells_the_versions_apart(checkout, run):
    with checkout.edited("sizes.py", "5", "6"):
        assert "R²" not in checkout.run("--touch", *checkout.options)
    with checkout.edited("sizes.py", "5", "7"):
        printed = checkout.run("fit_forest", *checkout.options)
        assert "Fitting forest" in printed
        new_score = re.search(r"R² of forest for y\n.*: (\S+)", printed)[1]
        assert "out of date" in printed
        printed = checkout.run(*checkout.options)
    assert "Fitting" not in printed
    assert new_score == f"{pd.read_csv(run / 'tables/scores.csv')['r2'][0]:.3f}"
    assert new_score in printed

    client = MlflowClient(uri := f"sqlite:///{run}/mlflow.db")
    ids = [client.get_experiment_by_name("t").experiment_id]
    old, new = client.search_runs(ids, "params.model = 'forest'", order_by=["start_time"])
    differing = {name for name, _ in new.data.params.items() - old.data.params.items()}
    assert differing == {"code", "estimator.n_estimators"}
    assert {
        "select": "{}",
        "split.folds": "2",
        "split.test": "0.15",
    }.items() < new.data.params.items()
    for logged, trees in ((old, 5), (new, 7)):
        source = client.download_artifacts(
            logged.info.run_id, "plugins/forest/sizes.py", run.parent
        )
        assert load_text(source) == f"TREES = {trees}\n"
    record = read_json(run / "run.json")
    link = download_artifacts(new.data.tags["run_json"], tracking_uri=uri)
    assert load_dict(link) == record
    (data,) = client.get_run(new.info.run_id).inputs.dataset_inputs
    assert record["data_hash"].startswith(data.dataset.digest)


def test_two_plugins_each_get_their_own_neighbour_of_one_name(checkout, tmp_path):
    for name, trees in (("few", 2), ("many", 9)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "lab.py").write_text(f"{LAB}\nassert TREES == {trees}\n")
        (tmp_path / name / "sizes.py").write_text(f"TREES = {trees}\n")
    plugins = {name: f"{tmp_path}/{name}/lab.py:forest" for name in ("few", "many")}
    changes = [f"out={tmp_path}/out", "models=[few,many]", f"plugins={plugins}"]
    checkout.run("predict", *checkout.options, "--config", *changes, apart=True)
    fits = [read_json(path)[0] for path in tmp_path.glob("out/work/**/fitted.json")]
    assert {fit["model"]: fit["settings"]["n_estimators"] for fit in fits} == {
        "few": "2",
        "many": "9",
    }


def test_another_workflow_imports_it_with_only_the_keys_that_differ(checkout, tmp_path):
    parent = {"snakefile": str(checkout.folder / "Snakefile"), "data": table(tmp_path / "t.csv")}
    (tmp_path / "Snakefile").write_text(PARENT.format(**parent))
    words = ["--snakefile", tmp_path / "Snakefile", "--directory", tmp_path, "--cores", "2"]
    words += ["--workflow-profile", "none"]
    assert "Job stats" in checkout.run(*words, apart=True)
    assert set(pd.read_csv(tmp_path / "mine.txt")["model"]) == {"ridge", "line"}
    assert "Fitting" not in checkout.run("lambent_tables", *words, apart=True)
    assert "Nothing to be done" in checkout.run("lambent_tables", *words)


def test_lambent_run_refuses_a_live_runs_folder_and_recovers_from_a_killed_one(tmp_path):
    checkout = Checkout(tmp_path / "checkout")
    (checkout.folder / "slow.py").write_text(WAITING)
    keys = {"target": "y", "models": ["waiting"], "plugins": {"waiting": "slow.py:waiting"}}
    options = settings(checkout, ["random"], data=table(tmp_path / "t.csv"), **keys)
    command, job = ["run", "--config", "mine.yaml", "--", "predict"], checkout.folder / "job"
    for words, module in ((["predict", *options], "snakemake"), (command, "lambent")):
        process = checkout.start(*words, module=module)
        try:
            worker = psutil.Process(int(until(lambda: job.exists() and job.read_text())))
            assert "is in use by a run" in checkout.run(*command, module="lambent", status=1)
            assert worker.is_running()
        finally:
            os.kill(process.pid, signal.SIGKILL)
            process.wait()
        until(lambda worker=worker: not worker.is_running() or worker.status() == "zombie", 20)
        job.unlink()
    process = checkout.start(*command, module="lambent", output=subprocess.PIPE)
    until(job.exists)
    (checkout.folder / "slow.py").write_text(WAITING.replace("x[:, 0]", "x[:, 1]"))
    (checkout.folder / "go on").touch()
    assert "A plugin changed during the run" in process.communicate()[0]
    assert process.returncode == 0
