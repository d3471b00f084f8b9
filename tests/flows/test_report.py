"""report.html, and `dodson report`."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from tests.report.desks import (
    HOSTILE,
    HOSTILE_BOOK,
    SULT_BOOK,
    SULT_TOTAL,
    capital_desk,
    copy_of,
    full_desk,
    hostile_desk,
    several_books_desk,
    small_desk,
)
from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk


class Page(HTMLParser):
    """A report as a browser parses it."""

    def __init__(self, desk, *options):
        super().__init__()
        output = desk.call("report", *options)
        assert output.code == 0, output.err
        self.path = Path(output.out.strip())
        self.source, self.tags, self.texts = self.path.read_text(encoding="utf-8"), [], []
        self.feed(self.source)
        self.text = " ".join(self.texts)
        self.sections = [attributes["id"] for tag, attributes in self.tags if tag == "section"]
        self.first_screen = self.source.partition("<main>")[2].partition("<nav>")[0]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if text := data.strip():
            self.texts.append(text)


@pytest.fixture
def desk(tmp_path_factory):
    return small_desk(tmp_path_factory)


def test_a_small_run_names_its_report_and_leaves_out_empty_sections(desk):
    page = Page(desk, "--run", "1")
    assert f"Report: {page.path}" in desk.first_summary
    assert "Valuation as of 2025-12-31" in page.texts
    assert f"{SULT_TOTAL:,.2f}" in page.first_screen
    assert "Nothing needs attention" in page.first_screen
    assert page.sections == [
        *("reserves", "run-off", "sensitivities", "mortality"),
        *("data-quality", "assumptions", "inputs"),
    ]
    assert desk.value("SELECT hash FROM input_files WHERE rows_read > 1") in page.texts
    for assumption in ("Interest 5%", "Death claims are paid At the end of the policy year (default)"):
        assert assumption in page.text
    assert "force of mortality at age x of 0.00022 + 0.0000027 × 1.124^x" in page.text
    assert "These figures are not signed" in page.first_screen


def test_the_first_screen_has_the_warehouse_figures(tmp_path_factory):
    desk = full_desk(tmp_path_factory)
    screen, owed = Page(desk).first_screen, desk.value("SELECT sum(owed) FROM settlements")
    for basis in ("pricing", "best"):
        rows = f"history.reserves WHERE basis = '{basis}'"
        old, new = desk.frame(f"SELECT sum(reserve) AS r FROM {rows} GROUP BY run_id ORDER BY run_id").r
        assert f"{new:,.2f}" in screen
        assert f"{new + owed:,.2f}" in screen
        assert f"{new - old:+,.2f} ({new / old - 1:+.1%})" in screen
    assert "since 2024-12-31" in screen
    assert f"{owed:,.2f}" in screen
    chance = desk.value("SELECT ruin_probability FROM ruin_metrics WHERE method = 'exact'")
    assert f"is {chance:.2%}, above the target of 0.50%" in screen


def test_a_full_run_has_every_chart_and_loads_nothing(tmp_path_factory):
    desk = full_desk(tmp_path_factory)
    page = Page(desk)
    assert {attributes["aria-label"] for _, attributes in page.tags if "aria-label" in attributes} == {
        *("Reserves by product", "Movement since 2024-12-31", "Expected cash flows", "Sensitivities"),
        *("Value of annuity benefits", "Returns against the band", "Surplus allotted to date"),
        *(
            "Net present value by scheme",
            "Claims distribution",
            "The tail of the claims",
            "Death rates",
        ),
        *(
            f"{chart}, {sex}"
            for chart in ("Death rates", "Fit to the censuses", "Projection at age 65")
            for sex in ("male", "female")
        ),
    }
    ruin_point = 20_000 + 1.1 * desk.value("SELECT expected_claims FROM ruin_metrics")
    assert f"Ruin point, {ruin_point / 1000:.4g}k" in page.texts
    links = [value for _, found in page.tags for name, value in found.items() if name in ("href", "src")]
    assert links and all(link.removeprefix("#") in page.sections for link in links)
    assert not re.search(r"<script|url\(|@import|://|[ML ]nan\b", page.source)


def test_a_rerun_for_the_same_date_shows_what_it_restates(desk):
    assert f"+38,007.32 ({38_007.32 / SULT_TOTAL:+.1%}) on the last run for this date" in Page(desk).texts


def test_a_book_with_nothing_in_force_shows_zero(tmp_path):
    config = SULT_CONFIG + "ruin = { loading = 0.1 }\n"
    desk = Desk(tmp_path, config, policies=frame(endowment(issue_date="1990-01-01")))
    assert "could not be written" not in desk.run().err
    assert '<div class="amount">0.00</div>' in Page(desk).first_screen


def test_a_failed_run_says_what_to_fix_and_shows_no_figures(desk):
    page = Page(desk, "--run", "4")
    assert {"Failed run as of 2025-12-31", "What to fix", "policies/more.csv", "<ten>"} <= set(page.texts)
    assert page.sections == ["data-quality", "assumptions", "inputs"]
    assert "000003-" in str(Page(desk).path)
    assert str(page.path) in desk.call("report").err


def test_a_flood_of_faults_is_cut_short_aloud(tmp_path):
    desk = Desk(tmp_path, policies=frame(*[endowment(sex="X")] * 1_500))
    desk.attempt()
    assert "1,300 more rows are not shown." in Page(desk).texts


def test_a_fault_in_the_report_costs_only_the_report(monkeypatch, tmp_path):
    desk = Desk(tmp_path / "desk", policies=SULT_BOOK)
    with monkeypatch.context() as patch:
        patch.setattr("tasks.report.report_page", lambda *_: 1 / 0)
        output = desk.run()
    assert "report.html could not be written" in output.err
    assert "Report:" not in output.out
    assert desk.value("SELECT sum(reserve) FROM reserves") == SULT_TOTAL
    assert "add -o FILE" in desk.call("report").err
    assert f"{SULT_TOTAL:,.2f}" in Page(desk, "-o", tmp_path / "made.html").first_screen


def test_a_report_made_later_is_the_same(tmp_path_factory, tmp_path):
    desk = copy_of(full_desk(tmp_path_factory), tmp_path / "desk")
    stored = Page(desk, "--run", "1")
    assert Page(desk, "--run", "1", "-o", tmp_path / "copy.html").source == stored.source
    stored.path.unlink()
    assert Page(desk, "--run", "1", "-o", tmp_path / "again.html").source == stored.source


def test_users_text_stays_text(tmp_path_factory):
    page = Page(hostile_desk(tmp_path_factory))
    assert {*HOSTILE, HOSTILE_BOOK} <= set(page.texts)
    assert "inbox/<img src=x>.txt matches no source" in page.text
    assert not {"script", "img", "r"} & {tag for tag, _ in page.tags}


def test_several_books_have_the_companys_totals(tmp_path_factory):
    desk = several_books_desk(tmp_path_factory)
    page = Page(desk)
    gross, net = desk.frame(
        "SELECT sum(reserve), sum(reserve - reserve_ceded) FROM reserves WHERE basis = 'pricing'"
    ).iloc[0]
    assert {"شركة المثال لتأمينات الحياة", "IDR", "All books"} <= set(page.texts)
    assert f"Company total pricing 9,000 {gross:,.2f}" in page.text
    assert f"Net of reinsurance {net:,.2f}" in page.texts
    priced = desk.value(
        "SELECT sum(gross_premium) FROM reserves WHERE basis = 'pricing' AND product = 'term'"
    )
    assert f"Premiums in force, a year {3_000 * 3e7 + priced:,.2f} Of which {priced:,.2f}" in page.text


def test_what_needs_attention_is_ranked_and_negative_reserves_are_flagged(tmp_path):
    config = (
        SULT_CONFIG
        + 'valuation = "light"\nanalyses = []\n'
        + '[bases.light]\ntable = "sult"\ninterest = 0.05\nscale = 0.5'
    )
    cover = {
        "product": "term",
        "issue_age": 40,
        "term": 20,
        "sum_assured": 100_000,
        "duration": 1,
    }
    desk = Desk(tmp_path, config.replace('csv"', 'csv"\nmax_rejected = 1'))
    desk.drop("policies/a.csv", frame(cover | {"count": 3}, endowment(), cover | {"sex": "?"}))
    desk.run()
    negative = desk.value("SELECT reserve FROM reserves WHERE policy_id = 'P1'")
    listed = Page(desk).text.partition("Needs attention")[2]
    assert re.match(
        r" High .*1 row was set aside"
        rf".* Medium .*3 policies have a negative reserve on basis light, {negative:,.2f} ",
        listed,
    )


@pytest.mark.parametrize("make", [full_desk, capital_desk])
def test_no_identifier_is_shown_raw_and_each_chart_has_one_unit(tmp_path_factory, make):
    source = Page(make(tmp_path_factory)).source.partition("<body>")[2]
    # How a file was read names its columns, as the hints must.
    text = re.sub(r"<[^>]+>", " ", source.partition("<summary>How each file")[0])
    # A warning names the key of the config that would mend it.
    assert (
        re.findall(
            r"\b[a-z]+_\w+|\de-\d+",
            re.sub("See new_business|is exclude_years|not given: [^.]+", "", text),
        )
        == []
    )
    assert not re.search(r"(ruin|probability) (of|at) 0\.\d+[ ,.]", text)
    for chart in re.findall(r"<figure>.*?</figure>", source, re.DOTALL):
        assert len(set(re.findall(r"\d(k|m|bn)\b", re.sub(r"<[^>]+>", " ", chart)))) <= 1


def test_a_book_that_is_renamed_or_dropped_leaves_the_companys_change_right(tmp_path):
    second = '[books.other]\nsource = "policies"\npricing = "pricing"\nanalyses = []\n'
    config = SULT_CONFIG + "analyses = []\n"
    desk = Desk(tmp_path, config + second, policies=frame(endowment(issue_date="2016-01-01")))
    desk.run("--as-of", "2024-12-31")
    old = desk.value("SELECT sum(reserve) FROM reserves")
    desk.configure(config.replace("books.life", "books.renamed"))
    assert "Book 'other' was valued at 2024-12-31, but is no longer in the config" in desk.run().err
    assert f"{38_007.32 - old:+,.2f} ({38_007.32 / old - 1:+.1%}) since 2024-12-31" in Page(desk).texts
