"""Which legacy code page a text in another script is most likely in.

A model or a price list often has only a few such words, too few for general detectors, so each
code page is scored by how likely its reading is as letters of its own language.
"""

import math
import re
from collections import Counter

_LETTERS_BY_FREQUENCY = {
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчійхжшюцщэфїєъё",
    "koi8-r": "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё",
    "cp866": "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё",
    "cp1253": "αοτεινσρπκμυληςάίόέδγήωχθύφώβξζψ",
    "cp1255": "יוהלאתמרבשנםעדקחפסכגןטצזךףץ",
    "cp1256": "اليمونرتبةعدسفهكقأحجشطصىخإضزذثغئءظ",
    "cp874": "านรอก่เงม้ยัวีดลทติสะปบคหแพขจใไชืุ์ู็โำถึศณผธซ",
}
# The ranges of two-byte codes that hold everyday characters, and the chance of each character.
_COMMON_CODES = {
    "cp949": [(b"\xb0\xa1", b"\xc8\xfe", 1 / 2350)],
    "gb18030": [(b"\xb0\xa1", b"\xd7\xfe", 1 / 3755)],
    "cp932": [(b"\x81\x40", b"\x83\x96", 1 / 600), (b"\x88\x9f", b"\x98\x72", 1 / 6000)],
    "big5": [(b"\xa4\x40", b"\xc6\x7e", 1 / 5401)],
}
_RARE_PER_BYTE = 3e-4
_PUNCTUATION = set("‘’“”•–—…".encode("cp1252"))
_ASCII = bytes(range(128))


def other_script_codecs(data: bytes) -> list[str]:
    """The likely codecs, best first, or none if the text looks Western.

    Western text has accents among plain letters; other scripts have whole words of high bytes.
    """
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line[:2000] for line in list(dict.fromkeys(lines))[:500])
    words = re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x83][\x40-\xfc]){2,}", sample)
    in_words = sum(len(word) for word in words if len(set(word)) > 1 and set(word) - _PUNCTUATION)
    if in_words < 4 or in_words <= len(sample.translate(None, _ASCII)) / 2:
        return []
    codecs = [*_LETTERS_BY_FREQUENCY, *_COMMON_CODES]
    scores = {codec: _log_likelihood(sample, codec) for codec in codecs}
    # Bytes that are rare in every script, such as a frame of symbols, are no evidence.
    floor = sum(math.log(1 / 30 if byte < 128 else 1 / 400) for byte in sample)
    return sorted((codec for codec in codecs if scores[codec] > floor), key=lambda c: -scores[c])


def _log_likelihood(sample: bytes, codec: str) -> float:
    counts = Counter(sample.decode(codec, errors="replace"))
    return sum(count * math.log(_chance(letter, codec)) for letter, count in counts.items())


def _chance(letter: str, codec: str) -> float:
    if letter.isascii():
        return 1 / 30
    if codec in _LETTERS_BY_FREQUENCY:
        rank = _LETTERS_BY_FREQUENCY[codec].find(letter.lower())
        capital = 0.5 if letter.isupper() else 1
        return _RARE_PER_BYTE if rank < 0 else capital * 0.1 * 0.9**rank
    code = letter.encode(codec, errors="replace")
    if len(code) != 2 or (codec in ("cp949", "gb18030") and code[1] < 0xA1):
        return _RARE_PER_BYTE ** min(len(code), 2)
    common = (chance for low, high, chance in _COMMON_CODES[codec] if low <= code <= high)
    return next(common, _RARE_PER_BYTE**2)
