"""One known cell, written down in the many ways that laboratories' programs do. Each seed gives one layout."""

import io
import random
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

AREA_CM2, TEMPERATURE_C, IRRADIANCE_W_M2 = 0.25, 40.0, 1000.0
_THERMAL_V = 1.6 * 8.617333e-5 * (273.15 + TEMPERATURE_C)
_PHOTOCURRENT_A, _VOC_V, _SERIES_OHM, _SHUNT_OHM = 5.2e-3, 1.05, 14.0, 9e3

VOLTS = {"V": 1.0, "mV": 1e3}
AMPERES = {"A": 1.0, "mA": 1e3, "µA": 1e6, "mA/cm2": 1e3 / AREA_CM2, "A/cm2": 1 / AREA_CM2, "A/m2": 1e4 / AREA_CM2}
Rows = list[list[object]]


def current_at(voltage, lit):
    junction = np.linspace(-0.6, 1.25, 4000)
    diode = _PHOTOCURRENT_A * np.expm1(junction / _THERMAL_V) / np.expm1(_VOC_V / _THERMAL_V)
    current = _PHOTOCURRENT_A * lit - diode - junction / _SHUNT_OHM
    return np.interp(voltage, junction - current * _SERIES_OHM, current)


_FINE_V = np.linspace(0, 1.1, 2201)
ISC_A = float(current_at(0.0, True))
VOC_V = float(np.interp(0.0, -current_at(_FINE_V, True), _FINE_V))
PMP_W = float((_FINE_V * current_at(_FINE_V, True)).max())
EFFICIENCY = PMP_W / (AREA_CM2 * IRRADIANCE_W_M2 * 1e-4)


@dataclass
class Layout:
    """What a reader should find. A condition is None where the files do not state it."""

    path: Path
    kinds: list[str]
    area_cm2: float | None
    temperature_C: float | None
    irradiance_W_m2: float | None
    traits: list[str] = field(default_factory=list)


