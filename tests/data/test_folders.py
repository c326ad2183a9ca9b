"""A folder of instruments' files, read by the config's `files`."""

import pandas as pd
import pytest
from scope import as_text, trace

import lambent
from lambent.errors import InputError

FILES = {"pattern": "{coupon}_{cycles}cyc_A{actuator}.csv", "log": "machine.csv"}
CONFIG = {"files": FILES | {"signals": {"ch1": "excitation", "ch2": 7}}}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "rig").mkdir()
    for coupon in ("L1_S11", "B"):
        for step, cycles in enumerate((0, 100, 2000)):
            for actuator in (1, 2):
                text = as_text(trace(1 - 0.2 * step, seed=cycles + actuator + len(coupon) * 7))
                (folder / f"{coupon}_{cycles}cyc_A{actuator}.csv").write_text(text)
    for name in ("notes.txt", ".DS_Store", "._B_0cyc_A1.csv"):
        (folder / name).write_text("no trace")
    log = ["Specimen;Cycle;crack_mm;event", "B;0;0;", "B;100;1,5;", "B;150;;accepted"]
    log += ["B;2000;3,25;", "L1_S11;0;0;", "L1_S11;1500;;replaced 7", "L1_S11;2000;4;"]
    (folder / "machine.csv").write_text("\r\n".join(log))
    return folder


def test_names_and_the_log_make_the_manifest_and_check_says_what_they_leave_out(folder):
    table = lambent.feature_table(folder, "paper", "crack_mm", CONFIG)
    assert table["coupon"].unique().tolist() == ["B", "L1_S11"]
    assert table["crack_mm"].fillna(-1).tolist() == [0, 1.5, 3.25, 0, -1, 4]
    watched = lambent.watch(folder, config=CONFIG)
    assert watched["event"].tolist() == ["", "accepted", "", "", "", "replaced 7"]
    assert {"index_1-7", "index_2-7"} < set(watched)
    findings = lambent.check(folder, config=CONFIG).findings.set_index("kind")
    assert findings["file"]["unmatched"] == "notes.txt"
    assert findings["detail"]["cycles"] == "machine.csv has no row at 100 cycles"


def test_the_written_manifest_gives_the_same_verdicts_and_replaces_no_file(folder, tmp_path):
    lambent.check(folder, config=CONFIG, manifest=(path := tmp_path / "mine" / "manifest.csv"))
    ours, theirs = lambent.watch(path), lambent.watch(folder, config=CONFIG)
    pd.testing.assert_frame_equal(
        ours.drop(columns=["file", "findings"]), theirs.drop(columns=["file", "findings"])
    )
    path.write_text("edited")
    with pytest.raises(InputError, match="exists already"):
        lambent.check(folder, config=CONFIG, manifest=path)
    assert path.read_text() == "edited"


def test_no_output_replaces_the_log(folder):
    with pytest.raises(InputError, match="an input"):
        lambent.watch(folder, folder / "machine.csv", config=CONFIG)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"pattern": "{coupon}.tdms"}, "none of its files, such as B_0cyc_A1.csv"),
        ({"pattern": "{coupon"}, "is no pattern"),
        ({"log": "machine.csv"}, "give a pattern"),
        (FILES | {"log": "gone.csv"}, "gone.csv: does not exist"),
        (FILES | {"signals": {"ch1": "excitation", "ch2": "excitation"}}, "only one of"),
        (FILES | {"signals": {"ch9": 7}}, "has no signal 'ch9'"),
    ],
)
def test_a_description_that_does_not_fit_is_refused(folder, files, cause):
    with pytest.raises(InputError, match=cause):
        lambent.watch(folder, config={"files": files})


def test_a_log_that_contradicts_itself_is_refused(folder):
    with (folder / "machine.csv").open("a") as log:
        log.write("\r\nB;100;2;\r\n")
    with pytest.raises(InputError, match="line 9: gives a second crack_mm at 100 cycles"):
        lambent.watch(folder, config=CONFIG)
