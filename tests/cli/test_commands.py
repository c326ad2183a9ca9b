import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import chromium_page
from scope import as_text, trace, write_campaign

import lambent
from lambent.cli.main import main
from lambent.errors import InputError
from lambent.storage.model_file import read_model

pytestmark = pytest.mark.slow
HOSTILE = """=1+1 <img src=x onerror="document.title='run'"> $\\x$ ../é's"""


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("l'été à part")
    assessment = lambent.fit(write_campaign(folder), folder / "model", "crack_mm")
    return folder, assessment


@pytest.fixture
def model(fitted, tmp_path):
    return Path(shutil.copy(fitted[0] / "model", tmp_path))


def test_a_fit_reports_held_out_errors_and_predicts_a_new_coupon(fitted, model, tmp_path):
    assert (fitted[1].held_out, fitted[1].r2 > 0.95) == ("coupons", True)
    table = lambent.predict(model, write_campaign(tmp_path, ["E"]))
    assert table["prediction"].tolist() == pytest.approx(range(6), abs=0.2)
    assert table["prediction"].between(table["lower"], table["upper"]).all()
    assert re.match(r"traces \d+/5\.csv \(\d+%\)", table["neighbours"].iloc[-1])


def test_a_fit_to_noise_warns(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(60, 4)), columns=list("abcy")).assign(
        coupon=np.arange(60) % 5
    )
    table.to_csv(tmp_path / "table.csv", index=False)
    assert "better than the mean" in " ".join(
        lambent.fit(tmp_path / "table.csv", tmp_path / "model", "y").warnings
    )


def test_a_running_tests_last_cycle_is_not_taken_for_its_life(tmp_path):
    lambent.fit(write_campaign(tmp_path), tmp_path / "model")
    whole, running = (
        lambent.predict(tmp_path / "model", write_campaign(tmp_path, ["E"], "new.csv", steps))
        for steps in (6, 3)
    )
    pd.testing.assert_frame_equal(running, whole[:3])
    assert running["prediction"].iloc[-1] == pytest.approx(0.4, abs=0.05)
    assert running["remaining_cycles"].iloc[-1] == pytest.approx(39_000, rel=0.15)


def test_a_recording_unlike_any_other_is_flagged(model, tmp_path):
    manifest = write_campaign(tmp_path, ["E"], steps=3)
    (tmp_path / "traces 69/1.csv").write_text(as_text(trace(8.0)))
    (tmp_path / "traces 69/2.csv").write_text(as_text(trace(0.0)))
    assert lambent.predict(model, manifest)["out_of_range"].tolist() == [False, True, True]


def test_an_update_adds_only_what_is_new(model, tmp_path):
    manifest = write_campaign(tmp_path, ["D", "E"], steps=7)
    assert (lambent.update(model, manifest).added, len(read_model(model).rows)) == (8, 32)
    before = model.read_bytes()
    assert (lambent.update(model, manifest).added, model.read_bytes()) == (0, before)
    assert lambent.predict(model, manifest)["prediction"].max() > 5.5


def test_an_update_without_the_coupons_baseline_is_refused(model, tmp_path):
    manifest = write_campaign(tmp_path, ["A"], steps=8)
    pd.read_csv(manifest)[6:].to_csv(manifest, index=False)
    with pytest.raises(InputError, match="List its baseline too"):
        lambent.update(model, manifest)


def test_traces_without_the_excitation_that_the_model_had_are_refused(model, tmp_path):
    manifest = write_campaign(tmp_path, ["E"], steps=1)
    np.savetxt(tmp_path / "traces 69/0.csv", trace()[:, [0, 2]], delimiter=",")
    with pytest.raises(InputError, match="lacks the excitation"):
        lambent.predict(model, manifest)


def test_an_update_that_lengthens_a_life_relabels_that_coupon(tmp_path):
    lambent.fit(write_campaign(tmp_path, steps=4), tmp_path / "model")
    longer = write_campaign(tmp_path, ["A"], steps=7)
    pd.read_csv(longer).assign(runout="no").to_csv(longer, index=False)
    assert lambent.update(tmp_path / "model", longer).relabelled == 4
    rows = read_model(tmp_path / "model").rows
    assert sorted(rows["target"][rows["coupon"] == "A"]) == pytest.approx(np.arange(7) / 6)


