"""The report in a real browser, on screens and on paper: nothing is clipped, and nothing overflows."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.report.desks import capital_desk, full_desk, hostile_desk, several_books_desk, small_desk

# A4 less the report's margins, in CSS pixels.
PAPER = round(186 / 25.4 * 96)
VIEWS = [("screen", 1280), ("screen", 1920), ("print", PAPER)]
OVERFLOWING = """() => {
    const found = [], page = document.documentElement;
    if (page.scrollWidth > page.clientWidth) found.push('the page');
    for (const box of document.querySelectorAll('body *:not(svg, svg *)')) {
        if (box.clientWidth && box.scrollWidth > box.clientWidth + 1) found.push(box.innerText.slice(0, 60));
    }
    for (const label of document.querySelectorAll('figure > svg text')) {
        const own = label.getBoundingClientRect(), chart = label.closest('svg').getBoundingClientRect();
        if (own.left < chart.left - 1 || own.right > chart.right + 1 || own.bottom > chart.bottom + 1) {
            found.push('label ' + label.textContent);
        }
        const next = label.nextElementSibling?.getBoundingClientRect();
        if (next && Math.abs(next.top - own.top) < 1 && next.left > own.left && next.left < own.right) {
            found.push('overlap ' + label.textContent);
        }
    }
    return found;
}"""


@pytest.fixture(scope="module")
def page():
    if not (program := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program).new_page()


def show(page, desk, *options):
    page.set_content(Path(desk.call("report", *options).out.strip()).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("make", "run"),
    [
        (full_desk, "2"),
        (capital_desk, "2"),
        (several_books_desk, "2"),
        (several_books_desk, "3"),
        (hostile_desk, "1"),
        (small_desk, "4"),
    ],
    ids=["one book", "capital", "several books, closed", "a restatement", "odd names", "a failed run"],
)
def test_nothing_overflows(page, tmp_path_factory, make, run):
    show(page, make(tmp_path_factory), "--run", run)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for media, width in VIEWS:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 1000})
        assert page.evaluate(OVERFLOWING) == [], (media, width)


def test_a_table_that_is_too_wide_would_be_found(page, tmp_path_factory):
    show(page, full_desk(tmp_path_factory))
    page.evaluate("document.querySelector('td.n').textContent = '9'.repeat(200)")
    assert page.evaluate(OVERFLOWING) != []


def test_the_movement_has_steps_down_and_bases_across(page, tmp_path_factory):
    desk = full_desk(tmp_path_factory)
    show(page, desk)
    table = page.locator("#movement table").first
    heading, *rows = (row.split("\t") for row in table.locator("tr").all_inner_texts())
    stored = desk.frame("SELECT step, basis, sum(amount) AS amount FROM movements GROUP BY ALL")
    shown = pd.DataFrame(rows, columns=heading).set_index("Step")
    assert (list(shown), shown.index[0], shown.index[-1]) == (["best", "pricing"], "Opening", "Closing")
    for step, basis, amount in stored[stored.step.isin(["opening", "exits", "closing"])].to_numpy():
        assert shown[basis][step.capitalize()] == f"{amount:,.2f}"
