from gsa.report.sections import Part, Report, Section
from gsa.report.summary import as_text


def test_a_summary_replaces_the_sentences():
    sections = [
        Section("In full", ["All of it."]),
        Section("In brief", ["At length."], summary=["Short."]),
        Section("Hidden", ["For the page."], summary=()),
        Section("Methods", ["For a paper."], part=Part.METHODS),
    ]
    report = Report("Title", sections, ["Beware."])
    lines = ["Title", "", "In full", "  All of it.", "", "In brief", "  Short."]
    assert as_text(report, warnings=False).splitlines() == lines
    assert as_text(report).splitlines() == [*lines, "Warning: Beware."]


def test_a_users_text_cannot_steer_the_terminal():
    text = as_text(Report("Before\x1b[2Jafter", [], []))
    assert "\x1b" not in text and text.startswith("Before") and text.endswith("after")
