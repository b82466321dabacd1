from scripts.papers.page import INTRODUCTION, updated
from scripts.papers.report import table


def test_only_the_sections_that_were_run_change_and_they_keep_their_order():
    page = updated("", {"lewis_knowles": "## Wavelets\n\nold", "asif_moura": "## Fields"})
    page = updated(page, {"lewis_knowles": "## Wavelets\n\nnew", "lee_chen": "## Edges"})
    lines = [line for line in page.removeprefix(INTRODUCTION).splitlines() if line and not line.startswith("<!--")]
    assert lines == ["## Fields", "## Edges", "## Wavelets", "new"]
    assert updated(page, {}) == page


def test_a_table_formats_its_cells():
    assert table(["a", "b", "c"], [[1.234, None, 7]]) == "| a | b | c |\n| --- | --- | --- |\n| 1.23 |  | 7 |"
