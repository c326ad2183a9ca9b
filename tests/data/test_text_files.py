import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scope import as_text, trace, write_campaign

import lambent
from lambent.config import checked, load_config
from lambent.data.source import resolve
from lambent.data.table import read_table
from lambent.errors import InputError

CONFIG = load_config()
CLEAN = as_text(trace())
BODY = CLEAN.split("\n", 1)[1]
MANIFEST = (
    "coupon,cycles,file,crack_mm\nÉ 1,0,a/0.csv,0\nÉ 1,62500,a/1.csv,2.75\nÉ "
    "1,1250000,a/2.csv,3.125\n"
)
TABLE = "coupon,größe,b,y\nÉ 1,0.5,-2e-3,1.25\nÉ 1,1500.25,4,2.5\nÉ 2,7,,3\n"


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


SAVINGS = {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "decimal commas": lambda text: european(text).encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "title rows": lambda text: f"Fatigue test, rig 3\nModel,TDS 2024\n\n{text}".encode(),
    "sep line": lambda text: f"sep=;\n{european(text)}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n").encode(),
    "trailing separators": lambda text: text.replace("\n", ",,\n").encode(),
    "padding": lambda text: text.replace(",", " , ").encode(),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
}
savings = pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)


def written(folder, content, name="file.csv"):
    (folder / "a").mkdir(exist_ok=True)
    (folder / "a/0.csv").touch()
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def source_at(path, target, **settings):
    return resolve(path, target, CONFIG | settings)


def table_at(path, target, ignore=()):
    return read_table(source_at(path, target), target, CONFIG | {"ignore": ignore})


def recording_at(path):
    return next(lambent.read_recordings(pd.DataFrame({"coupon": ["A"], "file": [path]})))


def assert_is_the_trace(path):
    found = recording_at(path)
    assert found.interval_s == pytest.approx(2.5e-7)
    np.testing.assert_allclose(np.r_[found.excitation, found.received], trace().T[1:], atol=1e-6)


def assert_is_the_manifest(path):
    entries = source_at(path, "crack_mm").coupons["É 1"]
    rows = [(entry.cycles, entry.file, entry.labels["crack_mm"]) for entry in entries]
    assert rows == [(0, "a/0.csv", 0), (62500, "a/1.csv", 2.75), (1250000, "a/2.csv", 3.125)]


def assert_is_the_table(path):
    dataset = table_at(path, "y")
    expected = pd.DataFrame({"größe": [0.5, 1500.25, 7], "b": [-2e-3, 4, np.nan]})
    pd.testing.assert_frame_equal(dataset.inputs("table", "y").rename(columns=str), expected)
    assert dataset.rows[["coupon", "target"]].to_numpy().tolist() == [
        ["É 1", 1.25],
        ["É 1", 2.5],
        ["É 2", 3],
    ]


KINDS = [
    (CLEAN, assert_is_the_trace),
    (MANIFEST, assert_is_the_manifest),
    (TABLE, assert_is_the_table),
]
kinds = pytest.mark.parametrize(("text", "check"), KINDS, ids=["trace", "manifest", "table"])


@savings
@kinds
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, save, text, check):
    check(written(tmp_path, save(text)))


