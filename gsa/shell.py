"""Commands that gsa suggests, for the shell of the user's system."""

import os
import re
import shlex


def quoted(argument: object) -> str:
    """`argument` as one word of a command that the user may paste."""
    text = str(argument)
    if os.name != "nt":
        return shlex.quote(text)
    # cmd.exe and PowerShell both take double quotes, which no name of a file can hold there.
    return text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"'
