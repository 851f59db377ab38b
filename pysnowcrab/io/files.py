"""The bytes of an input file, and the encoding of its text."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from pathlib import Path

from pysnowcrab.core.errors import InputError, suggest
from pysnowcrab.io import limits

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = bytes([*range(9), *range(14, 26), *range(27, 32)])
_PIECE = 1 << 22
_WIDE = re.compile(r"[^\0-\x7f]")
# What tables of fisheries say in Japanese, Chinese and Korean: after a number, alone, or anywhere.
_WORDS = re.compile(
    r"[0-9０-９][年歳才齢岁龄년세]|(?<![^\0-\x7f])[年計雄雌性月注](?![^\0-\x7f])|[ぁ-ヶ]{2}|の|ｶﾞﾆ|"
    r"(?<![^\0-\x7f])(?:ｵｽ|ﾒｽ|ｱｶｺ|ｸﾛｺ)|年[齢令度龄份]|[漁渔][獲获期業业船港]|[合小][計计]|平[成均]|昭和|令和|"
    r"西暦|調査|调查|[資资]源|性[別别]|成熟|齢期|銘柄|体[重長长]|甲幅|水深|海[域区]|面積|指[標数]|[親亲][魚鱼]|"
    r"加入|[産产][卵量]|[重数]量|尾数|[千万]尾|[入努]力|備考|単位|欠測|[日太][本平][海洋]|"
    r"[연년]도|연령|어획|합계|조사|자원"
)


def existing_file(path: Path, what: str) -> Path:
    """Return `path` with ``~`` expanded, or raise an InputError that says what is there instead."""
    try:
        path = path.expanduser()
        if path.is_file():
            return path
        if path.exists():
            raise InputError(f"{what}: {path} is not a file. Give the path of the file itself.")
        beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, RuntimeError) as error:
        raise InputError(f"{what}: {path} cannot be opened ({error}). Check the path.") from None
    nearest = suggest(path.name, beside)
    fix = nearest if nearest.startswith("Did") else "Check the path."
    raise InputError(f"{what}: there is no file {path}. {fix}")


def read_bytes(path: Path, what: str) -> tuple[bytes, str]:
    """Return a file's content, unpacked if it is gzip, and the SHA-256 of the file as stored."""
    path = existing_file(path, what)
    try:
        limits.require_within(limits.FILE_BYTES, path.stat().st_size, path.name)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close it in other programs, and check "
            "that you may read it."
        ) from None
    digest = hashlib.sha256(data).hexdigest()
    return (_unpack(data, path.name) if data.startswith(b"\x1f\x8b") else data), digest


def _unpack(data: bytes, name: str) -> bytes:
    try:
        # Measured before it is kept: the size that a gzip file states cannot be relied on.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while stream.read(_PIECE):
                limits.require_within(limits.UNPACKED_BYTES, stream.tell(), name)
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{name}: the gzip file is cut off or damaged. Copy or compress it again."
        ) from None


def as_utf8(data: bytes, name: str, encoding: str | None) -> bytes:
    """Return a text file's content in UTF-8, without a byte-order mark."""
    encoding = next((found for mark, found in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data[:1000]:
        found = {
            order: len(re.findall(r"[\t\r\n,;0-9]", data[:4000].decode(order, "ignore")))
            for order in ("utf-16-le", "utf-16-be")
        }
        encoding = max(found, key=found.__getitem__)
        if found[encoding] * 50 < len(data[:4000]):
            raise _not_text(name)
    if encoding is not None:
        data = _recode(data, name, encoding)
    if len(data.translate(None, _CONTROL_BYTES)) < len(data):
        raise _not_text(name)
    if encoding is None and not data.isascii():
        data = _recode(data, name, _detect(data, name))
    # Old Windows programs end a file with Ctrl-Z.
    return data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} is neither a text table nor an Excel workbook, or it is damaged. "
        "Save it again as CSV or xlsx."
    )


def _recode(data: bytes, name: str, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode("utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: the text is not valid {encoding}. Set encoding to the one "
            "that the file was saved in, or save it again as CSV UTF-8."
        ) from None


def _detect(data: bytes, name: str) -> str:
    """Return the encoding that the text proves, and refuse to guess where it proves none."""
    samples = {}
    for encoding in ("utf-8", "cp932", "euc-jp", "euc-jis-2004", "gb18030", "cp949"):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        first = _WIDE.search(text)
        start = max(first.start() - 1, 0) if first else 0
        samples[encoding] = text[start : start + 20_000]
        # Two bytes of EUC can be valid UTF-8 by chance; longer characters hardly ever are.
        if encoding == "utf-8" and (
            max(samples[encoding]) >= "\u0800" or not re.search(rb"[\xc6-\xcd\xd0-\xdf]", data)
        ):
            return encoding
        if (
            encoding == "cp932"
            and _is_japanese(samples[encoding])
            and _WORDS.search(samples[encoding])
        ):
            return encoding
    # Japanese, Chinese and Korean use the same bytes, and only known words tell them apart.
    words = {encoding: len(set(_WORDS.findall(text))) for encoding, text in samples.items()}
    best = max(words, key=words.__getitem__, default=None)
    if best is not None and words[best]:
        return best
    if "utf-8" in samples:
        return "utf-8"
    if _is_japanese(samples.get("cp932", "")):
        return "cp932"
    # Full-width digits and signs, with no words at all.
    signs = (letter.encode("euc-jp") for letter in _WIDE.findall(samples.get("euc-jp", "")))
    if "euc-jp" in samples and all(b"\xa1" < code < b"\xa4" for code in signs):
        return "euc-jp"
    stray = re.search(rb"[\x80-\xff]", data)
    line = data.count(b"\n", 0, stray.start() if stray else 0) + 1
    raise InputError(
        f"{name}, line {line}: the text is not UTF-8, and its encoding cannot be told. Set "
        "encoding ('cp932' or 'euc-jp' for Japanese, 'gbk' or 'big5' for Chinese, 'cp949' for "
        "Korean, 'cp1252' for Western Windows), or save the file again as CSV UTF-8."
    )


def _is_japanese(text: str) -> bool:
    """Say whether text is everyday Japanese, and not just rare kanji and half-width kana."""
    codes = [letter.encode("cp932", "ignore") for letter in _WIDE.findall(text)]
    # Symbols, kana and the first level of kanji come before 0x9873.
    common = sum(b"\x81" < code < b"\x98\x73" for code in codes)
    half_width = sum(len(code) == 1 for code in codes)
    return common > 0 and common + 0.6 * half_width >= len(codes) / 2
