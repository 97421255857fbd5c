"""The dashboard in headless Chromium: first chart, drag, record change, ten visitors, and memory."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page

from afcore.cli.dashboard import app_script
from afcore.datasets.physionet import RECORDS
from benchmarks.common import data_folder
from benchmarks.visitors import change_at_once
from tests.dashboard import chromium, serve, settle

CHART = ".js-plotly-plot .scatterlayer path"
# Each step is timed from the pointer event until the frame that shows it has been drawn.
DRAG = """async () => {
  const time = async (step) => {
    const times = []
    for (let i = 0; i < 100; i++) {
      await new Promise(requestAnimationFrame)
      const start = performance.now()
      await step(i)
      await new Promise((done) => { const c = new MessageChannel(); c.port1.onmessage = done; c.port2.postMessage(0) })
      times.push(performance.now() - start)
    }
    return times.sort((a, b) => a - b)[50]
  }
  const { x, y, width, height } = window.scatter.getBoundingClientRect()
  const ours = await time((i) => window.scatter.dispatchEvent(
    new PointerEvent("pointermove", { clientX: x + width * (0.62 + (i % 20) * 0.012), clientY: y + height * 0.45 })))
  const plot = document.body.appendChild(document.createElement("div"))
  Object.assign(plot.style, { position: "fixed", top: 0, width: "400px", height: "400px", zIndex: 1e7 })
  const [px, py] = [0, 1].map(() => Array.from({ length: 246 }, () => 8 * Math.random() - 4))
  await Plotly.newPlot(plot, [{ x: px, y: py, mode: "markers" }])
  const peer = await time((i) => {
    const r = 1 + (i % 20) * 0.15
    const color = [px.map((one, k) => (Math.hypot(one, py[k]) < r ? "blue" : "orange"))]
    return Plotly.update(plot, { "marker.color": color },
      { shapes: [{ type: "circle", x0: -r, y0: -r, x1: r, y1: r }] })
  })
  plot.remove()
  return [ours, peer]
}"""
# Clicks an option, and resolves to the milliseconds until the new traces have been painted.
CLICK_AND_TIME = """(option, delay) => {
  const line = () => document.querySelector(".js-plotly-plot .js-line")?.getAttribute("d")
  const before = line()
  window.painted = new Promise((done) => setTimeout(() => {
    const start = performance.now()
    option.click()
    const poll = () => line() && line() !== before
      ? requestAnimationFrame(() => done(performance.now() - start)) : setTimeout(poll, 10)
    poll()
  }, Math.max(delay - Date.now(), 0)))
}"""


def spread(times_ms: list[float]) -> str:
    return f"median {statistics.median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms"


def visit(browser: Browser, url: str) -> Page:
    page = browser.new_context(viewport={"width": 1440, "height": 900}).new_page()
    page.goto(url)
    page.wait_for_function(f"document.querySelector('{CHART}')", polling=50)
    return page


def offer(page: Page, name: str) -> None:
    box = page.locator(".st-key-recording_PhysioNet input")
    box.click()
    box.fill(f"{name}:")


def choose_at(page: Page, name: str, when_ms: float = 0) -> None:
    page.get_by_role("option").filter(has_text=f"{name}:").evaluate(CLICK_AND_TIME, when_ms)


def change_record(page: Page, name: str) -> float:
    offer(page, name)
    choose_at(page, name)
    painted_ms = page.evaluate("window.painted")
    page.wait_for_selector("[data-test-script-state=notRunning]")
    return painted_ms


def drag(page: Page) -> None:
    page.get_by_test_id("rho-handle").hover()
    page.mouse.down()
    page.locator("svg.scatter").evaluate("svg => { window.scatter = svg }")
    ours_ms, plotly_ms = page.evaluate(DRAG)
    page.mouse.up()
    settle(page)
    print(f"Drag step, median: {ours_ms:.1f} ms; the same scatter in Plotly: {plotly_ms:.1f} ms")


def ten_browsers(browser: Browser, url: str, names: list[str]) -> None:
    pages = [visit(browser, url) for _ in names]
    for page, name in zip(pages, names, strict=True):
        settle(page)
        offer(page, name)
    when_ms = 1000 * (time.time() + 4)
    for page, name in zip(pages, names, strict=True):
        choose_at(page, name, when_ms)
    times_ms = [page.evaluate("window.painted") for page in pages]
    print(f"Ten browsers at once on the same cores, until each has painted: {spread(times_ms)}")
    for page in pages:
        page.context.close()


def first_chart(browser: Browser, home: str) -> None:
    """Beside ours stands the least that Streamlit can do: a script of one chart."""
    bare = Path(home, "bare.py")
    bare.write_text('import streamlit as st\nst.plotly_chart({"data": [{"y": [1, 2]}]})')
    shutil.copytree(app_script().with_name(".streamlit"), Path(home, ".streamlit"))
    times_ms: dict[Path | None, list[float]] = {None: [], bare: []}
    for script in [None, bare] * 7:
        start = time.perf_counter()
        with serve(script=script, env={"AFCORE_HOME": home}) as (url, _):
            page = visit(browser, url)
            times_ms[script].append(1000 * (time.perf_counter() - start))
            page.context.close()
    print(f"First chart after the command: {spread(times_ms[None])}; bare Streamlit: {spread(times_ms[bare])}")


def record_changes(page: Page, server: psutil.Process, names: list[str]) -> None:
    times_ms, memory_mb = [], []
    for change in range(1, 201):
        times_ms.append(change_record(page, names[change % len(names)]))
        if change % 25 == 0:
            memory_mb.append(f"{server.memory_info().rss / 1e6:.0f}")
    print(f"Another record: {spread(times_ms)}")
    print(f"Server memory after each 25 of 200 record changes: {', '.join(memory_mb)} MB")


def main() -> None:
    names = [record.name for record in RECORDS]
    with tempfile.TemporaryDirectory() as home, chromium() as browser:
        shutil.copytree(data_folder() / "aftdb", Path(home, "aftdb/1.0.0"), copy_function=shutil.copyfile)
        first_chart(browser, home)
        with serve(env={"AFCORE_HOME": home}) as (url, process):
            page = visit(browser, url)
            settle(page)
            drag(page)
            record_changes(page, psutil.Process(process.pid), names)
            page.context.close()
            print(
                f"Ten visitors at once, until each has received the new page: {spread(change_at_once(url, names[:10]))}"
            )
            ten_browsers(browser, url, names[:10])


if __name__ == "__main__":
    main()