def test_a_failed_write_leaves_the_model_whole(model, tmp_path):
    before = model.read_bytes()
    command = [sys.executable, "-m", "lambent", "update", model, write_campaign(tmp_path, ["E"])]
    done = subprocess.run(
        ["bash", "-c", 'ulimit -f 8; exec "$@"', "-", *command], capture_output=True, text=True
    )
    assert (done.returncode, model.read_bytes()) == (1, before)
    assert "cannot be written" in done.stderr
    assert not list(tmp_path.glob("*draft*"))


def test_a_newer_or_damaged_model_is_refused(model, tmp_path):
    content = model.read_bytes()
    with zipfile.ZipFile(tmp_path / "newer", "w") as archive:
        archive.writestr("model.json", json.dumps({"kind": "lambent model", "format": 99}))
    with pytest.raises(InputError, match="newer Lambent"):
        read_model(tmp_path / "newer")
    for damaged in (content[:-100], content[:3000] + bytes(50) + content[3050:], b"cos\nsystem\n"):
        model.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_model(model)


def test_other_channels_and_overwriting_an_input_are_refused(model, simulated, tmp_path):
    with pytest.raises(InputError, match="other channels"):
        lambent.predict(model, simulated / "Layup2")
    manifest = write_campaign(tmp_path, ["E"])
    for taken in (manifest, model, tmp_path / "traces 69/0.csv"):
        with pytest.raises(InputError, match="an input"):
            lambent.predict(model, manifest, out=taken)


def test_check_fails_only_for_what_would_stop_a_run(tmp_path, capsys):
    manifest = write_campaign(tmp_path, ["A"])
    (tmp_path / "traces 65/1.csv").write_text(as_text(np.clip(trace(), [0, -9, -0.5], [9, 9, 0.5])))
    shutil.copy(tmp_path / "traces 65/2.csv", tmp_path / "traces 65/3.csv")
    assert main(["check", str(manifest)]) == 0
    (tmp_path / "traces 65/4.csv").unlink()
    capsys.readouterr()
    assert main(["check", str(manifest), "--json"]) == 1
    findings = {
        (Path(one["file"]).stem, one["kind"])
        for one in json.loads(capsys.readouterr().out)["findings"]
    }
    assert findings == {("1", "clipped"), ("3", "duplicate"), ("4", "unreadable")}


def test_check_finds_the_known_faults_of_phm_2019(shared):
    checked = lambent.check(shared / "phm2019/manifest.csv")
    coupons = checked.findings.groupby("kind")["coupon"].agg(set)
    assert (checked.ok, checked.recordings, checked.coupons["checkpoints"].sum()) == (True, 84, 42)
    assert coupons["odd baseline"] >= {"T1", "T5"}
    assert coupons["clipped"] == {"T6"}  # T3 is clipped only where nothing is measured
    assert "T5" in coupons["trigger"]


def test_a_bad_setting_gets_one_line_and_no_traceback(tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("unreadble: skip")
    assert main(["check", "demo", "--config", str(tmp_path / "mine.yaml")]) == 1
    assert capsys.readouterr().err.endswith(
        "mine.yaml: unknown key 'unreadble'; did you mean 'unreadable'?\n"
    )


def test_names_stay_text_in_the_table_and_the_page(model, tmp_path):
    lambent.predict(
        model, write_campaign(tmp_path, [HOSTILE]), tmp_path / "out.csv", tmp_path / "out.html"
    )
    assert set(pd.read_csv(tmp_path / "out.csv")["coupon"]) == {"'" + HOSTILE}
    with chromium_page() as page:
        page.goto((tmp_path / "out.html").as_uri())
        assert page.inner_text("h2") == f"Coupon {HOSTILE}"
        assert page.locator("img").count() == 3


def test_simulated_coupons_get_a_damage_map_and_are_called_simulated(simulated, tmp_path):
    lambent.fit(simulated / "Layup1", tmp_path / "model")
    table = lambent.predict(tmp_path / "model", simulated / "Layup2", report=tmp_path / "out.html")
    assert set(table["data"]) == {"simulated"}
    assert table["out_of_range"].all()  # a layup that the model never saw
    assert all(
        words in (tmp_path / "out.html").read_text() for words in ("RAPID", "Simulated data")
    )


def test_fit_and_predict_import_no_workflow_library(tmp_path):
    write_campaign(tmp_path)
    code = "import lambent, sys; lambent.fit('manifest.csv', 'm'); "
    code += "lambent.predict('m', 'manifest.csv', 'o.csv', 'o.html'); print(*sys.modules)"
    loaded = set(
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    )
    assert not loaded & {"tensorflow", "mlflow", "snakemake"}
