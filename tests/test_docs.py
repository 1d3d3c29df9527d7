"""The examples in the docs run, and their links and limits are true."""

import re
import shlex

import pytest
from support import ROOT, write

from gsa import limits

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if {"sh", "python"} & dict(blocks(p)).keys()], ids=lambda p: p.name)
def test_examples_run(page, cli, capsys):
    """A block that starts with a file's name is that file, and a `text` block is part of the last output."""
    names, printed = {}, ""
    for language, text in blocks(page):
        if file := re.match(r"# (\S+\.\w+)\n", text):
            write(file[1], text)
        elif language == "sh":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status, printed = cli(*arguments)
                assert (program, status) == ("gsa", 0), printed
        elif language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert text in printed
        else:
            assert language in ("console", "py", "toml")  # these need an installer or a cluster, or are excerpts


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_limits_are_those_of_the_code():
    stated = re.findall(r"\| ([0-9,]+) \|", (ROOT / "docs/limits.md").read_text(encoding="utf-8"))
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