@kinds
def test_a_workbook_reads_the_same(tmp_path, text, check):
    book = openpyxl.Workbook()
    book.active.append(["A title"])
    for line in text.splitlines():
        book.active.append(
            [float(cell) if re.fullmatch(r"[-\d.e]+", cell) else cell for cell in line.split(",")]
        )
    book.save(written(tmp_path, b"", "file.xlsx"))
    check(tmp_path / "file.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        CLEAN.replace("ch1,ch2", "Output (AWG),Input (PZT)"),
        CLEAN.replace(",", "  "),
        european(CLEAN).replace(";", " "),
        "Record Length,600\nSample "
        f"Interval,2.5e-07\nScale,1,1\nTIME,CH1,CH2\ns,V,V\n{BODY}End of data\n",
        re.sub(r"\n(1\.\d+e-06),", "\nNA,", CLEAN),
        as_text(trace() * [1e6, 1, 1e3]).replace("time,ch1,ch2", "Time (µs),Drive (V),Sensor (mV)"),
        as_text(trace()[:, ::-1]).replace("time,ch1,ch2", "ch2,ch1,time"),
        "".join(
            f"{number - 1 if number else ''},{line}\n"
            for number, line in enumerate(CLEAN.splitlines())
        ),
    ],
    ids=[
        "no header",
        "other titles",
        "spaces",
        "spaces and decimal commas",
        "preamble",
        "NA times",
        "units",
        "reversed",
        "index",
    ],
)
def test_a_trace_as_instruments_write_it(tmp_path, text):
    assert_is_the_trace(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        MANIFEST.replace("coupon,cycles,file,crack_mm", " Coupon ,CYCLES,File,Crack MM"),
        MANIFEST.replace("crack_mm\n", "crack_mm\n-,[n],,mm\n"),
        MANIFEST.replace("cycles", "Cycles (n)") + "# É 1,9,a/9.csv,1\n",
        MANIFEST.replace("/", "\\"),
        MANIFEST.replace("crack_mm", '"crack_mm\n(mm)"'),
        "".join(f"Setting {number},{number},0,0\n" for number in range(9)) + MANIFEST,
        MANIFEST.replace("0\nÉ", "0\ncoupon,cycles,file,crack_mm\nÉ", 1),
        MANIFEST.replace("62500", '"62,500"').replace("1250000", '"1,250,000"'),
        MANIFEST.replace("62500", "62 500").replace("1250000", "1'250'000"),
        european(MANIFEST).replace("62500", "62.500").replace("1250000", "1.250.000"),
    ],
    ids=[
        "header case",
        "units",
        "unit and comment",
        "backslashes",
        "wrapped title",
        "preamble of numbers",
        "repeated header",
        "commas in cycles",
        "spaces in cycles",
        "dots in cycles",
    ],
)
def test_a_manifest_as_people_type_it(tmp_path, text):
    assert_is_the_manifest(written(tmp_path, text))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[: CLEAN.rindex(",")], "line 601: has no value in column 3"),
        (CLEAN.replace("\n2.5e-06,0,", "\n2.5e-06,OVER,"), "line 12: column 2 is 'OVER'"),
        (as_text(np.delete(trace(), np.s_[100:200], axis=0)), "line 102: has no column of times"),
        (as_text(np.delete(trace(), 300, axis=0)), "line 302: has no column of times"),
        (CLEAN.replace("\n2.5e-06,0,", "\n2.5e-06,0,0,"), "line 12: has 4 cells"),
        (CLEAN.replace("\n0,0,", "\nzero,0,"), "line 2: column 1 is 'zero'"),
        (BODY.replace("0,0,", "OVER,OVER,", 1), "line 1: column 1 is 'OVER'"),
        (re.sub(r",[-\d.e]+\n", ",\n", CLEAN), "line 2: names three columns"),
        ("<!DOCTYPE html><html>", "is a web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "is a picture"),
        (bytes(range(256)) + b"\0\1" * 999, "is a binary file"),
        (b"PK\x03\x04 cut", "not a whole xlsx"),
        (MANIFEST, "a trace has 16"),
        (CLEAN[: CLEAN.index("2.5e-06")], "has 10 samples in ch2; a trace has 16"),
        ("", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_bad_trace_is_refused_with_its_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"file.csv.*{message}"):
        recording_at(written(tmp_path, content))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "coupon;cycles;file;crack_mm\nA;50.000;a/0.csv;1\n",
            "line 2: cycles is '50.000', and nothing shows",
        ),
        (MANIFEST.replace("62500", "50.000"), "line 3: cycles is '50.000'"),
        (MANIFEST.replace("2.75", "2,75"), "line 3: has 5 cells under 4"),
        (MANIFEST.replace("62500", "many"), "line 3: cycles is 'many'"),
        (
            MANIFEST.replace("\n", "\nA,OVER,a/0.csv,fail\n", 1),
            "line 2: crack_mm is 'fail'",
        ),
        ("coupon,cycles,crack_mm,file\nA,OVER,fail\nA,1,1,a/0.csv\n", "line 2: crack_mm is 'fail'"),
        (MANIFEST.replace("62500", "-1"), "line 3: needs a cycle count"),
        (MANIFEST.split("\n", 1)[1], "line 1: has no row of column names"),
        (MANIFEST[:-12], "line 4: ends in the middle"),
        (MANIFEST.replace("crack_mm", "other"), "has no target column 'crack_mm'"),
        (MANIFEST.replace("a/", "b/"), "none of its files exists"),
        (MANIFEST.replace("É 1,0", '"É 1,0'), "line 2: opens a quotation mark"),
        (
            "coupon,cycles,file,channel,crack_mm\nA,0,a/0.csv,1,0\nA,0,a/1.csv,1,0\n",
            "line 3: .*'repeat'",
        ),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_bad_manifest_is_refused_with_its_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"file.csv.*{message}"):
        source_at(written(tmp_path, text), "crack_mm")


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ('coupon,layup,a,y\nA,"0,90",1,1.250\nB,"0,90",2,2.375\n', [1.25, 2.375]),
        ('a,y\n"0,5",1.250\n"1,5",2.375\n', [1.25, 2.375]),
        ("coupon;layup;a;y\nA;0,90;0.5;1.250\nB;0,90;2;2.375\n", [1.25, 2.375]),
        ("a;y\n0,5;1.250\n2;2.375\n", [1250, 2375]),
    ],
)
def test_only_numbers_show_the_decimal_mark_and_in_a_comma_csv_it_is_the_point(
    tmp_path, text, labels
):
    dataset = table_at(written(tmp_path, text), "y")
    assert dataset.rows["target"].tolist() == labels
    assert list(map(str, dataset.features["table"])) == ["a"]


