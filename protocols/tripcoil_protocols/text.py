"""The one place that turns users' bytes into text.

Unicode marks itself or proves itself by decoding. A legacy code page has to be guessed, and
often from a word or two, which is too little for charset-normalizer. So the four code pages that
relays commonly write are tried first, and judged by whether they spell plausible words.
"""

import codecs
import re
from collections.abc import Callable

from tripcoil_protocols.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 16_384
_CONVINCING = 0.7
_ENOUGH_FOR_STATISTICS = 12
_ASCII = bytes(range(128))
# No byte below "@" is ever half of a double-byte character, so these runs can be cut out safely.
_RUN = re.compile(rb"[\x40-\xff]+")
_WORD = re.compile(r"[°µº]|[^\W\d_°µº]+|[^\x00-\x7f]")
_SIGNS = frozenset("°µº²³±№«»–—’“”€×\xa0")
_RUSSIAN = re.compile("[а-яёіїє]", re.IGNORECASE)
_GB_SIGN_ROWS = (b"\xa1", b"\xa2", b"\xa3", b"\xa8")
_COMMON_RUSSIAN = frozenset("оеаинтсрвлкмдпуз")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode a text file. A byte-order mark outranks `encoding`, which outranks a guess.

    Raises InputError, to which the caller adds the file's name.
    """
    name = _marked(data) or encoding or detect(data)
    lenient = encoding is None and name == "utf-8"
    try:
        return data.decode(name, "replace" if lenient else "strict").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start}: not valid {name} text") from None
    except (LookupError, ValueError):
        raise InputError(f"{name!r} is not a text encoding; try utf-8, cp1252 or gbk") from None


def detect(data: bytes) -> str:
    """Name the encoding that `decode` would choose by itself."""
    if name := _marked(data) or _unmarked_utf16(data):
        return name
    if _decodes(data, "utf-8") or _mostly_utf8(data):
        return "utf-8"
    return _code_page(data)


def split_lines(text: str) -> list[str]:
    """Split at CR, LF or both, but not at the control characters that `splitlines` honours."""
    return re.sub("\r\r?\n?", "\n", text).split("\n") if "\r" in text else text.split("\n")


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:_SAMPLE_BYTES].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _mostly_utf8(data: bytes) -> bool:
    """Recorders cut names to a number of bytes, even in the middle of a character."""
    text = _foreign_words(data).decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return sum(not letter.isascii() for letter in text) - broken >= 4 * max(broken, 1)


def _code_page(data: bytes) -> str:
    sample = _foreign_words(data)
    scores = {
        name: _plausibility(sample.decode(name, "replace"), judge)
        for name, judge in _JUDGES.items()
        if _decodes(data, name)
    }
    best = max(scores, key=lambda name: scores[name])
    if scores[best] >= _CONVINCING or len(sample.translate(None, _ASCII)) < _ENOUGH_FOR_STATISTICS:
        return best

    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=[*scores, *_RARER]).best()
    return match.encoding if match and _decodes(data, match.encoding) else best


def _foreign_words(data: bytes) -> bytes:
    words = bytearray()
    for run in _RUN.finditer(data):
        if not run[0].isascii():
            words += run[0][:_SAMPLE_BYTES] + b" "
            if len(words) > _SAMPLE_BYTES:
                break
    return bytes(words)


def _plausibility(text: str, judge: Callable[[str, int], float]) -> float:
    """The mean score of the characters outside ASCII: about 1 for real words, 0 for noise."""
    total, count = 0.0, 0
    for word in _WORD.findall(text):
        if foreign := sum(not letter.isascii() for letter in word):
            total += foreign * (0.85 if word in _SIGNS else judge(word, foreign))
            count += foreign
    return total / max(count, 1)


def _western(word: str, foreign: int) -> float:
    """Accented letters are a minority among plain ones."""
    if foreign == len(word):
        return 0.5 if word in ("à", "é") else 0.0
    if 3 * foreign > 2 * len(word) or not (word[1:].islower() or word.isupper()):
        return 0.3
    return 1.0 if len(word) > 2 else 0.5


def _cyrillic(word: str, foreign: int) -> float:
    """Words are wholly Cyrillic, but for a quantity's symbol before its phase."""
    if len(_RUSSIAN.findall(word)) < foreign:
        return 0.0
    if foreign < len(word):
        return 0.75 if word[0] in "IU" and foreign == len(word) - 1 else 0.1
    common = sum(letter in _COMMON_RUSSIAN for letter in word.lower()) / foreign
    usual_case = word[1:].islower() or word[1:].isupper() or len(word) == 1
    return (0.5 + 0.55 * common) * (1.0 if usual_case else 0.6)


def _chinese(word: str, foreign: int) -> float:
    """Nearly all characters are in the first level of GB 2312, or its rows of signs."""
    codes = (letter.encode("gb2312", "ignore") for letter in word if not letter.isascii())
    common = sum(b"\xb0" <= code < b"\xd8" or code[:1] in _GB_SIGN_ROWS for code in codes)
    return 0.9 * common / foreign


# cp866 gives every byte a meaning, so there is always a candidate.
_JUDGES = {"cp1252": _western, "cp1251": _cyrillic, "cp866": _cyrillic, "gb18030": _chinese}
_RARER = ("cp1250", "cp1253", "cp1254", "cp850", "koi8_r", "cp932", "cp949", "big5")
