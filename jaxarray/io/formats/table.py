"""Element tables: where each element is, and its weight."""

import io
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxarray import limits
from jaxarray.errors import InputError
from jaxarray.io.atomic import write_atomic
from jaxarray.io.formats import binary
from jaxarray.io.formats.array_sheet import read_array_sheet
from jaxarray.io.formats.columns import AXES, Column, Columns, assign, names_positions
from jaxarray.io.formats.delimited import parse_sheet
from jaxarray.io.formats.headings import unit_named
from jaxarray.io.formats.hfss_index import has_index_header, index_sheet
from jaxarray.io.formats.mask import read_mask
from jaxarray.io.formats.numerals import csv_cell
from jaxarray.io.formats.placement import place
from jaxarray.io.formats.sheet import Sheet
from jaxarray.io.formats.units import METRES, wavelength
from jaxarray.io.text import FilePath, quote, read_text

__all__ = ["HEADER", "ElementTable", "csv_cell", "read_mask", "read_table", "write_table"]

HEADER = ("x_wl", "y_wl", "z_wl", "amplitude", "phase_deg")
_UNITS = {"unit": ("wl", *METRES), "phase_unit": ("deg", "rad"), "amplitude_unit": ("linear", "db")}


class ElementTable(NamedTuple):
    positions: np.ndarray  # (N, 3) wavelengths
    amplitude: np.ndarray | None  # (N,) linear, never negative
    phase_deg: np.ndarray | None  # (N,)


def read_table(
    path: FilePath,
    *,
    unit: str | None = None,
    frequency: float | None = None,
    phase_unit: str | None = None,
    amplitude_unit: str | None = None,
    columns: Columns | None = None,
    select: Mapping[str, Any] | None = None,
    flatten: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    allow_coincident: bool = False,
) -> ElementTable:
    """Read positions and weights from text, .npy, .npz or .mat, or from an HFSS element index.

    Args:
        unit, phase_unit, amplitude_unit: for columns whose headings give none.
        frequency: in Hz, for lengths that are not in wavelengths.
        columns: a name for each column in order ("-" skips one), or a mapping from names to the
            file's own headings or column numbers. A name may carry a unit, as in "x_mm".
        select: keep the rows in which each of these columns has the value, or one of the values.
            "CS*" matches any ending, and "!CS001" leaves rows out.
        flatten: centre the array, turn its best-fitting plane into xy, and set z to 0.
        decimal: "." or ",", where the cells leave it open.
        encoding: of a text file that is neither Unicode nor Windows-1252.
        allow_coincident: accept several elements in one place.
    """
    sheet = _read_sheet(path, columns, encoding).select(select or {})
    mend = "keep fewer rows with `select`"
    limits.check_limit(len(sheet.rows), limits.MAX_ELEMENTS, "elements", path, mend)
    found = assign(sheet, columns)
    decimal = sheet.decimal([column.at for column in found.values()], decimal)

    positions, metres = _positions(sheet, found, decimal, unit, frequency)
    positions = place(positions, metres, flatten, path)
    if not allow_coincident:
        _refuse_coincident(sheet, found, positions)
    amplitude, phase = _weights(sheet, found, decimal, amplitude_unit, phase_unit)
    if amplitude is not None and not amplitude.any():
        raise sheet.error(
            0,
            "every amplitude from here on is 0, so nothing radiates; correct them, or set "
            "`amplitude_unit` to 'db' if they are levels",
        )
    return ElementTable(positions, amplitude, phase)


def write_table(path: FilePath, positions: ArrayLike, weights: ArrayLike) -> None:
    """Write positions (N, 3) in wavelengths and complex weights (N,) as .csv, .mat or .npz."""
    weights = np.asarray(weights, dtype=complex)
    phase = np.where(weights == 0, 0, np.angle(weights, deg=True))
    # Fifteen digits drop the last-bit noise of polar form, which would put 3 just outside [1, 3].
    polar = np.char.mod("%.15g", np.column_stack([np.abs(weights), phase])).astype(float)
    table = np.column_stack([np.asarray(positions, dtype=float), polar]) + 0.0
    arrays: dict[str, Any] = dict(zip(HEADER, table.T, strict=True), weights=weights)
    suffix, buffer = Path(path).suffix.lower(), io.BytesIO()
    if suffix == ".csv":
        rows = [HEADER, *(map(repr, row) for row in table.tolist())]
        buffer.write("".join(",".join(row) + "\n" for row in rows).encode())
    elif suffix == ".npz":
        np.savez(buffer, **arrays)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(buffer, arrays, oned_as="column")
    else:
        raise InputError(f"{path}: cannot write a table as {quote(suffix)}; use .csv, .mat or .npz")
    write_atomic(path, buffer.getvalue())


def _read_sheet(path: FilePath, columns: Columns | None, encoding: str | None) -> Sheet:
    if Path(path).suffix.lower() in binary.SUFFIXES:
        return read_array_sheet(path)
    text = read_text(path, encoding)
    if has_index_header(text):
        return index_sheet(text, path)
    return parse_sheet(text, path, lambda names: names_positions(names, columns))


