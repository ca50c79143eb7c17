"""The HTML report in chromium."""

import os
import shutil

import pytest

# Each interval that is not wholly on the screen, or is cut by its table's box.
OFF_SCREEN = """() => [...document.querySelectorAll("section td .whole, section > p .whole")].filter(span => {
    const box = span.getBoundingClientRect();
    const right = span.closest(".scroll")?.getBoundingClientRect().right ?? innerWidth;
    return !box.width || box.left < 0 || box.right > Math.min(right, innerWidth) + 0.5;
}).map(span => span.textContent)"""


@pytest.fixture(scope="module")
def browser():
    lacking = pytest.fail if os.environ.get("CI") else pytest.skip
    if (program := shutil.which("chromium")) is None:
        lacking("chromium is not installed")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(params=["clinic", "odd_report", "eight_classes"])
def report(request):
    found = request.getfixturevalue(request.param)
    return found[1] if request.param == "clinic" else found


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (700, "print")])
def test_the_page_stands_alone_and_fits(browser, report, tmp_path, width, media):
    report.save(path := tmp_path / "report.html")
    page, problems, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda found: problems.append(found))
    page.on("request", lambda request: requests.append(request.url))
    page.emulate_media(media=media)
    page.goto(path.as_uri())
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.locator("td .whole").count() > 20
    assert page.evaluate(OFF_SCREEN) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("document.images.length > 2 && [...document.images].every(i => i.naturalWidth)")
    page.close()


def test_a_notebook_shows_the_main_part(browser, clinic):
    page = browser.new_page()
    page.set_content(clinic[1]._repr_html_())
    text = page.locator("body").inner_text()
    assert text.startswith("How well tau separates three classes of stage")
    assert clinic[1].summary.partition("\n")[0] in text
    assert "Parameters" not in text
    assert page.evaluate("document.images.length > 2 && [...document.images].every(i => i.naturalWidth)")
    page.close()
