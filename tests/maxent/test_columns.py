import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

from lambent import (
    AdaptiveMaxEntClassifier,
    AdaptiveMaxEntRegressor,
    MaxEntClassifier,
    MaxEntRegressor,
)

RNG = np.random.default_rng(0)
EFFECTS = {"cross-ply": 0.0, "quasi-isotropic": 4.0, "angle-ply": -3.0, "woven": 1.0}
FRAME = pd.DataFrame(
    {
        "load": RNG.normal(size=500),
        "layup": RNG.choice(list(EFFECTS), 500),
        "delay": np.where(RNG.random(500) < 0.3, np.nan, RNG.normal(size=500)),
    }
)
# A missing delay is itself a sign of damage.
Y = np.sin(FRAME["load"]) + FRAME["layup"].map(EFFECTS) + FRAME["delay"].fillna(3.0)
Y += RNG.normal(0, 0.1, 500)


@pytest.fixture(scope="module")
def model():
    return AdaptiveMaxEntRegressor().fit(FRAME[:300], Y[:300])


def test_gaps_and_text_are_used_at_least_as_well_as_histogram_boosting_does(model):
    typed = FRAME.astype({"layup": "category"})
    rival = HistGradientBoostingRegressor(min_samples_leaf=5).fit(typed[:300], Y[:300])
    assert model.score(FRAME[300:], Y[300:]) > rival.score(typed[300:], Y[300:]) > 0.9
    assert len(model.feature_relevances_) == 3


@pytest.mark.parametrize(
    "types",
    [
        {"layup": object},
        {"layup": "string"},
        {"layup": pd.CategoricalDtype(["unused", *EFFECTS])},
        {"delay": "Float64"},
        {"delay": object},
    ],
    ids=str,
)
def test_a_columns_type_changes_nothing(model, types):
    typed, expected = FRAME.astype(types), model.predict(FRAME[300:])
    np.testing.assert_array_equal(model.predict(typed[300:]), expected)
    refitted = AdaptiveMaxEntRegressor().fit(typed[:300], Y[:300])
    np.testing.assert_array_equal(refitted.predict(FRAME[300:]), expected)


def test_the_users_frame_is_left_alone(model):
    given = FRAME.copy()
    model.predict(given)
    pd.testing.assert_frame_equal(given, FRAME)


def test_a_category_never_seen_counts_as_a_gap_and_is_flagged(model):
    queries = pd.DataFrame({"load": 0.0, "layup": ["braided", None, "woven"], "delay": 0.0})
    unknown, missing, _ = model.predict(queries)
    assert unknown == pytest.approx(missing)
    assert model.out_of_range(queries)[[0, 2]].tolist() == [True, False]


def test_a_gap_in_a_column_that_had_none_takes_its_median_and_is_flagged(model):
    queries = FRAME[300:320]
    np.testing.assert_allclose(
        model.predict(queries.assign(load=np.nan)),
        model.predict(queries.assign(load=FRAME["load"][:300].median())),
    )
    assert model.out_of_range(queries.assign(load=np.nan)).all()
    assert model.out_of_range(queries.assign(delay=np.nan)).mean() < 0.2


def test_a_constant_column_with_a_gap_still_flags_another_value():
    rows = FRAME[:60].assign(rig=[5.0] * 59 + [np.nan])
    model = AdaptiveMaxEntRegressor().fit(rows, Y[:60])
    assert model.out_of_range(rows[:2].assign(rig=[5, 9])).tolist() == [False, True]


def test_times_count_as_numbers_in_any_unit_and_may_have_gaps():
    days = pd.to_datetime("2020-01-01") + pd.to_timedelta(FRAME["delay"], "D").dt.round("s")
    rows = FRAME.assign(delay=days)
    model = AdaptiveMaxEntRegressor().fit(rows[:300], Y[:300])
    assert model.score(rows[300:].astype({"delay": "datetime64[s]"}), Y[300:]) > 0.97