def test_a_tables_bad_first_row_is_not_taken_for_units(tmp_path):
    text = "coupon,cycles,y\nA,OVER,fail\nB,1,2\n"
    with pytest.raises(InputError, match="line 2: cycles is 'OVER'"):
        table_at(written(tmp_path, text), "y")


def test_a_formula_is_read_by_its_value_and_refused_without_one_if_it_is_needed(tmp_path):
    def saved(column, value=b"<v />"):
        book, path = openpyxl.Workbook(), written(tmp_path, b"", "file.xlsx")
        book.active.append(["coupon", "cycles", "file", column])
        book.active.append(["A", 1000, "a/0.csv", "=5000*2"])
        book.save(buffer := io.BytesIO())
        with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub(rb"<v ?/>|<v></v>", value, old.read(name)))
        return path

    for column in ("life", "condition"):
        with pytest.raises(
            InputError, match=rf"line 2: {column} is the formula =5000\*2, which has no"
        ):
            source_at(saved(column), "D")
    assert source_at(saved("life", b"<v>10000</v>"), "D").coupons["A"][0].life == 10_000
    assert list(source_at(saved("remarks"), "D").coupons) == ["A"]


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-16-le"])
def test_other_encodings_are_refused_until_the_config_names_them(tmp_path, encoding):
    names = ["Ť1", "ť1", "Ź1"]
    text = "coupon,file\n" + "".join(f"{name},a/0.csv\n" for name in names)
    with pytest.raises(InputError, match=r"file\.csv.*the config key `encoding`"):
        source_at(written(tmp_path, text.encode(encoding)), None)
    named = checked(CONFIG | {"encoding": encoding})["encoding"]
    for saved_as in (encoding, "utf-8"):
        source = source_at(written(tmp_path, text.encode(saved_as)), None, encoding=named)
        assert set(source.coupons) == set(names)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Ť1", "ť1", "Ź1"]),
        ("cp1250", ["Badanie zmęczeniowe próbki", "ciśnienie stałe", "obciążenie rosnące"]),
        ("cp932", ["試験片1", "サンプル2"]),
        ("cp1252", ["5 µs"]),
        ("cp1252", ["Prøve å", "São João", "größe"]),
    ],
)
def test_the_usual_older_encodings_need_no_config(tmp_path, encoding, names):
    text = "coupon,file\n" + "".join(f"{name},a/0.csv\n" for name in names)
    assert set(source_at(written(tmp_path, text.encode(encoding)), None).coupons) == set(names)


