"""A test that goes on after an alarm: accepted states, new transducers and limits."""

import numpy as np
import pandas as pd
import pytest

import lambent
from lambent.cli.main import main
from lambent.errors import InputError
from lambent.simulation.array import Plate

SPAN_C = [24, 18, 30, 20.4, 27.6, 22.8]


class Campaign:
    """Six baselines of a simulated plate, and then the checkpoints that a test adds."""

    def __init__(self):
        self.plate = Plate(6, seed=1, facing=True)
        self.rows = self.plate.baselines(SPAN_C)

    def add(self, cycles, left=1.0, late_us=0.0, bonds=None, damage=None, celsius=24, **columns):
        delays_us = dict.fromkeys(self.plate.paths, late_us)
        rows = self.plate.record(cycles, celsius, bonds, damage, left, delays_us=delays_us)
        self.rows += [row | columns for row in rows]
        return self

    def watched(self, **config):
        table = lambent.watch(pd.DataFrame(self.rows), config=config)
        return table.query("cycles > 0").set_index("cycles")

    def status(self, folder, *flags, config="{}"):
        pd.DataFrame(self.rows).to_parquet(folder / "m.parquet")
        (folder / "c.yaml").write_text(config)
        return main(
            ["watch", str(folder / "m.parquet"), "--config", str(folder / "c.yaml"), *flags]
        )


def test_after_an_accepted_state_the_verdict_is_about_new_change_and_the_index_is_a_total(tmp_path):
    test = Campaign().add(1, 0.8, 2).add(10, 0.67, 3, event="Accepted")
    assert test.status(tmp_path, "--fail-on-alarm") == 0
    test.add(100, 0.67, 3, celsius=19).add(1000, 0.66, 3, celsius=29).add(5000, 0.4, 6)
    table = test.watched()
    assert table["verdict"].tolist() == ["damage", "damage", "clear", "clear", "damage"]
    assert table["since_cycles"].tolist() == [0, 0, 10, 10, 10]
    assert table["threshold"].max() < 0.2
    plain = lambent.watch(pd.DataFrame(test.rows).drop(columns="event")).query("cycles > 0")
    for kind in ("index_", "slowing_"):
        np.testing.assert_array_equal(table.filter(like=kind), plain.filter(like=kind))


def test_a_replaced_transducer_starts_again_and_ends_no_alarm():
    new, cracked = {5: -1.4}, {(1, 5): 0.5}  # its leads are the other way round, too
    test = Campaign().add(1, bonds={5: 0.4}).add(2, bonds=new, event="replaced 5").add(3, bonds=new)
    test.add(4, bonds=new, damage=cracked).add(5, damage=cracked, event="replaced 5")
    test.add(6, damage=cracked).add(7, damage=cracked, event="accepted").add(8, damage=cracked)
    table = test.watched()
    assert table["verdict"].tolist() == ["undecided"] * 2 + ["clear"] + ["damage"] * 4 + ["clear"]
    assert table["transducers"].tolist() == ["5"] + [""] * 7
    assert table["caution"][2] == "starts again"
    assert table["index_1-5"][3:].tolist() == pytest.approx([0.5] * 5, abs=0.06)


def test_a_baseline_that_shows_damage_hides_no_later_loss():
    test = Campaign().add(10, 0.67, 3, baseline=1).add(100, 0.4, 3)
    rows = pd.DataFrame(test.rows)
    test.rows = rows.assign(baseline=rows["cycles"] <= 10).to_dict("records")
    table = test.watched()
    assert table[["verdict", "caution"]].iloc[0].tolist() == ["undecided", "changed baseline"]
    assert (table["verdict"][100], table["undamaged_recordings"][100]) == ("damage", 6)
    assert table["threshold"].max() < 0.2


@pytest.mark.slow
def test_a_real_pipes_baselines_all_count_and_its_accepted_defect_alarms_only_as_it_grows(shared):
    pipe = pd.read_parquet(shared / "pipe/manifest.parquet")
    cycles = np.sort(pipe["cycles"].unique())
    table = lambent.watch(
        pipe.assign(event=np.where(pipe["cycles"] == cycles[120], "accepted", ""))
    )
    table = table.sort_values("cycles")
    assert table["undamaged_recordings"].iloc[60] == 50
    assert table["alarm"][121:199].sum() <= 3 and table["alarm"][199:].mean() > 0.7


@pytest.mark.parametrize(
    ("event", "cause"), [("acepted", "row 54: event is 'acepted'"), ("replaced 9", "has only 1, 2")]
)
def test_an_event_that_cannot_be_meant_is_refused(event, cause):
    with pytest.raises(InputError, match=cause):
        Campaign().add(1, event=event).watched()


def test_a_column_event_of_censoring_or_one_that_is_ignored_is_no_event():
    assert Campaign().add(1, 0.6, 3, event=1).watched()["event"].item() == ""
    assert Campaign().add(1, 0.6, 3, event="lunch").watched(ignore=["event"])["alarm"].item()


def test_any_paths_total_passes_a_limit_and_it_stays_passed(tmp_path):
    test = (
        Campaign()
        .add(1, 0.8, 2, event="accepted")
        .add(2, 0.8, 2, damage={(2, 6): 0.5})
        .add(3, 0.8, 2)
    )
    assert test.watched(watch={"limits": {"loss": 0.5}})["past_limit"].tolist() == [0, 1, 1]
    assert not test.watched(watch={"limits": {"loss": 0.7, "slowing": 0.2}})["past_limit"].any()
    for limits, status in (("loss: 0.5", 3), ("loss: 0.7", 0), ("stifness: 3", 4), ("", 1)):
        config = f"watch: {{limits: {{{limits}}}}}"
        assert test.status(tmp_path, "--fail-on-limit", config=config) == status
    test.rows.pop()
    assert test.status(tmp_path, "--fail-on-limit", config="watch: {limits: {loss: 0.7}}") == 4


def test_a_floor_that_has_no_effect_is_named():
    rows = pd.DataFrame(Campaign().add(1).rows)
    said = [
        " ".join(lambent.watch(listed, config={"watch": {"floor": 0.3}}).attrs["warnings"])
        for listed in (rows, rows[~(rows["repeat"] > 0)])
    ]
    assert ["watch.floor of 0.3 has no effect" in text for text in said] == [True, False]


def test_no_growth_is_quoted_from_one_cycle():
    assert np.isnan(Campaign().add(1, 0.67, 3).watched()["growth_per_1000_cycles"].item())
