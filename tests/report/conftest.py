import pytest
from playwright.sync_api import expect, sync_playwright

from support.system import tool

PATIENT_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium")
    expect.set_options(timeout=PATIENT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, timeout=PATIENT_MS)


@pytest.fixture(scope="module")
def _page(browser):
    """One tab serves all tests, since a new one costs more than most of them."""
    page = browser.new_page(offline=True)
    page.set_default_timeout(PATIENT_MS)
    return page


@pytest.fixture
def show(_page):
    """Opens a run folder's report. The test fails if the page logs anything, or asks for any other file."""
    faults, opened = [], set()

    def fault(event):
        faults.append(str(event))

    def request(event):
        if event.url not in opened:
            fault(event)

    def opening(folder, width=1280):
        opened.add(url := (folder / "report.html").as_uri())
        _page.set_viewport_size({"width": width, "height": 800})
        _page.goto(url)
        expect(_page.locator("#clock")).to_contain_text("/")
        return _page

    listeners = {"pageerror": fault, "console": fault, "request": request}
    for name, listener in listeners.items():
        _page.on(name, listener)
    yield opening
    for name, listener in listeners.items():
        _page.remove_listener(name, listener)
    assert not faults
