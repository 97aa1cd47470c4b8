import csv

import pytest

from tripcoil.report import Page, Verdict, csv_bytes, drawing, svg

MARKUP = '"><img src=x onerror=alert(1)>'


def test_every_part_of_a_page_is_escaped():
    page = Page(MARKUP, MARKUP)
    for add in (page.section, page.subsection, page.paragraph):
        add(MARKUP)
    page.bullets([MARKUP])
    page.banner(Verdict("fail", MARKUP))
    page.table([MARKUP], [[MARKUP], [Verdict("pass", MARKUP)]])
    assert "<img" not in page.html()
    assert page.html().count("&lt;img") == 11


def test_a_verdict_does_not_depend_on_colour():
    page = Page("")
    page.table(["Result"], [[Verdict("pass")], [Verdict("fail")]])
    assert "✓ pass" in page.html()
    assert "✗ fail" in page.html()


def test_a_figure_draws_dollars_as_dollars_and_logarithmic_axes_as_numbers():
    with drawing() as figure:
        axes = figure.subplots()
        axes.loglog([1, 1000], [1, 1000])
        axes.set_title(r"$\nonsense{$")
    image = svg(figure).decode()
    assert r"$\nonsense{$" in image
    assert "1,000" in image
    assert "mathdefault" not in image


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1"])
def test_csv_text_is_never_a_formula_while_numbers_stay_numbers(text):
    lines = csv_bytes(["Name", ">Value"], [[text, -1.5]]).decode("utf-8-sig").splitlines()
    assert list(csv.reader(lines)) == [["Name", "Value"], [f"'{text}", "-1.5"]]
