"""A pattern as a plain table: a row for each direction, in any order."""

import numpy as np

from jaxarray.io.formats.delimited import parse_sheet
from jaxarray.io.formats.headings import read_heading
from jaxarray.io.formats.samples import PER_VOLT, Samples, from_ludwig
from jaxarray.io.formats.sheet import Sheet
from jaxarray.io.formats.units import HERTZ, pick_frequency
from jaxarray.io.text import FilePath, quote

HEADER = "theta_deg,phi_deg,re_etheta,im_etheta,re_ephi,im_ephi,level_db"

_PARTS = {"re": "re real", "im": "im imag", "mag": "mag magnitude abs amp", "arg": "phase arg ang"}
_ROLES = {
    spelling: f"{part}_{axis}"
    for part, words in _PARTS.items()
    for word in words.split()
    for axis in ("theta", "phi")
    for component in (f"e{axis}", f"re{axis}")  # HFSS calls the field rE
    for spelling in (word + component, component + word)
}
_ROLES |= {"theta": "theta", "phi": "phi", "freq": "frequency", "frequency": "frequency"}
_ROLES |= dict.fromkeys(["field", "amplitude", "magnitude"], "field")
_ROLES |= {
    name + total: "power"
    for name in ("gain", "realizedgain", "directivity", "dir", "power", "level", "")
    for total in ("", "total")
}


def _role(name: str) -> str | None:
    heading = read_heading(name)
    word = "".join(read_heading(name.replace("[mV]", "")).words)
    return _ROLES.get(word) if word or heading.unit == "db" else None


def parse(text: str, path: FilePath, frequency: float | None) -> Samples:
    sheet = parse_sheet(text, path, lambda names: {"theta", "phi"} <= set(map(_role, names)))
    found = {
        role: at for at, name in reversed(list(enumerate(sheet.names))) if (role := _role(name))
    }
    forms = [
        {"re_theta", "im_theta", "re_phi", "im_phi"},
        {"mag_theta", "arg_theta", "mag_phi", "arg_phi"},
        {"power"},
        {"field"},
    ]
    form = next(
        (i for i, needed in enumerate(forms) if {"theta", "phi", *needed} <= set(found)), -1
    )
    if form < 0:
        raise sheet.header_error(
            f"{quote(', '.join(sheet.names if any(sheet.names) else sheet.rows[0]))} is not the "
            "header of a pattern; use theta_deg and phi_deg, then gain_dbi or re_etheta, "
            "im_etheta, re_ephi and im_ephi"
        )
    table = _Columns(sheet, found)
    if "frequency" in found:
        table.keep_frequency(frequency)
    theta, phi = table.angle("theta"), table.angle("phi")
    lines = np.array(table.sheet.lines)
    if form >= 2:
        magnitude = table.magnitude("power" if form == 2 else "field")
        field = from_ludwig(magnitude + 0j, 0 * magnitude, phi)
        return Samples(theta, phi, field, lines, caveat="has no phase")
    components = [
        table.numbers(f"re_{axis}") + 1j * table.numbers(f"im_{axis}")
        if form == 0
        else table.magnitude(f"mag_{axis}") * np.exp(1j * np.deg2rad(table.angle(f"arg_{axis}")))
        for axis in ("theta", "phi")
    ]
    return Samples(theta, phi, PER_VOLT * np.stack(components, axis=1), lines)


class _Columns:
    """The columns of a pattern table by role, in degrees, hertz and linear fields."""

    def __init__(self, sheet: Sheet, found: dict[str, int]) -> None:
        self.sheet, self.found = sheet, found
        self.decimal = sheet.decimal(list(found.values()))

    def numbers(self, role: str, infinite: float | None = None) -> np.ndarray:
        values = self.sheet.numbers(self.found[role], self.decimal, infinite)
        return values / 1000 if "[mV]" in self._name(role) else values

    def keep_frequency(self, frequency: float | None) -> None:
        unit = self._unit("frequency")
        if unit not in HERTZ:
            raise self._unknown_unit("frequency", "_hz or _ghz")
        column = self.numbers("frequency") * HERTZ[unit]
        held = np.unique(column)
        chosen = held[pick_frequency(held, frequency, self.sheet.path)]
        self.sheet = self.sheet.keep(np.flatnonzero(column == chosen))

    def angle(self, role: str) -> np.ndarray:
        values, unit = self.numbers(role), self._unit(role)
        if unit not in ("deg", "rad") and 0 < abs(values).max() < 6.3:
            raise self._unknown_unit(role, "_deg or _rad")  # larger values can only be degrees
        return np.rad2deg(values) if unit == "rad" else values

    def magnitude(self, role: str) -> np.ndarray:
        unit = self._unit(role)
        if unit == "db":
            return 10 ** (np.minimum(self.numbers(role, -np.inf), 1000) / 20)
        values = self.numbers(role)
        if role == "power" and unit != "linear":
            raise self._unknown_unit(role, "_dbi or _linear")
        if (values < 0).any():
            row = int((values < 0).argmax())
            raise self.sheet.cell_error(row, self.found[role], "is negative; end the name in _db")
        return np.sqrt(values) if role == "power" else values

    def _name(self, role: str) -> str:
        return self.sheet.names[self.found[role]]

    def _unit(self, role: str) -> str | None:
        return read_heading(self._name(role)).unit

    def _unknown_unit(self, role: str, endings: str) -> Exception:
        return self.sheet.header_error(
            f"the unit of {quote(self._name(role))} is not known; end its name in {endings}"
        )


def render(theta: np.ndarray, phi: np.ndarray, volts: np.ndarray, frequency: float | None) -> str:
    """The table for components (T * P, 2) with phi varying fastest; levels are from the peak."""
    power = (abs(volts) ** 2).sum(axis=1)
    level = 10 * np.log10(power / (power.max() or 1) + 1e-30)
    angles = np.repeat(theta, len(phi)), np.tile(phi, len(theta))
    table = np.column_stack([*np.round(angles, 10), volts.view(float), level.round(4)]) + 0.0
    name, value = ("", "") if frequency is None else (",frequency_hz", f",{frequency:.15g}")
    rows = [",".join(map(repr, row)) + value for row in table.tolist()]
    return "\n".join([HEADER + name, *rows]) + "\n"
