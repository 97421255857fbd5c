import json

import numpy as np
from playwright.sync_api import expect

import afcore
from afcore.datasets.examples import example_recording
from tests.dashboard import choose, settle, upload


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def explore(visit, path="", **options):
    page = visit(path, **options)
    expect(page.locator(".js-plotly-plot .scatterlayer")).not_to_have_count(0)
    settle(page)
    return page


def with_n02(visit, data):
    page = explore(visit)
    upload(page, data / "aftdb/learning-set/n02.hea", data / "aftdb/learning-set/n02.dat")
    expect(page.locator(".facts .name")).to_have_text("n02.hea")
    settle(page)
    return page


def download(page, label):
    if not page.get_by_role("button", name=label).is_visible():
        page.get_by_text("Export and save").click()
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    return started.value.path()


def zoom(page):
    return page.evaluate("document.querySelector('.js-plotly-plot')._fullLayout.xaxis.range")


def test_dragging_the_circle_changes_the_verdict_at_once_and_agrees_with_python(visit, data):
    page, recording = with_n02(visit, data), afcore.read(data / "aftdb/learning-set/n02")
    ctm, verdict = page.get_by_test_id("live-ctm"), page.get_by_test_id("live-verdict")
    expect(ctm).to_have_text(f"{afcore.analyze(recording).ctm:.3f}")
    expect(verdict).to_have_text("Likely to continue")
    x, y = centre(page.locator(".js-plotly-plot"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 150, y, steps=4)
    page.mouse.up()
    settle(page)
    zoomed = zoom(page)
    assert zoomed[1] - zoomed[0] < 15

    page.evaluate("() => { const send = WebSocket.prototype.send; window.sent = 0;"
                  "WebSocket.prototype.send = function (data) { window.sent++; send.call(this, data) } }")  # fmt: skip
    (middle, y), (edge, _) = centre(page.locator(".ring")), centre(page.get_by_test_id("rho-handle"))
    page.mouse.move(edge, y)
    page.mouse.down()
    for rho in (0.1, 2.0):
        page.mouse.move(middle + (edge - middle) * rho / 3.3, y, steps=5)
        expected = afcore.analyze(recording, rho=rho)
        assert (ctm.inner_text(), verdict.inner_text()) == (f"{expected.ctm:.3f}", expected.headline)
        assert (verdict.inner_text() == "Likely to continue") == (rho == 2.0)
        assert page.locator(".points .inside").count() == round(expected.ctm * (len(expected.coefficients) - 2))
    assert page.evaluate("window.sent") == 0
    page.mouse.up()

    page.wait_for_url("**/?record=own&rho=2.0")
    settle(page)
    assert json.loads(download(page, "Result (JSON)").read_text()) == expected.to_dict()
    expect(page.get_by_test_id("live-threshold")).to_have_text(f"{expected.threshold:.3f}")
    assert zoom(page) == zoomed


def test_the_circle_follows_touch_and_the_keyboard_and_a_point_tells_its_time(visit):
    page = explore(visit, has_touch=True)
    (middle, y), (edge, _) = centre(page.locator(".ring")), centre(page.get_by_test_id("rho-handle"))
    finger = page.context.new_cdp_session(page)
    for kind, rho in (("touchStart", 3.3), ("touchMove", 3.0), ("touchMove", 2.5)):
        finger.send(
            "Input.dispatchTouchEvent",
            {"type": kind, "touchPoints": [{"x": middle + (edge - middle) * rho / 3.3, "y": y}]},
        )
    expect(page.get_by_test_id("rho-slider")).to_have_value("2.5")
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_url("**rho=2.5")
    settle(page)
    page.get_by_test_id("rho-slider").press("ArrowRight")
    page.wait_for_url("**rho=2.6")
    settle(page)

    result = afcore.analyze(example_recording("slow-af"))
    steps = np.diff(result.coefficients)
    farthest = np.hypot(steps[:-1], steps[1:]).argmax()
    page.mouse.move(*centre(page.locator(".points circle").last))
    expect(page.get_by_test_id("point-time")).to_have_text(f"at {result.coefficient_times_s[farthest + 1]:.1f} s")


def test_the_first_screen_is_a_whole_analysis_without_scrolling(visit):
    page = explore(visit)
    expect(page.get_by_test_id("live-verdict")).to_have_text("Likely to stop by itself")
    expect(page.get_by_text("This ECG is simulated")).to_be_visible()
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollHeight - main.clientHeight") == 0


def test_paper_measures_to_scale_and_beats_are_edited_by_clicking(visit):
    page, ctm = explore(visit), f"{afcore.analyze(example_recording('slow-af')).ctm:.3f}"
    page.get_by_text("ECG paper", exact=True).click()
    beats = page.get_by_test_id("paper-beat")
    expect(beats).not_to_have_count(0)
    settle(page)
    count, (x, y), mm = beats.count(), centre(beats.nth(3)), 96 / 25.4
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 25 * mm, y + 10 * mm)
    page.mouse.up()
    expect(page.get_by_test_id("calipers")).to_have_text("1000 ms (60 a minute), 1.00 mV")

    page.get_by_text("Edit beats").click()
    expect(page.get_by_text("Click a marked beat")).to_be_visible()
    for act, expected in (
        (lambda: page.mouse.click(*centre(beats.nth(3))), count - 1),
        (lambda: page.mouse.click(x, page.get_by_test_id("ecg-paper").bounding_box()["y"] + 30), count),
        (page.get_by_role("button", name="Undo edit").click, count - 1),
    ):
        settle(page)
        act()
        expect(beats).to_have_count(expected)
    expect(page.get_by_test_id("live-ctm")).not_to_have_text(ctm)


