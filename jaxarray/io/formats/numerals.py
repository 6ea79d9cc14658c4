"""Numbers as people and spreadsheets write them."""

import re
import unicodedata

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | {"\u2019": "'", "\u221e": "inf"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
)
_NUMERAL = re.compile(
    r"[+-]?(?:(?:\d[\d.,']*+(?<!,)|[.,]\d++)(?:[ed][+-]?\d++)?|inf(?:inity)?|nan)", re.A
)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})++(?:[.,]\d*+)?", re.A)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,']\d{3})++(?:\.\d*+)?", re.A),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.']\d{3})++(?:,\d*+)?", re.A),
}


def plain(text: str) -> str:
    """Text with look-alike digits, signs and spaces replaced by ASCII ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)


def tidy(cell: str) -> str:
    """A cell without its quotes, its spreadsheet text marks and its case."""
    cell = plain(cell).strip().lstrip("='").strip("\"' ").lower()
    return cell.replace(" ", "'") if _SPACED.fullmatch(cell) else cell


def is_numeral(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMERAL.fullmatch(tidy(cell)))


def to_float(cell: str, decimal: str) -> float | None:
    """The value of a tidied cell with the given decimal mark, or None if it has none."""
    if not _NUMERAL.fullmatch(cell):
        return None
    grouping = "," if decimal == "." else "."
    if _GROUPED[decimal].fullmatch(cell):
        cell = cell.replace(grouping, "").replace("'", "")
    if grouping in cell:
        return None
    try:
        return float(cell.replace(",", ".").replace("d", "e"))
    except ValueError:
        return None


def to_complex(cell: str, decimal: str) -> complex | None:
    """The value of a tidied cell such as 1.5, (1+2j), 1 - 2i or 1+j2, or None if it has none."""
    if (real := to_float(cell, decimal)) is not None:
        return complex(real)
    if "_" in cell or (decimal == "," and "." in cell):
        return None
    cell = re.sub(r" ?([+-]) ?", r"\1", cell.replace(decimal, ".").replace("i", "j"))
    try:
        return complex(re.sub(r"j([\d.][^j]*+)$", r"\1j", cell))
    except ValueError:
        return None


def decimal_marks(cell: str) -> str:
    """The decimal marks with which a tidied cell is a number: "1,234" is one with either."""
    return "".join(mark for mark in ".," if to_complex(cell, mark) is not None)


def csv_cell(text: str) -> str:
    """Users' text as the value of a cell that no spreadsheet will run as a formula.

    Quoting is left to `csv.writer`. A plain number such as -3.5 stays a number.
    """
    text = "".join(character if character.isprintable() else " " for character in text)
    formula = plain(text).lstrip(' "').startswith(("=", "+", "-", "@"))
    return "'" + text if formula and not _NUMERAL.fullmatch(text.lower()) else text
