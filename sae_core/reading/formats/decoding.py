"""From bytes to text: byte-order marks, UTF-16 and code pages, including that of a shapefile's attributes."""

import codecs
import re
from dataclasses import dataclass

from sae_core.common.notices import InputError, Notice
from sae_core.reading.cells import shorten

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_CHARACTER_SETS = {"unicode-escape", "raw-unicode-escape", "idna", "punycode", "undefined"}
_CHOICES = "such as utf-8, cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic), cp932 or gbk"
_SAMPLE = 2**20
# The values of the language byte. Those for cp1252 are left out: programs write them whatever the text is in.
_LANGUAGE_BYTES = {
    "cp437": (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    "cp737": (106,),
    "cp850": (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    "cp852": (31, 34, 35, 64, 100, 135),
    "cp857": (107, 136),
    "cp860": (36,),
    "cp861": (103,),
    "cp863": (28, 108),
    "cp865": (8, 23, 102),
    "cp866": (38, 101),
    "cp874": (80, 124),
    "cp932": (19, 123),
    "cp936": (77, 122),
    "cp949": (78, 121),
    "cp950": (79, 120),
    "cp1250": (200,),
    "cp1251": (201,),
    "cp1253": (203,),
    "cp1254": (202,),
    "cp1255": (125,),
    "cp1256": (126,),
    "cp1257": (204,),
}
_BY_BYTE = {byte: encoding for encoding, values in _LANGUAGE_BYTES.items() for byte in values}


@dataclass(frozen=True)
class Decoded:
    """Text, held as UTF-8 without a mark, and the encoding that it came in."""

    utf8: bytes
    encoding: str
    notices: tuple[Notice, ...] = ()


def decode(data: bytes, encoding: str | None) -> Decoded:
    """Decode with the given encoding, or the one that the bytes show. A code page is never assumed silently."""
    known = _codec(encoding) if encoding else _marked_encoding(data)
    if known is None:
        _refuse_binary(data)
    try:
        decoded = Decoded(_to_utf8(data, known or "utf-8"), known or "utf-8")
    except UnicodeDecodeError as error:
        if known or _partly_utf8(data):
            raise _undecodable(data, known or "utf-8", error) from None
        decoded = _western(data)
    if b"\0" in decoded.utf8:
        raise InputError(
            f"Read as {decoded.encoding}, the file holds empty (NUL) characters: it is damaged, or the encoding is "
            "another.",
            code="encoding",
            advice="Save it again as CSV UTF-8, or set the encoding.",
        )
    return decoded


def _codec(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding.strip()).name
        if name not in _NOT_CHARACTER_SETS and "a".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"There is no encoding {shorten(encoding)}.", code="encoding", advice=f"Choose one {_CHOICES}.")


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _to_utf8(data: bytes, encoding: str) -> bytes:
    if encoding == "utf-8" and data.isascii():
        return data
    return data.decode(encoding).lstrip("\ufeff").encode("utf-8", "replace")


def _refuse_binary(data: bytes) -> None:
    start = data[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(
            "The file is not a table of a known kind, or it is damaged.",
            code="wrong-kind",
            advice="Save it as CSV or as an Excel workbook.",
        )


def _partly_utf8(data: bytes) -> bool:
    text = data[:_SAMPLE].decode("utf-8", "replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return sound > 0 and sound >= broken


def _undecodable(data: bytes, encoding: str, error: UnicodeDecodeError) -> InputError:
    lines = data[: error.start].decode(encoding, "replace").split("\n")
    return InputError(
        f"Line {len(lines):,} is not valid {encoding} text after {shorten(lines[-1][-40:])}. The file may be cut "
        "short or mix encodings.",
        code="encoding",
        advice=f"Save it again as CSV UTF-8, or set the encoding, {_CHOICES}.",
    )


def _western(data: bytes) -> Decoded:
    """Windows' Western code page, unless whole words are outside ASCII, as in no Western language."""
    words = [word for word in data[:_SAMPLE].translate(_WORD_BREAKS).split() if not word.isascii()][:200]
    foreign = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    try:
        utf8 = _to_utf8(data, "cp1252")
    except UnicodeDecodeError:
        utf8 = None
    if utf8 is None or foreign > len(words) / 4:
        raise InputError(
            "The file is neither UTF-8 nor Western European text, and does not say which code page it uses.",
            code="encoding",
            advice=f"Set the encoding, {_CHOICES}; or save it again as CSV UTF-8.",
        )
    shown = ", ".join(shorten(word.decode("cp1252"), 30) for word in list(dict.fromkeys(words))[:3])
    message = "The file is not UTF-8, so it was read as Western European Windows text (cp1252)."
    return Decoded(
        utf8,
        "cp1252",
        (
            Notice(
                "guessed-encoding", message, advice=f"If {shown or 'an accented name'} looks wrong, set the encoding."
            ),
        ),
    )


_WORD_BREAKS = bytes.maketrans(b',;|"', b"    ")


def dbf_encoding(dbf: bytes, cpg: bytes) -> str | None:
    """What the .cpg file names; else UTF-8 if the records are that; else what the language byte names, if anything."""
    if stated := _named(cpg.decode("ascii", "ignore").strip().lower()):
        return stated
    records = dbf[int.from_bytes(dbf[8:10], "little") :]
    if "\ufffd" not in records.decode("utf-8", "replace"):
        return "utf-8"
    return _BY_BYTE.get(dbf[29])


def _named(name: str) -> str | None:
    """Programs write 8859-2, 88592, ISO 88592, 28592, OEM 866, ANSI 1250, 1250, 65001 or a usual name."""
    if part := re.fullmatch(r"(?:iso)?[ _-]?(?:8859[ _-]?|2859)(\d+)", name):
        name = f"iso8859-{part[1]}"
    elif number := re.fullmatch(r"(?:ansi|oem|cp|windows|ibm|dos)?[ _-]?(\d+)", name):
        name = {"20866": "koi8-r", "28605": "iso8859-15"}.get(number[1], f"cp{number[1]}")
    try:
        b"a".decode(name, "replace")  # refuses codecs that are not for text
        return None if name in ("ansi", "oem") else codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
