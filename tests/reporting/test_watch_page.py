import numpy as np
import pandas as pd
import pytest
from browser import chromium_page
from playwright.sync_api import expect
from rig import SENSORS_MM, rig_rows
from scope import trace

import lambent
from lambent.detection import followed

pytestmark = pytest.mark.slow
NAME = "</script><b>A"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    rows = rig_rows(folder, "AB")
    rows.to_csv(folder / "known.csv", index=False)
    rows.query("coupon == 'A'").assign(coupon=NAME).to_csv(folder / "new.csv", index=False)
    (folder / "config.yaml").write_text(f"geometry: {{sensors_mm: {SENSORS_MM}}}")
    return folder


def drawn(page, part, name):
    """The values of a line, as Plotly holds them."""
    lines = page.locator(f"[data-part={part}]").evaluate("chart => chart.data")
    return next(np.array(line["y"]) for line in lines if line.get("name") == name)


@pytest.mark.parametrize("command", ["watch", "predict"])
def test_the_controls_choose_any_recording_and_path_with_no_network(rig, command):
    report, config = rig / f"{command}.html", rig / "config.yaml"
    if command == "watch":
        lambent.watch(rig / "new.csv", report=report, config=config)
    else:
        lambent.fit(rig / "known.csv", rig / "model", "crack_mm", config=config)
        lambent.predict(rig / "model", rig / "new.csv", report=report)
    with chromium_page() as page:
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", complaints.append)
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(report.as_uri())
        page.wait_for_selector("[data-part=traces] .scatterlayer")
        assert page.inner_text("h2") == f"Coupon {NAME}"

        def shown():
            after_the_gate = slice(250, None)
            now, before, difference = (
                drawn(page, "traces", name)[after_the_gate]
                for name in ("recording", "baseline", "difference")
            )
            np.testing.assert_allclose(difference, now - before, atol=1e-9)
            brightest = page.locator("[data-part=map]").evaluate(
                "chart => Math.max(...chart.data[0].z.flat())"
            )
            return page.inner_text("[data-part=caption]"), now.max() / before.max(), brightest

        caption, share, last_map = shown()
        assert caption.startswith(
            "Path 1-3 at 150 kHz in A3_13_150.csv, over its baseline in A0_13"
        )
        assert share == pytest.approx(0.55, abs=0.01)
        assert drawn(page, "index", "threshold").tolist() == [0.12] * 4
        legend = page.locator("[data-part=traces]").text_content()
        assert "gate" in legend and "first-arrival window" in legend

        page.get_by_label("Step through").press("ArrowLeft")
        caption, share, earlier_map = shown()
        assert "A2_13_150.csv" in caption and share == pytest.approx(0.7, abs=0.01)
        assert 0 < earlier_map < last_map

        page.locator("[data-part=path]").select_option(label="2-4")
        page.locator("[data-part=recording]").select_option(index=1)
        caption, share, _ = shown()
        assert "A1_24_150.csv" in caption and share == pytest.approx(1, abs=0.01)

        point = page.locator("[data-part=index] .scatterlayer .point").last
        point.hover(force=True)
        page.wait_for_selector("[data-part=index] .hovertext")
        point.click(force=True)
        assert "A3_24_150.csv" in shown()[0]

        for flag in ("caution", "cause", "findings"):
            box = page.get_by_role("columnheader", name=flag).first.bounding_box()
            assert box["x"] + box["width"] < 1200
        assert page.evaluate("document.documentElement.scrollWidth") <= 1200
    assert not complaints
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]


def test_a_long_test_keeps_the_traces_of_chosen_recordings(tmp_path, monkeypatch):
    rows = rig_rows(tmp_path, "A", steps=6).query("frequency_khz == 150")
    pd.DataFrame(rows).to_csv(tmp_path / "m.csv", index=False)
    monkeypatch.setattr(followed, "TRACE_BYTES", 1)
    lambent.watch(tmp_path / "m.csv", report=tmp_path / "page.html")
    with chromium_page() as page:
        page.goto((tmp_path / "page.html").as_uri())
        options = page.locator("[data-part=recording] option").all_inner_texts()
        # The baseline, the first alarm and the last.
        assert ["no traces" not in option for option in options] == [1, 1, 0, 0, 0, 1]
        page.locator("[data-part=recording]").select_option(index=3)
        assert "does not hold this recording's traces" in page.inner_text("[data-part=caption]")
        assert page.locator("[data-part=traces]").is_hidden()