def test_a_refused_refit_keeps_the_old_columns():
    rows = FRAME[["load"]].assign(other=1.0)
    model = MaxEntRegressor().fit(rows, Y)
    with pytest.raises(ValueError, match="groups"):
        model.fit(rows[["other", "load"]], Y, groups=[1, 2])
    assert model.feature_names_in_.tolist() == ["load", "other"]


def test_a_category_can_arrive_later():
    late = FRAME["layup"] == "angle-ply"
    model = AdaptiveMaxEntRegressor().fit(FRAME[~late][:150], Y[~late][:150])
    assert model.partial_fit(FRAME[late][:2], Y[late][:2]).out_of_range(FRAME[late]).all()
    model.partial_fit(FRAME[late][2:60], Y[late][2:60])
    assert model.out_of_range(FRAME[late]).mean() < 0.2
    assert model.score(FRAME[late][60:], Y[late][60:]) > 0.9


def test_the_classifier_takes_them_too():
    model = AdaptiveMaxEntClassifier().fit(FRAME[:300], Y[:300] > 2)
    assert model.score(FRAME[300:], Y[300:] > 2) > 0.93


def test_a_stray_word_among_numbers_is_warned_of_in_fit_and_refused_in_predict(model):
    stray = FRAME[:40].astype({"load": object})
    stray.loc[3, "load"] = "n/a"
    with pytest.warns(UserWarning, match="'load' is mostly numbers, but 'n/a'"):
        AdaptiveMaxEntRegressor().fit(stray, Y[:40])
    with pytest.raises(ValueError, match="text in column 'load'"):
        model.predict(stray)


def test_infinity_and_columns_out_of_order_are_refused(model):
    with pytest.raises(ValueError, match="infinity in column 'load'"):
        model.predict(FRAME.assign(load=np.inf))
    with pytest.raises(ValueError, match="same order"):
        model.predict(FRAME[["layup", "load", "delay"]])


@pytest.mark.parametrize("kind", [MaxEntRegressor, MaxEntClassifier])
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME[["load", "delay"]], "NaN or infinity in column 'delay'"),
        (FRAME[["load", "layup"]], "text in column 'layup'"),
        (FRAME[["load", "layup"]].astype({"layup": "category"}), "text in column 'layup'"),
    ],
)
def test_the_papers_estimators_refuse_them_by_name(kind, frame, message):
    with pytest.raises(ValueError, match=message):
        kind().fit(frame, Y > 2)


@pytest.mark.parametrize("kind", [AdaptiveMaxEntRegressor, MaxEntRegressor])
@pytest.mark.parametrize("labels", [[150, 200, 250], [0.5, 1.5, 2.5], [0, 1, 2], ["1", "2", "3"]])
@pytest.mark.filterwarnings("error")
def test_columns_named_by_numbers_are_matched_by_name(kind, labels):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=labels)
    model = kind().fit(frame, 3 * frame[labels[0]])
    expected, turned = model.predict(frame), frame[[*labels[1:], labels[0]]]
    spellings = [float] if isinstance(labels[0], str) else [float, str]
    for spell in spellings:
        np.testing.assert_array_equal(model.predict(turned.rename(columns=spell)), expected)
    if labels[0]:
        with pytest.raises(ValueError, match="the estimator learned from"):
            model.predict(frame.set_axis([7, 8, 9], axis=1))


@pytest.mark.parametrize(
    ("learned", "given"),
    [
        ([0, 1, 2, 3], ["0", "1", "2", "3"]),
        ([0, 1, 2, 3], ["0.0", "1.0", "2.0", "3.0"]),
        (["00", "01", "02", "03"], [0, 1, 2, 3]),
        ([True, False] * 2, ["True", "False"] * 2),
    ],
)
def test_categories_match_whether_they_come_as_numbers_or_as_text(learned, given):
    frame = pd.DataFrame({"batch": pd.Categorical(learned * 10)})
    y = 3.0 * frame["batch"].cat.codes
    model = AdaptiveMaxEntRegressor().fit(frame, y)
    other = pd.DataFrame({"batch": given * 10})
    assert (model.score(other, y) > 0.99, model.out_of_range(other).any()) == (True, False)
    assert not model.partial_fit(other[:4], y[:4]).out_of_range(other).any()
