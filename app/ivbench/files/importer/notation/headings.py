"""What a column's heading says: its quantity, its unit, and which curve it belongs to."""

import re
from functools import lru_cache
from typing import NamedTuple

from ivbench.files.importer.notation.numerals import is_number
from ivbench.files.importer.notation.units import Unit, parse_unit, plain

CURRENTS = ("current", "density")


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_HEATED = "cell|mod|module|sample|dut|stage|chuck|amb"
_WORDS = {
    "density": _any_of("density densit[ée] densidad densità stromdichte currentdensity 电流密度 電流密度"),
    "current": _any_of(
        r"(photo|dark)?currents? curr? \w*strom(st(ä|ae?)rke)? courant intensit[ée] corriente corrente stroom "
        "amps? amperes? ток 电流 電流"
    ),
    "voltage": _any_of(
        r"volt(age|s)? voltages potential potentiel potencial bias \w*spannung tensi[oó]ne? tens[ãa]o voltaje "
        "spanning ewe ecell напряжение 电压 電圧"
    ),
    "temperature": _any_of(rf"\w*temp[eé]ratur[ea]? temp t({_HEATED}) 温度"),
    "irradiance": _any_of("irradiance irradiation insolation einstrahlung bestrahlungsstärke [ée]clairement suns poa"),
    "time": _any_of("time timestamp zeit temps tiempo seconds date datum"),
    "area": _any_of("area fl(ä|ae)che surface"),
}
_SYMBOLS = {"v": "voltage", "u": "voltage", "i": "current", "j": "density"}
_CURVE = _any_of(
    "curve id cell pixel px sample device dut sweep scan cycle repeat direction label name run trace channel "
    "module serial kind condition step var kurve zelle probe courbe cellule file"
)
_OTHER = _any_of(
    "[vu]oc [ij]sc [vuij]mpp? [vuij]max oc sc mpp? power leistung puissance resistance conductance capacitance "
    "efficiency pce ff range limit compliance monitor log ln lg index point pt status charge digits fit fitted "
    "model residual dv eff eta"
)
# These head another quantity only if nothing else does: "Load voltage" is a voltage.
_OTHER_ALONE = _any_of(
    "lux illuminance luminance humidity wavelength lambda λ frequency load rload [ei]?qe ipce transmittance "
    "reflectance absorbance"
)
_OTHER_PHRASE = re.compile(r"(?:open|short).circuit|d[ij]\s*/\s*d[vu]", re.IGNORECASE)
_POWER = re.compile(r"p(?:ow|wr|out|el)?|watts?|[ij] ?[*x×·] ?[vu]|[vu] ?[*x×·] ?[ij]", re.IGNORECASE)
_UNCERTAIN = _any_of(r"sigma σ std stdev stddev sd err error unc uncert\w* fehler unsicherheit incertitude δ delta")
_MEASURED = _any_of("meas measured measure sense sensed read reading actual ist gemessen mesur[ée]e?")
_SET = _any_of(
    "set setpoint source sourced src applied app control ctrl programmed target command nominal soll consigne "
    "ramp dac raw abs"
)
_KNOWN_TAIL = (
    r"dark|light|illum|photo|meas(?:ured)?|set|app|src|sense|cell|out|ext|tot|fwd|rev|forward|reverse|bias|raw|err"
)
_GLUED = re.compile(rf"([vuij])({_KNOWN_TAIL}|[fmd])|({_KNOWN_TAIL}|anode|cathode|drain|[abd])([vij])")
_TOKEN = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+")
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}")
_BEFORE_UNIT = re.compile(r"\s(?:in|en)\s|[/_,:\s-]")
# "U_V" is a voltage in volts, and not the microvolt.
_NOT_A_BARE_UNIT = re.compile(r"[vcfksh]|[a-z]f|min|mm|[ap]v|[a-z][ _.][av]", re.IGNORECASE)
_SETTING = re.compile(r"[-+]?\d[\d.,]* ?([^\d\s(\[][^(\[]*)")
_GLUED_UNIT = re.compile(r"^([vuij]|voltage|current)(mv|[muμn]a)$", re.IGNORECASE)
_LONGEST_HEADING = 200


class Heading(NamedTuple):
    """role: voltage, current, density, temperature, irradiance, area, time, curve, other, or "" if unknown.

    rank: among columns of one role, measured values (1) come before plain (0) and programmed ones (-1).
    uncertain: the column is the standard deviation of another.
    """

    role: str = ""
    unit: Unit | None = None
    label: str = ""
    rank: int = 0
    uncertain: bool = False


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = plain(text[:_LONGEST_HEADING]).strip("#%;!'\" \t") or text.strip()
    if is_number(text):
        return Heading(label=text)
    if (setting := _SETTING.fullmatch(text)) and parse_unit(setting[1]):
        return Heading("curve", label=text)
    text = _GLUED_UNIT.sub(r"\1 (\2)", text)
    name, unit, explicit = _split_unit(text)
    heading = _from_name(name)
    if unit is None:
        return heading
    if unit.quantity == "share" and heading.uncertain:
        return heading._replace(unit=unit)
    if heading.role == unit.quantity or (heading.role == "current" and unit.quantity == "density"):
        return heading._replace(role=unit.quantity, unit=unit)
    if not explicit and (heading.role or name) and name.lower() not in ("t", "e", "g"):
        # "Pixel A" and "Voltage_C" end in a label, not a unit.
        return _from_name(text)
    is_power = unit.quantity == "irradiance" and name.lower()[:1] == "p" and name.lower() not in ("pin", "poa")
    if heading.role == "other" or unit.quantity in ("other", "share", "power") or is_power:
        return Heading("other", unit)
    label = name if heading.role in ("", "curve") else heading.label
    return heading._replace(role=unit.quantity, unit=unit, label="" if name.lower() in ("t", "e", "g") else label)


