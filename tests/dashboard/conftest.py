import pytest

from tests.support.browser import chromium, expect
from tests.support.processes import ADMIN_TOKEN, Coordinator


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Fails its test on a console error, an alert, or a request to another host."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(60_000)
    page = context.new_page()
    page.problems = []
    page.on("console", lambda entry: entry.type == "error" and page.problems.append(entry.text))
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.on("dialog", lambda dialog: page.problems.append(dialog.message))
    page.on(
        "request",
        lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or page.problems.append(r.url),
    )
    yield page
    context.close()
    assert page.problems == []


@pytest.fixture
def server(tmp_path, page):
    with Coordinator(tmp_path / "db") as coordinator:
        yield coordinator
        page.goto("about:blank")


@pytest.fixture
def admin(page, server):
    """The page, logged in."""
    page.goto(f"{server.url}/#login={ADMIN_TOKEN}")
    expect(page.locator("header")).to_contain_text("Log out")
    return page