class _Writer:
    def __init__(self, seed):
        self.random, self.noise, self.traits = random.Random(seed), np.random.default_rng(seed), []
        pick, maybe = self.pick, self.maybe
        self.arrangement = pick(
            "one", "one", "one", "shared voltage", "pairs", "blocks", "sisters", "id column", "dump"
        )
        self.kinds = ["light"] if self.arrangement in ("one", "dump") else pick(*_KINDS)
        self.volts, self.amperes = pick("V", "V", "V", "mV"), pick(*AMPERES, "mA/cm2", "mA/cm2", "A", "mA")
        self.headings = pick("with units", "with units", "with units", "units below", "no units", "no units", "none")
        self.signs = pick((1, 1), (1, -1), (1, -1), (-1, 1), (-1, -1))
        self.extra = pick("", "", "", "power", "ramp", "twin", "time", "lux", "monitor")
        self.results = pick("", "above", "above", "below", "table", "under the headings")
        self.area, self.temperature, self.irradiance = maybe("area", 0.8), maybe("T", 0.7), maybe("irradiance", 0.6)
        self.container = pick(*["text"] * 10, "zip", "xlsx", "ods")
        self.uneven, self.falling, self.total = maybe("uneven", 0.25), maybe("falling", 0.3), maybe("total", 0.15)
        if self.arrangement == "dump":
            self.volts, self.amperes, self.container = "V", "A", "text"
            self.area = self.temperature = self.irradiance = False
        elif self.headings in ("no units", "none") and self.amperes not in ("A", "mA/cm2"):
            # Nobody could know a rare unit that is written nowhere, so such a file states its results.
            self.results, self.area = self.results or "above", True
        density = "/" in self.amperes
        self.names = self.random.choice(_DENSITY_NAMES if density and maybe("named J", 0.85) else _CURRENT_NAMES)
        self.form = self.random.choice(("{} ({})", "{} [{}]", "{}/{}", "{}_{}"))

    def pick(self, *choices):
        self.traits.append(str(choice := self.random.choice(choices)))
        return choice

    def maybe(self, trait, share):
        self.traits += [trait] * (chosen := self.random.random() < share)
        return chosen

    def points(self, kind, shared=None):
        voltage = shared if shared is not None else np.linspace(-0.2, 1.15, self.random.choice((28, 46, 91)))
        if shared is None:
            voltage = (voltage + self.uneven * self.noise.normal(0, 0.004, len(voltage)))[:: -1 if self.falling else 1]
        return voltage, current_at(voltage, kind == "light") + self.noise.normal(0, 2e-6, len(voltage))

    def columns(self, voltage, current, label=""):
        """Each with its name, its unit and its numbers."""
        signed = self.signs[0] * voltage, self.signs[1] * current
        count = np.arange(len(voltage))
        other = "mA" if "/" in self.amperes else "mA/cm2"
        own = [
            (self.names[0], self.volts, signed[0] * VOLTS[self.volts]),
            (f"{self.names[1]} {label}".strip(), self.amperes, signed[1] * AMPERES[self.amperes]),
        ]
        extra = {
            "power": (self.random.choice(("Power", "P", "Output")), "mW", 1e3 * signed[0] * signed[1]),
            "ramp": ("Control", "V", 5 + 0.04 * count),
            "twin": (f"{'I' if other == 'mA' else 'J'} {label}".strip(), other, signed[1] * AMPERES[other]),
            "time": ("Time", "s", 3 + 0.21 * count),
            "lux": ("Illuminance", "lux", 1.1e5 + self.noise.normal(0, 90, len(count))),
            "monitor": ("Reference current", "mA", 51 + self.noise.normal(0, 0.02, len(count))),
        }
        return [*own, extra[self.extra]] if self.extra else own

    def table(self, columns, labels=None):
        names, units, numbers = zip(*columns, strict=True)
        head = {
            "with units": [list(map(self.form.format, names, units))],
            "units below": [list(names), list(units)],
            "no units": [list(names)],
            "none": [],
        }[self.headings]
        body = [[float(f"{value:.6g}") for value in row] for row in zip(*numbers, strict=True)]
        if self.total and not labels:
            labels, body = ["x"] * len(body) + ["Total"], [*body, [float(f"{sum(one):.6g}") for one in numbers]]
        if labels:
            head = [["" if index else "Sample", *row] for index, row in enumerate(head)]
            body = [[label, *row] for label, row in zip(labels, body, strict=True)]
        return head, body

    def conditions(self):
        choose, rows = self.random.choice, []
        if self.area:
            rows += [choose(_AREAS), *self.random.sample(_DECOY_AREAS, choose((0, 0, 1, 2)))]
        if self.temperature:
            rows += [choose(_TEMPERATURES), *self.random.sample(_DECOY_TEMPERATURES, choose((0, 0, 1, 2)))]
        rows += [choose(_IRRADIANCES)] * self.irradiance + self.random.sample(_SETTINGS, choose((0, 2, 4)))
        self.random.shuffle(rows)
        return self.stated(rows)

    def stated(self, figures):
        style = self.random.choice(("cells", "colon", "equals", "unit after"))
        named = [(f"{name} ({unit})" if unit else name, value) for name, unit, value in figures]
        return {
            "cells": [[name, value] for name, value in named],
            "colon": [[f"{name}: {value}"] for name, value in named],
            "equals": [[f"# {name} = {value} {unit}".strip()] for name, unit, value in figures],
            "unit after": [[f"{name}:", value, unit] for name, unit, value in figures],
        }[style]

    def figures(self):
        jsc = ("Jsc", "mA/cm2", round(1e3 * ISC_A / AREA_CM2, 2))
        efficiency = (self.random.choice(("PCE", "Efficiency", "Eff")), "%", round(100 * EFFICIENCY, 2))
        current = self.random.choice(([jsc], [jsc, efficiency], [("Isc", "mA", round(1e3 * ISC_A, 3))], [efficiency]))
        return [("Voc", "V", round(VOC_V, 3)), *current, ("FF", "%", round(100 * PMP_W / ISC_A / VOC_V, 1))]

    def with_results(self, head, body, lit):
        figures = self.figures()
        names = [f"{name} ({unit})" for name, unit, _ in figures]
        return {
            "": [*head, *body],
            "above": [*self.stated(figures), [], *head, *body],
            "below": [*head, *body, [], *self.stated(figures)],
            "table": [names, [value for _, _, value in figures], [], *(head or [["Data"]]), *body],
            "under the headings": [*head, *([name, one[2]] for name, one in zip(names, figures, strict=True)), *body],
        }[self.results if lit else ""]

    def files(self):
        """The rows of each file, by its name."""
        labels = [f"{kind} {number}" for number, kind in enumerate(self.kinds, 1)]
        curves = [self.points(kind) for kind in self.kinds]
        if self.arrangement == "dump":
            elements = [self.signs[0] * curves[0][0], self.signs[1] * curves[0][1], 9.91e37, 80.0, 21508.0]
            elements[3] += 0.06 * np.arange(len(curves[0][0]))
            numbers = np.column_stack(np.broadcast_arrays(*elements[: self.pick(2, 4, 5)])).ravel()
            return {"reply": [[",".join(f"{number:+.6E}" for number in numbers)]]}
        if self.arrangement in ("one", "blocks", "sisters"):
            blocks = [
                self.with_results(*self.table(self.columns(*curve)), kind == "light")
                for kind, curve in zip(self.kinds, curves, strict=True)
            ]
            if self.arrangement == "blocks":
                titled = (row for label, block in zip(labels, blocks, strict=True) for row in ([], [label], *block))
                return {"cell": [*self.conditions(), *titled]}
            return {f"cell{n}_{self.kinds[n]}": [*self.conditions(), *block] for n, block in enumerate(blocks)}
        curves = [self.points(kind, curves[0][0]) for kind in self.kinds]
        if self.arrangement == "id column":
            ids = [label for label in labels for _ in curves[0][0]]
            table = self.table(self.columns(*np.concatenate(curves, axis=1)), ids)
        else:
            groups = [self.columns(*curve, label) for curve, label in zip(curves, labels, strict=True)]
            skip = self.arrangement == "shared voltage"
            table = self.table([column for n, group in enumerate(groups) for column in group[skip and n > 0 :]])
        return {"cell": [*self.conditions(), *self.with_results(*table, True)]}

    def encoded(self, rows):
        if self.container in ("xlsx", "ods"):
            return _xlsx(rows) if self.container == "xlsx" else _ods(rows)
        separator, mark, encoding, newline = self.dialect
        lines = (separator.join(str(c).replace(".", mark) if isinstance(c, float) else c for c in row) for row in rows)
        return newline.join(lines).encode(encoding)


