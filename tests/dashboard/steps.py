"""What the dashboard's tests do to a page, and to the lab behind it."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from tests.support.browser import expect
from tests.support.processes import wait_until
from tests.support.simulator import SimulatedPc, Traffic

SCRIPT_NAME = "<script>alert(1)</script><img src=x>"


def finish(coroutine):
    with ThreadPoolExecutor(1) as pool:  # Playwright has this thread's event loop
        return pool.submit(asyncio.run, coroutine).result()


def add_pc(server, name, **options):
    pc = SimulatedPc(name, [server.port], Traffic(), 1e13, 1, **options)
    finish(pc.enrol())
    finish(pc.report())
    return pc


def work(*pcs, rounds):
    for pc in pcs * rounds:
        pc.finish(len(pc.held))
        finish(pc.report())


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).last.click()


def work_to_the_end(server, *pcs, id=1):
    wait_until(lambda: work(*pcs, rounds=1) or server.get(f"campaigns/{id}")["finished_at"], 600)


def visit(page, address):
    page.evaluate("address => { location.hash = address }", f"#/{address}")


def log_in(page, token):
    click(page, "Log in")
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")
    expect(page.locator("header")).to_contain_text("Log out")


def card_of(page, id):
    return page.locator(".card", has_text=f"Campaign {id},")


def forgive(page, *words):
    """The console notes each refused request, which these tests make on purpose."""
    page.problems[:] = [each for each in page.problems if not any(word in each for word in words)]