@pytest.fixture(scope="module")
def pages(rig):
    """Both commands' pages of a cracked coupon with long names, and of a healthy one."""
    rows = pd.read_csv(rig / "known.csv")
    lambent.fit(rig / "known.csv", rig / "life", config=rig / "config.yaml")
    (rig / (folder := "a_folder_with_a_very_long_name_" * 3)).symlink_to(rig)
    rows = rows.query("coupon == 'A' or cycles == 0").assign(file=folder + "/" + rows["file"])
    rows["coupon"] = rows["coupon"].replace("A", "A_coupon_with_a_very_long_name_" * 2)
    rows.to_csv(rig / "two.csv", index=False)
    lambent.watch(rig / "two.csv", report=rig / "two-watch.html", config=rig / "config.yaml")
    lambent.predict(rig / "life", rig / "two.csv", report=rig / "two-predict.html")
    return {name: (rig / f"two-{name}.html").as_uri() for name in ("watch", "predict")}


@pytest.mark.parametrize("command", ["watch", "predict"])
def test_the_top_has_each_verdict_no_table_is_cut_off_and_a_healthy_map_has_no_peak(pages, command):
    with chromium_page(viewport={"width": 1280, "height": 900}) as page:
        page.goto(pages[command])
        assert page.locator("nav .verdict").all_inner_texts() == ["damage", "clear"]
        assert page.locator("nav").bounding_box()["y"] < 300
        assert "The alarm began at 1,000 cycles, on path 1-3." in page.inner_text("body")
        overflows = page.locator(".wide").evaluate_all(
            "all => all.map(own => own.scrollWidth - own.clientWidth)"
        )
        assert overflows == [0] * (2 if command == "watch" else 4)
        page.locator("[data-part=map] .scatterlayer").last.wait_for(state="attached")
        peaks = page.locator("[data-part=map]").evaluate_all(
            "all => all.map(chart => chart.data.find(own => own.name == 'peak').x.length)"
        )
        assert peaks == [1, 0]
        assert "energy_p" not in page.inner_text("body")


@pytest.mark.parametrize("command", ["watch", "predict"])
def test_on_a_phone_nothing_widens_the_page_and_a_swipe_on_a_chart_scrolls_it(pages, command):
    with chromium_page(
        viewport={"width": 390, "height": 700}, has_touch=True, is_mobile=True
    ) as page:
        page.goto(pages[command])
        page.wait_for_selector("[data-part=traces] .scatterlayer")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        touch = page.context.new_cdp_session(page)
        for part in ("index", "map", "traces"):
            page.locator(f"[data-part={part}]").first.evaluate(
                "chart => chart.scrollIntoView({block: 'center'})"
            )
            before = page.evaluate("scrollY")
            for kind, y in [("touchStart", 380), *(("touchMove", y) for y in range(360, 200, -20))]:
                touch.send(
                    "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": y}]}
                )
            touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
            expect(page.locator("html")).not_to_have_js_property("scrollTop", before)


def test_the_charts_open_on_the_recording_of_the_verdict_and_an_unmarked_start_is_named(tmp_path):
    rows = [
        {"coupon": "A", "cycles": cycles, "repeat": number, "interval_s": 2.5e-7}
        | dict(zip(["excitation", "signal"], trace(size, seed=number).T[1:], strict=True))
        for number, (cycles, size) in enumerate(
            [(5, 1), (6, 0.8), (7, 1), (8, 0.8), (9, 0.7), (9, 1)]
        )
    ]
    lambent.watch(pd.DataFrame(rows), report=tmp_path / "page.html")
    with chromium_page() as page:
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("[data-part=traces] .scatterlayer")
        assert page.input_value("[data-part=recording]") == "4"
        said = page.inner_text("body")
        page.select_option("[data-part=recording]", "1")
        assert page.inner_text("[data-part=said]").startswith("UNDECIDED at 6 cycles. The wave has")
    assert "The alarm began here." in said and "Its index is 30.0%" in said
    assert "changes since the first recording" in said and "undamaged" not in said


def test_after_back_the_charts_show_the_recording_that_the_controls_do(pages):
    with chromium_page() as page:
        page.goto(pages["watch"])
        page.locator("[data-part=recording]").first.select_option(index=1)
        page.goto(pages["predict"])
        page.go_back()
        chosen = page.locator("[data-part=recording]").first
        label = chosen.evaluate("list => list.selectedOptions[0].text")
        cycles = label.split(". ")[1].split(" cycles")[0]
        expect(page.locator("[data-part=said]").first).to_contain_text(f"at {cycles} cycles")