def test_the_configs_encoding_settles_what_too_few_letters_leave_open(tmp_path):
    path = written(tmp_path, "coupon,file\nDvořák,a/0.csv\n".encode("cp1250"))
    assert list(source_at(path, None, encoding="cp1250").coupons) == ["Dvořák"]


@given(
    st.lists(st.text("ABab12 éÉüßµ°ñøÅ²–€", min_size=1, max_size=6), min_size=1, max_size=9),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_no_letter_of_a_name_is_changed(tmp_path, names, encoding):
    text = "coupon,file\n" + "".join(f"C{name}1,a/0.csv\n" for name in names)
    found = source_at(written(tmp_path, text.encode(encoding)), None).coupons
    assert set(found) == {f"C{name}1" for name in names}


def test_a_row_of_totals_is_not_taken_for_data(tmp_path):
    with pytest.raises(InputError, match="line 5: looks like a row of totals"):
        table_at(written(tmp_path, TABLE + "Total,1507.75,4,6.75\n"), "y")


def test_a_stray_word_does_not_drop_a_feature(tmp_path):
    with pytest.raises(InputError, match="line 3: b is '4 mm'"):
        table_at(written(tmp_path, TABLE.replace(",4,", ",4 mm,") + "É 3,1,1,1\n"), "y")


def test_a_table_has_every_numeric_column_but_the_reserved_as_features(tmp_path):
    names = ["coupon", "cycles", "file", "repeat", "life", "D", "y", "batch", "d"]
    pd.DataFrame(np.ones((3, 9)), columns=names).assign(note="text").to_parquet(
        tmp_path / "t.parquet"
    )
    assert list(
        table_at(tmp_path / "t.parquet", "y", ["batch"]).inputs("table", "y").rename(columns=str)
    ) == ["d"]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=8), st.sampled_from(list(SAVINGS)))
def test_any_numbers_survive_any_saving(tmp_path, values, saving):
    text = "a,y\n" + "".join(f"{value!r},0.25\n" for value in values)
    found = (
        table_at(written(tmp_path, SAVINGS[saving](text)), "y")
        .inputs("table", "y")
        .rename(columns=str)["a"]
    )
    assert found.tolist() == values


@given(
    st.sampled_from([CLEAN[:900], MANIFEST, TABLE]),
    st.integers(0, 900),
    st.integers(0, 40),
    st.binary(max_size=6) | st.text(',;"\n.e- \t', max_size=6).map(str.encode),
)
def test_damaged_text_is_read_or_refused_but_never_crashes(tmp_path, text, at, cut, noise):
    clean = text.encode()
    path = written(tmp_path, clean[: at % len(clean)] + noise + clean[at % len(clean) + cut :])
    for read in (
        recording_at,
        lambda file: source_at(file, "D"),
        lambda file: table_at(file, "y"),
    ):
        try:
            read(path)
        except InputError as error:
            assert "file.csv" in str(error)


def test_channels_of_one_checkpoint_and_repeat_form_a_recording_in_natural_order(tmp_path):
    write_campaign(tmp_path, ["A"])
    rows = [
        f"A,0,traces 65/{n}.csv,ch{channel},{repeat}"
        for n, (repeat, channel) in enumerate([(1, 10), (1, 2), (2, 2), (2, 10)])
    ]
    path = written(tmp_path, "\n".join(["coupon,cycles,file,channel,repeat", *rows]))
    entries = source_at(path, "D").coupons["A"]
    assert [([str(trace.channel) for trace in entry.traces], entry.file) for entry in entries] == [
        (["ch2", "ch10"], f"traces 65/{n}.csv") for n in (1, 2)
    ]