def parse_headings(names: list[str]) -> list[Heading]:
    """A row of headings. Beside "I_b", the last letter of "I_a" is a label and not the ampere."""
    lettered = {match[1] for name in names if (match := re.fullmatch(r"(.+[ _-]|)[bB]", name))}
    headings = [_from_name(name) if name and name[:-1] in lettered else parse_heading(name) for name in names]
    # "Vpanel" and "Ipanel" are known by their common ending.
    tails = {name[1:] for name in names if name[:1] in "VU"} & {name[1:] for name in names if name[:1] in "IJ"}
    headings = [
        parse_heading(f"{name[0]} {name[1:]}") if not one.role and name[1:] in tails - {""} else one
        for name, one in zip(names, headings, strict=True)
    ]
    # "u(V)" is a voltage in volts, unless there is another voltage whose uncertainty it can be.
    doubtful = [bool(re.fullmatch(r"u[_(]V\)?", name)) for name in names]
    if any(heading.role == "voltage" and not doubt for heading, doubt in zip(headings, doubtful, strict=True)):
        return [
            Heading("voltage", uncertain=True) if doubt else one for one, doubt in zip(headings, doubtful, strict=True)
        ]
    return headings


def _split_unit(text: str) -> tuple[str, Unit | None, bool]:
    """The name without its unit, the unit, and whether it can be nothing but a unit."""
    for match in reversed(list(_BRACKETS.finditer(text))):
        if (unit := parse_unit(match[match.lastindex or 0])) and not re.fullmatch("[sσ]", text[: match.start()]):
            return f"{text[: match.start()].strip()} {text[match.end() :].strip()}".strip(), unit, True
    if not _NOT_A_BARE_UNIT.fullmatch(text) and (unit := parse_unit(text)):
        return "", unit, text.lower() != "a"
    for match in _BEFORE_UNIT.finditer(text):
        name, tail = text[: match.start()].strip(" ,_"), text[match.end() :].strip()
        # "V_oc" is not in °C.
        is_one_symbol = name.lower() in ("s", "sigma", "std", "err") or _OTHER.fullmatch(f"{name}{tail}".lower())
        if name and not is_one_symbol and (unit := parse_unit(tail)):
            return name, unit, len(tail) > 1 or match[0].strip() in ("/", "in", "en")
    return text, None, False


def _from_name(name: str) -> Heading:
    tokens = _tokens(name)
    words = [word for word, _, _ in tokens]
    if any(map(_OTHER.fullmatch, words)) or _POWER.fullmatch(name) or _OTHER_PHRASE.search(name):
        return Heading("other")
    rank = 1 if any(map(_MEASURED.fullmatch, words)) else -1 if "|" in name or any(map(_SET.fullmatch, words)) else 0
    uncertain = "±" in name or any(map(_UNCERTAIN.fullmatch, words))
    if len(words) > 1 and words[0] in ("s", "u", "d") and (words[1] in _SYMBOLS or _role_of_word(words[1])):
        uncertain, tokens = True, tokens[1:]
    # Brackets that hold no known unit, as in "I (a.u.)", count only if the rest says nothing.
    role, used = _find_role([token for token in tokens if "(" not in name[: token[1]]])
    if not role:
        role, used = _find_role(tokens)
    # A small t, as in "t_sample", is a time.
    if not role and name.startswith("T") and re.fullmatch(f"t ({_HEATED})", " ".join(words)):
        role, used = "temperature", list(tokens)
    if not role and any(map(_OTHER_ALONE.fullmatch, words)):
        return Heading("other")
    if not role and any(map(_CURVE.fullmatch, words)):
        role = "curve"
    used += [token for token in tokens if any(p.fullmatch(token[0]) for p in (_MEASURED, _SET, _UNCERTAIN))]
    label = "".join(letter for at, letter in enumerate(name) if not any(start <= at < end for _, start, end in used))
    return Heading(role, None, " ".join(re.sub(r"[()\[\]]", " ", label).strip(" _-.:,/<>|").split()), rank, uncertain)


_Token = tuple[str, int, int]


def _tokens(name: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(name):
        word, (start, end) = match[0].lower(), match.span()
        if word != "id" and (glued := _GLUED.fullmatch(word)):
            cut = len(glued[1] or glued[3])
            tokens += [(word[:cut], start, start + cut), (word[cut:], start + cut, end)]
        else:
            tokens.append((word, start, end))
    return tokens


def _role_of_word(word: str) -> str:
    return next((role for role, pattern in _WORDS.items() if pattern.fullmatch(word)), "")


def _find_role(tokens: list[_Token]) -> tuple[str, list[_Token]]:
    """Words count before symbols. Of several symbols the last counts, as in "I-V of cell 3: J"."""
    named = [token for token in tokens if _role_of_word(token[0])]
    symbols = [token for token in tokens if token[0] in _SYMBOLS]
    if roles := {_role_of_word(word) for word, _, _ in named}:
        role = next(role for role in _WORDS if role in roles)
        return role, named + [token for token in symbols if _SYMBOLS[token[0]] == role]
    if symbols:
        symbol = symbols[0] if symbols[0] is tokens[0] and len(tokens) == 2 else symbols[-1]
        return _SYMBOLS[symbol[0]], [symbol]
    if [word for word, _, _ in tokens] == ["e"]:
        return "voltage", tokens
    return "", []


def names_a_curve(cells: list[str]) -> bool:
    """Whether a row of cells could head an I-V table."""
    roles = [parse_heading(cell).role for cell in cells if cell]
    return len(roles) > 1 and any(role in ("voltage", *CURRENTS) for role in roles)
