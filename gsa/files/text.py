"""Bytes to text, whatever the encoding and the line ends."""

import codecs
import re
from pathlib import Path

from gsa.errors import refuse, suggest

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SHARE_OF_SMALL_LETTERS = 0.6  # above that of East Asian text, and below that of capitalised names
_ALPHABETS = tuple(f"cp{page}" for page in range(1250, 1259))
_EAST_ASIAN = ("cp932", "cp936", "cp949")
# Western text has its accented letters one or two at a time; other scripts have them in whole words.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
# An accented Latin letter, a Greek letter or a sign such as ±, in UTF-8
_UTF8_LETTER = re.compile(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]")

_SAMPLE_BYTES = 4096
_SHARE_OF_ZEROS = 1 / 4  # above which bytes are UTF-16. In that, half the bytes of Latin text are 0
_CONTEXT = 20  # characters of a word that are shown on each side of a doubtful letter
# A word, from its first letter beyond ASCII
_NON_ASCII_WORD = re.compile(rf"[^\W\d_\0-\x7f]\w{{0,{_CONTEXT}}}")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise refuse(path, "no such file", suggest(path.name, beside, "Check the path.")) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refuse(path, f"cannot be read: {reason}", "Give the path of a file that you may read.") from None
    if len(data) > limit:
        raise refuse(path, f"the file is larger than the limit of {limit // 10**6} MB", "Is this the right file?")
    return data


def decode(data: bytes, path: Path, encoding: str) -> str:
    """The text, with no byte-order mark and with every line ending in a line feed."""
    try:
        text = data.decode(encoding)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise refuse(path, "this is not text in an encoding that gsa knows", "Save it as UTF-8 text.")

    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_warnings(path: Path, encoding: str, text: str) -> list[str]:
    """A code page is always a guess, and a wrong one garbles the letters."""
    if encoding.startswith("utf") or not (word := _NON_ASCII_WORD.search(text)):
        return []
    before = text[max(0, word.start() - _CONTEXT) : word.start()]
    start = re.split(r"\W", before)[-1]
    return [
        f"{path.name} is not in UTF-8, and its encoding was guessed to be {encoding}. "
        f"If '{start}{word[0]}' is not what it says, save it as UTF-8."
    ]


def encoding_of(data: bytes, path: Path) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding

    head = data[:_SAMPLE_BYTES]
    if head.count(0) > _SHARE_OF_ZEROS * len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"

    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        page = _code_page(data)
        if page == "cp1252" and _UTF8_LETTER.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            message = "this line is not in UTF-8, but other parts of the file are"
            raise refuse(f"{path}:{line}", message, "Type its special characters again, and save as UTF-8.") from None
        return page
    return "utf-8"


def _code_page(data: bytes) -> str:
    for page in _EAST_ASIAN:  # the ± of a range may be the only clue
        if re.search(re.escape("±".encode(page)) + b" ?[0-9]", data):
            return page

    # The guess rests on the words that cannot be UTF-8, as the digits between them would drown the evidence.
    lines = [line for line in data.splitlines() if not line.isascii() and "\ufffd" in line.decode("utf-8", "replace")]
    if not any(map(_NOT_WESTERN.search, lines)):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(word for line in lines for word in re.split(rb'[,;\t"=]', line) if not word.isascii())
    # In the pages of alphabets, the small letters are at the top; Chinese, Japanese and Korean seldom reach there.
    high = [byte for byte in words if byte >= 0x80]
    is_alphabetic = sum(byte >= 0xE0 for byte in high) > _SHARE_OF_SMALL_LETTERS * len(high)
    pages = _ALPHABETS if is_alphabetic else _ALPHABETS + _EAST_ASIAN
    guess = from_bytes(words, cp_isolation=list(pages)).best()
    return guess.encoding if guess else "cp1252"