def test_two_visitors_do_not_see_each_others_upload(visit, tmp_path):
    pages, expected = [explore(visit), explore(visit)], []
    for page, key in zip(pages, ("slow-af", "fast-af"), strict=True):
        (tmp_path / key).mkdir()
        path = tmp_path / key / "same name.csv"
        table = np.column_stack([np.arange(30_000) / 500, example_recording(key).signals_mv()[1]])
        np.savetxt(path, table, fmt="%.4f", delimiter=",", header="time (s),V1 (mV)", comments="")
        expected.append(f"{afcore.analyze(afcore.read(path)).ctm:.3f}")
        upload(page, path)
        expect(page.locator(".facts .name")).to_have_text("same name.csv")
    assert [page.get_by_test_id("live-ctm").inner_text() for page in pages] == expected
    assert expected[0] != expected[1]

    settle(pages[0])
    assert pages[0].url.endswith("/?record=own")
    third = explore(visit, "explore")
    third.get_by_test_id("stSidebar").get_by_text("Upload", exact=True).first.click()
    settle(third)
    expect(third.get_by_text("same name")).to_have_count(0)


def test_a_wrong_file_is_named_as_text_and_the_open_recording_stays(visit, data):
    page, name = with_n02(visit, data), "![x](y) __b__ `c` www.example.test.pdf"
    upload(page, {"name": name, "mimeType": "application/pdf", "buffer": b"%PDF-1.7 not an ECG"})
    message = page.get_by_test_id("stAlertContentError")
    expect(message).to_contain_text("PDF")
    assert "![x](y)" in message.inner_text()
    assert message.locator("a, img, strong, code").count() == 0
    expect(page.locator(".facts .name")).to_have_text("n02.hea")


def test_a_saved_analysis_waits_for_its_own_file(visit, data):
    page = with_n02(visit, data)
    choose(page, "Lead (a guess)", "ECG 1")
    expected = f"{afcore.analyze(afcore.read(data / 'aftdb/learning-set/n02'), lead=1).ctm:.3f}"
    expect(page.get_by_test_id("live-ctm")).to_have_text(expected)
    settle(page)
    saved = download(page, "Save this analysis")
    assert download(page, "Report (PDF)").read_bytes().startswith(b"%PDF")

    later = explore(visit)
    later.get_by_text("Export and save").click()
    later.locator("[class*=st-key-saved_analysis] input[type=file]").set_input_files(saved)
    expect(later.get_by_text("belongs to a different file")).to_be_visible()
    upload(later, data / "aftdb/learning-set/n02.hea", data / "aftdb/learning-set/n02.dat")
    expect(later.get_by_test_id("live-ctm")).to_have_text(expected)


def test_back_returns_to_the_last_record(visit):
    page = explore(visit, "?record=fast-af")
    choose(page, "Simulated recording", "Atrial flutter")
    page.wait_for_url("**record=flutter")
    settle(page)
    page.go_back()
    expect(page.get_by_test_id("live-verdict")).to_have_text("Likely to continue")


def test_a_file_that_needed_its_rate_does_not_hold_up_the_next_upload(visit, data):
    page = explore(visit)
    upload(page, data / "formats/04015m.mat")
    page.get_by_role("spinbutton", name="Sampling rate (Hz)").fill("250")
    page.get_by_test_id("stForm").get_by_text("µV", exact=True).click()
    page.get_by_test_id("stForm").get_by_role("button", name="Open").click()
    expect(page.locator(".facts .name")).to_have_text("04015m.mat")
    expect(page.get_by_test_id("stSidebar").get_by_text("04015m.mat", exact=True)).to_have_count(0)
