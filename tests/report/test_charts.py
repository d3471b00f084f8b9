"""Marks are where their figures put them, as measured against the chart's own ticks."""

import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from dodson.report.content import Frame
from dodson.report.plot import BLUE, ORANGE, Axis, Plot
from dodson.report.reconciliation import waterfall


def numbers(path):
    return [float(text) for text in re.findall(r"-?[\d.]+", path)]


def test_a_waterfall_steps_from_the_opening_to_the_closing():
    steps = {"opening": 100, "unwinding": 20, "exits": -50, "closing": 70}
    rows = [("life", "best", "2024-12-31", step, Decimal(amount)) for step, amount in steps.items()]
    frame = Frame(["book", "basis", "previous_date", "step", "amount"], rows)
    chart = waterfall(["life", "best"], frame)
    ticks = {label.text: label.x for label in chart.labels if label.anchor == "middle"}
    bars = [mark for mark in chart.marks if mark.fill != "none"]
    ends = (np.array([numbers(bar.path)[0:3:2] for bar in bars]) - ticks["0"]) / (ticks["10"] - ticks["0"])
    assert (10 * ends).round().tolist() == [[0, 20], [-30, 20], [-30, 0]]
    assert [bar.fill for bar in bars[:2]] == [ORANGE, BLUE]
    assert "Change in reserve, from 100 to 70" in ticks


def test_a_logarithmic_axis_puts_one_percent_halfway_from_a_ten_thousandth():
    plot = Plot("", [], Axis.linear("x", [0, 10]), Axis.of_chances("y", 0.0003))
    plot.line("q", [0, 5, 10], [0.0001, 0.01, 1], BLUE)
    xs, ys = np.reshape(numbers(plot.chart.marks[-1].path), (3, 2)).T
    assert (xs[1], ys[1]) == approx((xs.mean(), ys.mean()), abs=0.1)
    assert ys[0] > ys[2]
    assert {"0.01%", "0.1%", "1%", "10%", "100%"} <= {label.text for label in plot.chart.labels}


@given(st.lists(st.integers(-(10**17), 10**17).map(lambda cents: cents / 100), min_size=1, max_size=4))
def test_an_axis_holds_its_values_with_distinct_labels(amounts):
    axis = Axis.linear("", [0, *amounts])
    assert all(-1e-9 <= axis.share(amount) <= 1 + 1e-9 for amount in amounts)
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 9


@pytest.mark.parametrize("years", [[2004.5, 2005.5], [1980, 2046]])
def test_an_axis_of_years_has_whole_ticks(years):
    ticks = Axis.linear("", years, tight=True).ticks
    assert ticks and all(tick == int(tick) and years[0] <= tick <= years[1] for tick in ticks)
