import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import lambent
from lambent.cli.main import main
from lambent.errors import InputError
from lambent.laminate.layups import angles_of
from lambent.laminate.rays import Fronts
from lambent.laminate.stiffness import Ply, abd
from lambent.simulation.array import Plate
from lambent.simulation.physics import PLY

E, NU, RHO, G = 70.0, 0.33, 2.7, 70.0 / 2.66
ALUMINIUM = {"e1_gpa": E, "e2_gpa": E, "g12_gpa": G, "nu12": NU, "thickness_mm": 2.0}
WHOLE = {"ply": ALUMINIUM | {"g23_gpa": G, "density_kg_m3": 1000 * RHO}}


def test_the_three_layups_agree_with_displam(shared):
    for (layup, angle), theirs in pd.read_csv(shared / "cases/dispersion.csv").groupby(
        ["layup", "angle_deg"]
    ):
        ours = lambent.dispersion(layup, theirs["frequency_khz"].unique(), angle)
        both = theirs.merge(ours, on=["frequency_khz", "mode"], validate="1:1")
        np.testing.assert_allclose(both["phase_km_s_y"], theirs["phase_km_s"], rtol=1e-3)


def rayleigh_lamb(speed, khz, mode):
    """The frequency equation of a plate of 2 mm, which is 0 at a mode's speed."""
    omega = 2e-3 * np.pi * khz
    k, bulk = omega / speed, np.sqrt([2 * G * (1 - NU) / (1 - 2 * NU) / RHO, G / RHO])
    p, q = np.sqrt((omega / bulk) ** 2 - k**2 + 0j)
    if mode == "S0":
        return (
            (q**2 - k**2) ** 2 * np.cos(p) * np.sin(q) / q + 4 * k**2 * p * np.sin(p) * np.cos(q)
        ).real
    return (
        (q**2 - k**2) ** 2 * np.sin(p) / p * np.cos(q) + 4 * k**2 * q * np.cos(p) * np.sin(q)
    ).real


def test_aluminium_follows_rayleigh_and_lamb_through_every_crossing():
    table = lambent.dispersion([0], [10, 200, 700, 1100, 1400, 2000, 4000], 25, WHOLE)
    assert table.attrs["cutoff_khz"] == pytest.approx(250 * (G / RHO) ** 0.5, rel=1e-3)
    np.testing.assert_allclose(table.query("mode == 'SH0'")["group_km_s"], (G / RHO) ** 0.5, 1e-6)
    np.testing.assert_allclose(table["group_angle_deg"], 25, atol=1e-3)
    for row in table.query("mode != 'SH0'").itertuples():
        khz, near = row.frequency_khz * np.array([0.9999, 1.0001]), row.phase_km_s
        speeds = [brentq(rayleigh_lamb, 0.999 * near, 1.001 * near, (f, row.mode)) for f in khz]
        assert row.group_km_s == pytest.approx(np.diff(khz)[0] / np.diff(khz / speeds)[0], rel=1e-3)
    highest = table.query("frequency_khz == 4000 and mode != 'SH0'")["phase_km_s"]
    assert highest.tolist() == pytest.approx([0.932 * (G / RHO) ** 0.5] * 2, rel=0.02)


@pytest.mark.parametrize("khz", [0.001, 0.2])
@pytest.mark.parametrize("layup", ["[0_2/±45]s", "[30/-60/10]2s"])
def test_at_a_low_frequency_it_is_laminate_theory(layup, khz):
    turned = np.subtract(angles_of(layup, {}), 20)
    (a, _, d), per_area = abd(PLY, turned), 1570 * 0.132e-3 * len(turned)
    in_plane = np.sqrt(np.linalg.eigvalsh(a[np.ix_([0, 2], [0, 2])]) / per_area)
    flexural = np.sqrt(2e3 * np.pi * khz) * (d[0, 0] / per_area) ** 0.25
    found = lambent.dispersion(layup, khz, 20)["phase_km_s"]
    np.testing.assert_allclose(1000 * found, [flexural, *in_plane], rtol=1e-3)


def test_a_packet_runs_along_the_normal_of_the_slowness_curve_and_sh0_has_cusps():
    table = lambent.dispersion([0, 30, -60, 90], 200, [29.99, 30, 30.01])
    before, at, after = table["phase_km_s"].to_numpy().reshape(3, 3)
    skew = np.degrees(np.arctan((after - before) / np.radians(0.02) / at))
    np.testing.assert_allclose(table["group_angle_deg"][3:6], 30 + skew, atol=0.05)
    fronts = Fronts.of(PLY, (0, 90, 90, 0), (100.0,))
    (_, fast, _), (_, slow, _) = fronts.along(20)
    assert fast > 1.2 * slow
    assert fronts.along(0)[0][2] == pytest.approx(
        lambent.dispersion("[0/90]s", 100)["group_km_s"][2], rel=1e-3
    )


