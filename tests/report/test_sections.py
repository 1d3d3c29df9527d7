from gsa.report.sections import Part, Report, Section, Table, table_of


def table(rows):
    (only,) = table_of(("name",), "Rates.", rows)
    return only


def test_a_table_has_no_empty_column_and_no_rows_make_no_table():
    found = table([{"Name": "a", "Unit": ""}, {"Name": "b", "Value": "2"}])
    assert (found.headings, found.rows) == (["Name", "Value"], [["a", ""], ["b", "2"]])
    assert list(table_of(("name",), "Rates.", [])) == []


def test_a_note_moves_to_the_caption_only_if_every_row_has_it():
    rows = [{"Name": name, "Note": "noisy"} for name in "ab"]
    assert (table(rows).caption, table(rows).headings) == ("Rates. In every row: noisy.", ["Name"])
    rows.append({"Name": "c"})
    assert (table(rows).caption, table(rows).headings) == ("Rates.", ["Name", "Note"])


def test_a_table_that_is_cut_short_says_so():
    found = table([{"Run": str(i)} for i in range(5000)])
    assert found.rows == [[str(i)] for i in range(len(found.rows))]
    assert f"the first {len(found.rows)} of 5,000 rows" in found.caption


def test_a_column_is_numeric_if_all_its_filled_cells_are():
    found = Table((), "", ["Value", "p", "Mixed"], [["-1.5", "<0.001", "2"], ["", "0.2", "none"]])
    assert [found.is_numeric(column) for column in range(3)] == [True, True, False]


def test_the_findings_leave_out_other_parts_and_silent_sections_and_draw_nothing():
    def figures():
        raise AssertionError("the figures were asked for")
        yield

    sections = [Section("R0", ["It is 2."], figures()), Section("Silent"), Section("How", ["So."], part=Part.METHODS)]
    assert Report("Title", sections, []).findings() == {"R0": ["It is 2."]}


def test_a_computed_report_can_be_rendered_twice():
    rows = [{"Name": "a"}]
    section = Section("R0", iter(["It is 2."]), tables=table_of(("name",), "Rates.", rows))
    report = Report("Title", [section], []).computed()
    for _ in range(2):
        assert report.findings() == {"R0": ["It is 2."]}
        assert list(report.tables(Part.FINDINGS)) == [table(rows)] and list(report.tables(Part.MODEL)) == []
