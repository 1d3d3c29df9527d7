"""The fonts of the figures, and whether they can draw a user's words."""

from functools import cache

# STIX matches the Times of most journals, and is several times quicker than DejaVu to embed in a PDF.
_BUNDLED = ("STIXGeneral", "DejaVu Sans")
# What Windows, macOS and Linux have for Chinese, Japanese, Korean, Thai and Ethiopic.
_OTHER_SCRIPTS = (
    *("Microsoft YaHei", "SimSun", "Yu Gothic", "Malgun Gothic", "Leelawadee UI", "Ebrima"),
    *("Arial Unicode MS", "PingFang SC", "Hiragino Sans GB", "Hiragino Sans", "Apple SD Gothic Neo"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans SC", "Source Han Sans SC", "WenQuanYi Micro Hei"),
    *("WenQuanYi Zen Hei", "Droid Sans Fallback", "IPAGothic", "NanumGothic", "Noto Sans Thai", "Noto Sans Ethiopic"),
)
_NOT_FOR_WORDS = ("STIXSize", "STIXNonUnicode", "cmex", "cmsy", "cmmi", "Last Resort")  # these come with Matplotlib
_END_OF_CYRILLIC = "\u052f"
# Between these lie further Latin and Greek letters, raised and lowered ones, and symbols such as ℓ.
_FIRST_EXTENDED = "\u1d00"
_LAST_EXTENDED = "\u214f"


def has_other_script(words: str) -> bool:
    """Whether there are letters beyond Latin, Greek and Cyrillic, which Matplotlib's own fonts have."""
    return any(c > _END_OF_CYRILLIC and c.isalpha() and not _FIRST_EXTENDED <= c <= _LAST_EXTENDED for c in words)


def installed() -> list[str]:
    from matplotlib.font_manager import fontManager

    return sorted({font.name for font in fontManager.ttflist if not font.name.startswith(_NOT_FOR_WORDS)})


@cache
def families(first: str | None = None) -> list[str]:
    """Matplotlib takes each character from the first of these that has it."""
    spelt = {name.casefold(): name for name in installed()}
    wanted = (first or "", *_BUNDLED, *_OTHER_SCRIPTS)
    return [spelt[name] for name in dict.fromkeys(map(str.casefold, wanted)) if name in spelt]


def can_draw(words: str, font: str | None = None) -> bool:
    if not has_other_script(words):
        return True
    from matplotlib.font_manager import FontProperties, findfont, get_font

    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families(font)]
    return all(any(each.get_char_index(ord(c)) for each in fonts) for c in words if c.isalpha())
