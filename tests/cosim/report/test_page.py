"""The HTML that a page makes of its parts."""

import pandas as pd
import pytest

from cosim.report.page import Page
from cosim.report.tables import Column, formatted


@pytest.fixture
def page(tmp_path):
    return Page("Title", tmp_path)


def test_the_page_carries_its_own_style(page):
    assert "border-collapse: collapse" in page.html()


def test_every_part_is_escaped(tmp_path):
    page = Page("<b>", tmp_path)
    page.heading("<b>")
    page.text("<b>")
    page.bullets(["<b>"])
    page.code("<b>")
    page.table(pd.DataFrame({"<b>": ["<b>"]}))
    assert "<b>" not in page.html()
    assert page.html().count("&lt;b&gt;") == 8  # the title and the table have two each


def test_only_the_leading_columns_are_aligned_as_words(page):
    page.table(pd.DataFrame({"name": ["van"], "kWh": [3]}), text_columns=1)
    assert '<tr><td class="text">van</td><td>3</td></tr>' in page.html()


def test_a_figure_that_was_not_drawn_is_left_out(page):
    page.figure("map", "The grid.")
    assert "<figure>" not in page.html()


def test_a_missing_number_is_shown_as_a_dash():
    table = pd.DataFrame({"power_kw": [1234.56, None]})
    cells = formatted(table, [Column("power_kw", "Power (kW)", ",.1f")])
    assert cells.to_dict("list") == {"Power (kW)": ["1,234.6", "–"]}
