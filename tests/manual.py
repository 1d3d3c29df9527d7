"""Runs the examples on a page of the manual."""

import re
import shlex

from support import ROOT, write

DOCS = ROOT / "docs"


def blocks(page):
    """The language and the text of each block of code."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_examples(page, cli, capsys):
    """Run the `sh` and `python` blocks in order, and return the names that the Python defined.

    A block that starts with a file's name is that file, and a `text` block is part of the last output.
    """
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
    return names


def stated_limit(page, noun):
    """The number in the page's one phrase "at most 1,000 <noun>"."""
    (number,) = re.findall(rf"at\s+most\s+([0-9,]+)\s+{noun}", page.read_text(encoding="utf-8"))
    return int(number.replace(",", ""))