_KINDS = (["light", "light"], ["dark", "light"], ["light", "dark"], ["light", "light", "dark"])
_CURRENT_NAMES = (("Voltage", "Current"), ("V", "I"), ("U", "I"), ("Spannung", "Strom"), ("Bias", "Imeas"))
_DENSITY_NAMES = (("Voltage", "Current density"), ("V", "J"), ("U", "j"), ("Potential", "J"))
_AREAS = (
    *(("Area", "cm2", 0.25), ("Cell area", "mm²", 25.0), ("Active area", "cm^2", 0.25), ("Size", "cm²", 0.25)),
    *(("Pixel size", "mm2", 25.0), ("Mask", "cm2", 0.25), ("Fläche", "cm²", 0.25), ("Device area", "", 0.25)),
)
_DECOY_AREAS = (("Beam area", "cm2", 25.0), ("Reference cell area", "cm2", 4.0), ("Substrate size", "cm2", 6.25))
_TEMPERATURES = (("Temperature", "°C", 40.0), ("Cell temperature", "K", 313.15), ("T_sample", "degC", 40.0))
_DECOY_TEMPERATURES = (
    *(("Chiller temperature", "°C", 15.0), ("Room temperature", "°C", 21.5), ("Annealing temperature", "°C", 100.0)),
    *(("Hotplate", "°C", 45.0), ("Lamp temperature", "K", 5800.0)),
)
_IRRADIANCES = (("Irradiance", "W/m2", 1000.0), ("Light intensity", "mW/cm²", 100.0), ("Intensity", "suns", 1.0))
_SETTINGS = (
    *(("Step size", "mV", 20.0), ("Start voltage", "V", -0.2), ("Compliance", "mA", 100.0), ("NPLC", "", 1.0)),
    *(("Delay", "ms", 50.0), ("Thickness", "nm", 450.0), ("Humidity", "%", 35.0), ("Scan rate", "mV/s", 100.0)),
)


def write_layout(seed: int, folder: Path) -> Layout:
    """Into an empty folder."""
    writer = _Writer(seed)
    marks = writer.pick((",", "."), ("\t", "."), ("\t", ","), (";", ","), (";", "."), ("   ", "."))
    writer.dialect = (*marks, writer.pick("utf-8", "utf-8-sig", "cp1252", "utf-16"), writer.pick("\n", "\r\n"))
    suffix = writer.container if writer.container in ("xlsx", "ods") else "txt"
    files = {f"{name}.{suffix}": writer.encoded(rows) for name, rows in writer.files().items()}
    if writer.container == "zip":
        files = {"day.zip": _zipped({f"day/{name}": data for name, data in files.items()})}
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return Layout(
        folder if len(files) > 1 else folder / next(iter(files)),
        writer.kinds,
        AREA_CM2 if writer.area else None,
        TEMPERATURE_C if writer.temperature else None,
        IRRADIANCE_W_M2 if writer.irradiance else None,
        writer.traits,
    )


def _zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def _xlsx(rows):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _ods(rows):
    def cell(value):
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{''.join(map(cell, row or ['']))}</table:table-row>" for row in rows)
    page = f'<office:body><office:spreadsheet><table:table table:name="Data">{body}</table:table></office:spreadsheet>'
    content = f"<office:document-content {spaces}>{page}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return _zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})
