"""Any signals, written in each instrument's text layout, read back as they were."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lambent
from lambent.errors import InputError


@dataclass(frozen=True)
class Capture:
    values: np.ndarray
    interval_s: float
    start_s: float

    @property
    def names(self):
        return [f"CH{number + 1}" for number in range(len(self.values))]

    @property
    def times(self):
        return self.start_s + self.interval_s * np.arange(self.values.shape[1])


@st.composite
def captures(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    shape = draw(st.integers(1, 5)), draw(st.integers(16, 90) | st.just(1200))
    values = (draw(st.sampled_from([0.01, 1, 300])) * rng.normal(size=shape)).round(
        draw(st.integers(3, 6))
    )
    interval_s = draw(st.sampled_from([4e-10, 2e-8, 1e-6, 1.25e-4]))
    return Capture(values, interval_s, interval_s * draw(st.integers(-100, 100)))


def lines(*columns, sep=",", end=""):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.10g}"

    return "".join(sep.join(map(cell, row)) + end + "\n" for row in zip(*columns, strict=True))


def each(text, capture, sep=","):
    return sep.join(text.format(name) for name in capture.names)


def plain(c):
    return f"time,{each('{}', c)}\n" + lines(c.times, *c.values)


def rigol_numbered(c):
    head = f"X,{each('{}', c)},Start,Increment,\n"
    head += f"Sequence,{each('Volt', c)},{c.start_s - 22 * c.interval_s:e},{c.interval_s:e},\n"
    return head + lines(22 + np.arange(len(c.times)), *c.values, end=",")


def rigol_bare(c):
    head = f"{each('{}V', c)},t0 ={c.start_s:e}, tInc = {c.interval_s:e},\n"
    return head + lines(*c.values, end=",,")


def tektronix_above(c):
    head = f"Model,MSO2014\n\nSample Interval,{c.interval_s}\nRecord Length,{len(c.times)}\n"
    head += f"Vertical Scale,{each('0.5', c)}\nLabel,\nTIME,{each('{0},{0} Peak Detect', c)}\n"
    return head + lines(
        c.times, *(column for values in c.values for column in (values, values + 1))
    )


def tektronix_beside(c):
    columns = []
    for name, values in zip(c.names, c.values, strict=True):
        said = {"Record Length": len(values), "Sample Interval": c.interval_s, "Source": name}
        said |= {"Vertical Scale": 0.5, "Yzero": 0, "Probe Atten": 1}
        blank = [""] * len(values)
        keys, facts = ([*part, *blank][: len(values)] for part in (said, said.values()))
        columns += [keys, facts, blank, c.times, values, blank]
    return lines(*columns)


def keysight_infiniivision(c):
    edge = c.interval_s * np.arange(1, 40)
    before, after = (
        lines(times, end="," * len(c.values))
        for times in (c.start_s - edge[::-1], c.times[-1] + edge)
    )
    head = f"x-axis,{each('{}', c)}\nsecond,{each('Volt', c)}\n"
    return head + before + lines(c.times, *c.values) + after


def keysight_infiniium(c):
    head = f",{each('{}', c)}\nRevision:,0\nStart:,0\nPoints:,{len(c.times)}\n"
    head += f"XInc:,{each(str(c.interval_s), c)}\nXOrg:,{each(str(c.start_s), c)}\n"
    head += f"XUnits:,{each('second', c)}\nYDispRange:,{each('8', c)}\nData:,\n"
    return head + lines(c.times, *c.values)


def picoscope(c):
    text = f"Time;{each('{}', c, ';')}\n(us);{each('(mV)', c, ';')}\n\n"
    return text + lines(1e6 * c.times, *1e3 * c.values, sep=";").replace(".", ",")


def lecroy(c):
    head = (
        "LECROYWR8254,1,Waveform\nSegments,1,SegmentSize,600\nSegment,TrigTime,TimeSinceSegment1\n"
    )
    return head + "#1,02-Jan-2025 03:04:05,0\n" + plain(c).replace("time", "Time")


def rohde_schwarz(c):
    return f"in s,{each('{} in V', c)}\n" + lines(c.times, *c.values)


def numpy_savetxt(c):
    return f"# time_us {each('{}', c, ' ')}\n" + lines(1e6 * c.times, *c.values, sep=" ")


def units_in_titles(c):
    return f"Sample,T1\nOperator,me\nElapsed(ms),{each('{}[mV]', c)}\n" + lines(
        1e3 * c.times, *1e3 * c.values
    )


def spaces_and_units(c):
    return f"% Time (ns) {each('{} (V)', c, ' ')}\n" + lines(1e9 * c.times, *c.values, sep="   ")


def commented(c):
    head = f"#Recorded with a data logger\n#Sample rate: {1e-6 / c.interval_s:.10g} MHz\n"
    return head + f"Tstart = {c.start_s}\n{each('{}', c, '  ')}\n" + lines(*c.values, sep="  ")


def labview(c, times, mark="."):
    def row(key, value):
        return f"{key}\t" + each(value, c, "\t\t" if times == "Multi" else "\t") + "\n"

    head = f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{times}\nTime\t10:45:47.03\n"
    head += "***End_of_Header***\t\n\t\n" + row("Samples", str(len(c.times)))
    head += row("X_Dimension", "Time") + row("X0", f"{c.start_s:.12E}")
    head += row("Delta_X", f"{c.interval_s:.6E}") + "***End_of_Header***\t\n"
    head += "X_Value\t" + each("{}", c, "\tX_Value\t" if times == "Multi" else "\t") + "\tComment\n"
    columns = {
        "No": [[""] * len(c.times), *c.values],
        "One": [c.times, *c.values],
        "Multi": [column for values in c.values for column in (c.times, values)],
    }[times]
    first, rest = lines(*columns, sep="\t").split("\n", 1)
    return f"{head}{first}\ta remark\n{rest}".replace(".", mark)


LAYOUTS = {
    **{
        layout.__name__: layout
        for layout in (
            plain, rigol_numbered, rigol_bare, tektronix_above, tektronix_beside,
            keysight_infiniivision, keysight_infiniium, picoscope, lecroy, rohde_schwarz,
            numpy_savetxt, units_in_titles, spaces_and_units, commented,
        )
    },
    "labview without times": lambda c: labview(c, "No"),
    "labview with times": lambda c: labview(c, "One", ","),
    "labview with times for each": lambda c: labview(c, "Multi"),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=25)
@given(captures(), st.sampled_from(["\n", "\r\n"]), st.sampled_from(["utf-8", "utf-16"]))
def test_what_is_written_is_read_back(tmp_path, layout, capture, line_end, encoding):
    (tmp_path / "a.txt").write_text(LAYOUTS[layout](capture), encoding, newline=line_end)
    found = lambent.read_signals(tmp_path / "a.txt")
    assert list(found.signals) == capture.names
    np.testing.assert_allclose(list(found.signals.values()), capture.values, rtol=1e-9)
    assert found.interval_s == pytest.approx(capture.interval_s, rel=1e-6, abs=0)
    assert found.start_s == pytest.approx(capture.start_s, abs=1e-3 * capture.interval_s)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=15)
@given(captures(), st.sampled_from([0, 1, 2, 9, -2, -1]), st.sampled_from(["OVER", "#VALUE!"]))
def test_a_bad_sample_is_refused_by_its_line_wherever_it_stands(
    tmp_path, layout, capture, at, word
):
    capture.values[0, at] = 777_777
    text = LAYOUTS[layout](capture).replace("777777000", word).replace("777777", word)
    (tmp_path / "a.txt").write_text(text)
    line = text[: text.index(word)].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: column .* is '{word}'"):
        lambent.read_signals(tmp_path / "a.txt")


def test_times_too_coarse_to_tell_apart_give_way_to_the_headers_interval(tmp_path):
    capture = Capture(np.sin(np.arange(300.0))[None], 2e-8, 0)
    rounded = lines([f"{time:.6f}" for time in capture.times], *capture.values, sep="\t")
    text = labview(capture, "One")
    (tmp_path / "a.lvm").write_text(text[: text.index("Comment\n") + 8] + rounded)
    assert lambent.read_signals(tmp_path / "a.lvm").interval_s == 2e-8


@pytest.mark.parametrize("title", ["", "time,wave\n", "Sample,wave\n", "0,1\n"])
def test_numbered_samples_are_not_seconds(tmp_path, title):
    (tmp_path / "a.csv").write_text(title + lines(np.arange(40), np.sin(np.arange(40))))
    with pytest.raises(InputError, match="interval_s"):
        lambent.read_signals(tmp_path / "a.csv")
    found = lambent.read_signals(tmp_path / "a.csv", 1e-7)
    assert (found.interval_s, *map(len, found.signals.values())) == (1e-7, 40)


def test_whole_microseconds_are_times_and_outrank_a_stated_interval(tmp_path):
    (tmp_path / "a.csv").write_text("t (µs),v\n" + lines(5 + np.arange(40), np.sin(np.arange(40))))
    found = lambent.read_signals(tmp_path / "a.csv", 1e-7)
    assert (found.interval_s, found.start_s) == pytest.approx((1e-6, 5e-6))
    assert "its own interval of 1e-06 s is used" in found.notes[0].detail


@pytest.mark.parametrize(
    ("head", "stated"),
    [
        ("Sample rate: 5 000 000 Hz\n", None),
        ("Interval,60,s\nSample rate (MHz),5\n", None),
        ("Time interval:,0.20000uS\n", None),
        ("# fs=5e6, n=40\n", None),
        ("Sample Rate: 500,000 Hz\n", 2e-7),
        ("dt,1\n", 2e-7),
        ("dt,0.2\n", 2e-7),
    ],
)
def test_a_headers_interval_is_taken_only_where_it_is_sure(tmp_path, head, stated):
    (tmp_path / "a.csv").write_text(head + "a,b\n" + lines(*np.sin([range(40), range(1, 41)])))
    found = lambent.read_signals(tmp_path / "a.csv", stated)
    assert (found.interval_s, found.notes) == (pytest.approx(2e-7), ())


def test_a_step_or_a_drift_is_a_signal_and_not_the_time(tmp_path):
    rows = np.arange(200)
    text = "wave,trigger,heat\n" + lines(np.sin(rows), 5.0 * (rows > 50), np.sqrt(rows + 1))
    (tmp_path / "a.csv").write_text(text)
    assert list(lambent.read_signals(tmp_path / "a.csv", 1e-7).signals) == [
        "wave",
        "trigger",
        "heat",
    ]


def test_a_gap_in_a_lone_column_is_not_closed_up(tmp_path):
    (tmp_path / "a.csv").write_text("wave\n" + "0.5\n0.1\n" * 10 + '""\n' + "0.5\n0.1\n" * 10)
    with pytest.raises(InputError, match="line 22: has no value"):
        lambent.read_signals(tmp_path / "a.csv", 1e-7)


def test_one_column_with_decimal_commas_is_not_two(tmp_path):
    values = np.sin(np.arange(40)).round(4)
    (tmp_path / "a.csv").write_text(lines(values).replace(".", ","))
    assert lambent.read_signals(tmp_path / "a.csv", 1e-7).signals["1"].tolist() == values.tolist()
