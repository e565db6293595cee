import json
import shutil

import pandas as pd
import pytest

import cosim
from tests.support.cases import feeder, write_case

NAMES = ['<img src=x onerror="document.title=1">', "=1+1", "$\\frac{$ [bold]\x1b[31m"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture
def saved(command, tmp_path):
    """A run on a small grid, whose vehicles and lines have hostile names. Returns what the command printed."""
    net = feeder([20, 15, 10], [1, 1, 1])
    net.line["name"], net.bus["geo"] = (
        NAMES,
        [json.dumps({"type": "Point", "coordinates": [x, x * x]}) for x in range(4)],
    )
    path = write_case(tmp_path, trips=[(name, 2, 3, 25, 3, 3) for name in NAMES], prices=[3, 1, 2, 4], net=net)
    status, out, err = command("run", path, "--out", "out", "--set", "prices.currency=$\\x$")
    assert status == 0
    return out + err


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed, so report.html is not opened in a browser")
def test_the_report_opens_offline_with_its_table_and_images(saved, tmp_path):
    from playwright.sync_api import sync_playwright

    alone = shutil.move(tmp_path / "out/report.html", tmp_path / "alone.html")
    summary, requests = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["controllers"], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 380, "height": 800}, bypass_csp=True)  # so that a fetch would show
        page.on("request", lambda request: requests.append(request.url))
        page.goto(alone.as_uri())
        rows = page.eval_on_selector(
            "table", "table => [...table.rows].map(row => [...row.cells].map(cell => cell.innerText))"
        )
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        text, overflows = page.inner_text("body"), page.evaluate("document.documentElement.scrollWidth > innerWidth")
        browser.close()
    assert rows[0][1:] == ["eager", "price", "netflow"]
    assert rows[2][1:] == [f"{own['cost']:,.2f}" for own in summary.values()]
    assert (len(widths), min(widths) > 0, overflows) == (5, True, False)
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert NAMES[0] in text
    assert "leaves 3 vehicles short" in text


def test_names_stay_text_everywhere(saved, tmp_path):
    assert "<img src=x" not in (tmp_path / "out/report.html").read_text("utf-8")
    assert "\x1b" not in saved
    assert "[bold]\\x1b[31m" in saved
    assert "'=1+1" in pd.read_csv(tmp_path / "out/netflow/vehicles.csv").vehicle.tolist()


def test_the_report_is_drawn_again_from_saved_results(saved, command, tmp_path):
    before = (tmp_path / "out/report.html").read_bytes()
    (tmp_path / "out/report.html").unlink()
    shutil.rmtree(tmp_path / "out/figures")
    assert command("report", "out")[0] == 0
    assert (tmp_path / "out/report.html").read_bytes() == before
    assert command("report", "nowhere")[0] == 2
    results = cosim.load_results(tmp_path / "out")
    assert "<th>netflow</th>" in results._repr_html_()
    assert f"{results['price'].summary['cost']:,.2f}" in results["price"]._repr_html_()
