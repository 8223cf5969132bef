"""The lab's code page: how text is read where it is neither UTF-8 nor UTF-16.

It is kept in the environment, so that it holds in every thread and in the processes that a batch
or the service starts.
"""

import codecs
import os
import re
import string
import unicodedata

_VARIABLE = "CALCARINE_LAB_CODE_PAGE"
_OF_TWO_BYTES = {"gbk", "gb2312", "gb18030", "cp950", "big5", "cp949", "euc_kr", "euc_jp"}
"""The code pages in which a short text can be valid UTF-8 too."""
_ALPHABETS = (*(f"cp{number}" for number in range(1250, 1259)), "iso8859_16", "kz1048")


def code_page_named(typed: object) -> str:
    """Python's name for `GBK`, `windows-1251` or `932`."""
    try:
        name = codecs.lookup(str(typed).strip()).name
        if string.ascii_letters.encode().decode(name) == string.ascii_letters:
            return name
    except (LookupError, ValueError):
        pass
    raise ValueError(f"'{typed}' is no code page. Use one such as cp1252, cp1251, gbk or cp932")


def use_code_page(name: str | None) -> None:
    """For this process and those that it starts. With None, each file's is worked out."""
    if name:
        os.environ[_VARIABLE] = code_page_named(name)
    else:
        os.environ.pop(_VARIABLE, None)


def lab_code_page() -> str | None:
    return os.environ.get(_VARIABLE)


def code_page_shown() -> str:
    """That in which a recording's text is read, where it is not Unicode."""
    return lab_code_page() or "Windows-1252"


def is_utf8_by_chance(content: bytes, code_page: str) -> bool:
    """Whether text that passes for UTF-8 is in the code page: 头痛 in GBK passes for ͷʹ.

    Such a reading has only letters of two bytes, in runs that no alphabet holds.
    """
    if content.isascii() or code_page not in _OF_TWO_BYTES:
        return False
    text = unicodedata.normalize("NFC", content.decode(errors="ignore"))
    runs = set(re.findall(r"[^\x00-\x7f]+", text))
    return max(text, default="") < "\u0800" and not any(map(_is_of_one_alphabet, runs))


def _is_of_one_alphabet(letters: str) -> bool:
    return any(len(letters.encode(name, "ignore")) == len(letters) for name in _ALPHABETS)