def _unit(sheet: Sheet, column: Column, key: str, given: str | None) -> str | None:
    """A column's unit, from its heading or the setting `key`, which must not disagree."""
    choices, name = _UNITS[key], quote(sheet.names[column.at])
    setting = None if given is None else unit_named(given)
    if given is not None and setting not in choices:
        raise InputError(f"{sheet.path}: `{key}` is {quote(given)}; use {_either(choices)}")
    if column.unit is not None and column.unit not in choices:
        raise sheet.header_error(f"{name} cannot be in {column.unit}; use {_either(choices)}")
    if setting and column.unit and setting != column.unit:
        raise sheet.header_error(
            f"{name} is in {column.unit}, but `{key}` is {quote(given)}; remove `{key}`"
        )
    return column.unit or setting


def _either(choices: Collection[str]) -> str:
    return " or ".join(", ".join(map(repr, choices)).rsplit(", ", 1))


def _unknown_unit(sheet: Sheet, column: Column, key: str) -> InputError:
    name = quote(sheet.names[column.at]) if sheet.names[column.at] else column.at + 1
    return sheet.header_error(
        f"the unit of column {name} is not known; set `{key}` to {_either(_UNITS[key])}"
    )


def _positions(
    sheet: Sheet, found: dict[str, Column], decimal: str, given: str | None, frequency: float | None
) -> tuple[np.ndarray, float | None]:
    """Positions in wavelengths, and the wavelength in metres if the table is metric."""
    positions, metres = np.zeros((len(sheet.rows), 3)), None
    for axis, column in enumerate(map(found.get, AXES)):
        if column is None:
            continue
        positions[:, axis] = sheet.numbers(column.at, decimal)
        unit = _unit(sheet, column, "unit", given)
        if unit is None and positions[:, axis].any():
            raise _unknown_unit(sheet, column, "unit")
        if unit in METRES:
            metres = wavelength(frequency, sheet.path)
            positions[:, axis] *= METRES[unit] / metres
    return positions, metres


def _refuse_coincident(sheet: Sheet, found: dict[str, Column], positions: np.ndarray) -> None:
    seen: dict[tuple[float, ...], int] = {}
    for row, position in enumerate(positions.round(9).tolist()):
        if (first := seen.setdefault(tuple(position), row)) != row:
            cells = ", ".join(sheet.rows[row][found[axis].at] for axis in AXES if axis in found)
            raise sheet.error(
                row,
                f"the position {quote(cells)} is a duplicate of {sheet.place} "
                f"{sheet.lines[first]}; remove one, leave it out with `select`, or set "
                "`allow_coincident`",
            )


def _weights(
    sheet: Sheet,
    found: dict[str, Column],
    decimal: str,
    amplitude_unit: str | None,
    phase_unit: str | None,
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Amplitudes and phases in degrees. Where a table has several forms, the polar one is read."""
    if not {"amplitude", "phase"} <= found.keys():
        weights = None
        if "real" in found:
            real, imag = (sheet.numbers(found[part].at, decimal) for part in ("real", "imag"))
            weights = real + 1j * imag
        elif "weight" in found:
            at = found["weight"].at
            if any(unit in row[at].lower() for row in sheet.rows for unit in "ij"):
                weights = sheet.complex_numbers(at, decimal)
            else:
                found = {"amplitude": found["weight"]} | found
        if weights is not None:
            return np.abs(weights), np.angle(weights, deg=True)

    amplitude = phase = None
    if column := found.get("phase"):
        phase = sheet.numbers(column.at, decimal)
        unit = _unit(sheet, column, "phase_unit", phase_unit)
        if unit is None and phase.any():
            raise _unknown_unit(sheet, column, "phase_unit")
        phase = np.rad2deg(phase) if unit == "rad" else phase
    if column := found.get("amplitude"):
        amplitude = _amplitudes(sheet, column, decimal, amplitude_unit)
        if (amplitude < 0).any():
            phase = np.where(amplitude < 0, 180.0, 0.0) + (0 if phase is None else phase)
        amplitude = np.abs(amplitude)
    return amplitude, phase


def _amplitudes(sheet: Sheet, column: Column, decimal: str, given: str | None) -> np.ndarray:
    """Signed linear amplitudes."""
    unit = _unit(sheet, column, "amplitude_unit", given)
    if unit == "db":
        levels = sheet.numbers(column.at, decimal, infinite=-np.inf)
        if levels.max() > 600:
            raise sheet.cell_error(
                int(levels.argmax()), column.at, "is too high for dB; correct it"
            )
        return 10 ** (levels / 20)
    if unit is None and column.note.lower() not in ("", "-", "1", "a", "%", "a.u.", "norm"):
        raise _unknown_unit(sheet, column, "amplitude_unit")  # it may be a power: W, dBm
    values = sheet.numbers(column.at, decimal)
    if unit is None and (values < 0).any():
        raise sheet.cell_error(
            int((values < 0).argmax()),
            column.at,
            "may be a level or a reversed sign; set `amplitude_unit` to 'db' or 'linear'",
        )
    return values