@pytest.mark.parametrize(
    ("notation", "angles"),
    [
        ("[0/90]2s", [0, 90, 0, 90, 90, 0, 90, 0]),
        ("[0_2/±45]s", [0, 0, 45, -45, -45, 45, 0, 0]),
        ("[0₂/90₂]ₛ", [0, 0, 90, 90, 90, 90, 0, 0]),
        ("[ (+45/−45)2, 0° ]T", [45, -45, 45, -45, 0]),
        ("[+-30/90\u0304]_S", [30, -30, 90, -30, 30]),
        ("[∓22.5]_{2}", [-22.5, 22.5, -22.5, 22.5]),
    ],
)
def test_a_layup_is_read_as_engineers_write_it(notation, angles):
    assert list(angles_of(notation, {})) == angles


@pytest.mark.parametrize(
    ("layup", "khz", "config", "cause"),
    [
        ([], 100, None, "needs 1 to 256 ply angles"),
        ("[02/904]s", 100, None, "cannot be read"),
        ("[0]99999999", 100, None, "at most 256 plies"),
        ("skin", 100, None, "There is no layup 'skin'"),
        ([0], 0, None, "must be above 0"),
        ([0], 1e9, None, "too high"),
        ([0], 100, {"ply": ALUMINIUM}, "g23_gpa and density_kg_m3"),
        ([0], 100, {"ply": {"g23_gpa": 1}}, "no material has these constants"),
    ],
)
def test_what_has_no_waves_is_refused(layup, khz, config, cause):
    with pytest.raises(InputError, match=cause):
        lambent.dispersion(layup, khz, config=config)


def test_a_plan_advises_a_frequency_at_which_the_first_arrival_is_alone(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    config = WHOLE | {
        "layups": {"sheet": [0]},
        "geometry": {"sensors_mm": {1: [0, 0], 2: [300, 0]}},
    }
    table = lambent.plan(config, frequencies_khz=[50, 400, 900]).set_index(
        ["frequency_khz", "mode"]
    )
    assert table["arrival_us"][50, "S0"] == pytest.approx(
        300 / (E / RHO / (1 - NU**2)) ** 0.5, rel=0.01
    )
    assert table["overlaps"][50, "S0"].startswith("crosstalk") and not table["overlaps"][400, "S0"]
    assert table.attrs["recommended_khz"] == {"sheet": 400}
    assert main(["plan", "--layup", "1"]) == 0
    assert "Layup 1: Drive" in capsys.readouterr().out
    assert pd.read_csv("plan.csv")["path"].nunique() == 36
    assert (tmp_path / "plan.html").read_text("utf-8").count("<img") == 3


def recorded(layup, name):
    plate = Plate(6, seed=0, facing=True, layup=layup)
    rows = pd.DataFrame(plate.baselines([24]) + plate.record(9, 24, damage={(1, 4): 0.6}))
    # The plate's own lag of 8 µs is a transducer's, and no flight.
    rows["excitation"] = [np.roll(burst, 32) for burst in rows["excitation"]]
    return rows.assign(layup=name, life=9), {"geometry": {"sensors_mm": plate.sensors_mm}}


def test_the_first_arrival_is_named_and_a_wrong_scale_is_found(tmp_path):
    rows, config = recorded("[0/90]2s", "[0/90]2s")
    checked = lambent.check(rows, config=config, report=tmp_path / "check.html")
    assert "arrival" not in set(checked.findings["kind"]) and ">A0</text>" in (
        tmp_path / "check.html"
    ).read_text("utf-8")
    assert lambent.watch(rows, config=config)[["path", "mode"]].iloc[-1].tolist() == ["1-4", "S0"]
    slow = lambent.watch(rows.assign(interval_s=1.5 * rows["interval_s"]), config=config)
    assert "check the sampling rate, the positions and the layup" in " ".join(
        slow.attrs["warnings"]
    )


def test_a_real_recordings_first_arrival_is_s0(shared):
    checked = lambent.check(shared / "nasa")
    below = checked.windows[checked.windows["channel"].str.match("[23][05]0 kHz")]
    assert below["mode"].eq("S0").mean() > 0.8 and "arrival" not in set(checked.findings["kind"])


def test_only_a_layup_that_is_defined_or_spelt_out_has_a_stiffness():
    rows, _ = recorded(None, "1")
    assert "A_11" not in lambent.feature_table(rows)
    own = lambent.feature_table(rows, config={"layups": {1: "[0/90]s"}})
    spelt = lambent.feature_table(rows.assign(layup="[0/90]s"))
    assert (
        own["A_11"][0]
        == spelt["A_11"][0]
        == pytest.approx(abd(Ply(137.5, 8.4, 6.2, 0.309, 0.132), [0, 90, 90, 0])[0, 0, 0])
    )
