"""The published correlations. Evaluation, ranking, the command and the docs all read this table.

A limit with a reason is drp's own, for a source whose range is unknown. It marks where the
formula cannot hold; it does not say that the formula holds within it.
"""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable

import numpy as np

from drp.errors import InputError
from drp.rockphysics._arrays import Array
from drp.rockphysics._correlation import Correlation, Limit, Status
from drp.rockphysics._quantities import QUANTITIES

MPSI = 6.894757
"""One Mpsi in GPa, and one kpsi in MPa."""

SOFT_ROCK = 15.0
"""The static modulus in GPa at which Wang and Nur (2000) divide soft rock from hard."""

RICKMAN_YOUNG = (1 * MPSI, 8 * MPSI)
RICKMAN_POISSON = (0.15, 0.40)

_PREDICTED = {quantity.symbol: name for name, quantity in QUANTITIES.items()}


def _record(
    name: str,
    formula: str,
    function: Callable[..., Array],
    source: str,
    rock: str,
    status: Status,
    *limits: Limit,
    note: str = "",
) -> Correlation:
    """The formula's left side says what it predicts, and the function's arguments from what."""
    return Correlation(
        name=name,
        predicts=_PREDICTED[formula.split(" = ")[0].removeprefix("log ")],
        inputs=tuple(inspect.signature(function).parameters),
        formula=formula,
        rock=rock,
        source=source,
        status=status,
        note=note,
        _function=function,
        _limits=limits,
    )


def _morales(name: str, intercept: float, slope: float, porosity: Limit, note: str) -> Correlation:
    psi = MPSI * 1e-6
    return _record(
        name,
        f"log Es = {intercept:g} + {slope:g} log Ed, in psi".replace("-", "−"),
        lambda young_dynamic: psi * 10**intercept * (young_dynamic / psi) ** slope,
        "Morales and Marcinew (1993)",
        "sandstone",
        "unverified",
        porosity,
        note=note,
    )


def rickman(young: tuple[float, float], poisson: tuple[float, float]) -> Correlation:
    """The dynamic brittleness index between these bounds of Ed (GPa) and of Poisson's ratio."""
    (softest, stiffest), (lowest, highest) = young, poisson
    return _record(
        "rickman",
        f"Bd = ½[(Ed − {softest:.4g})/{stiffest - softest:.4g} + "
        f"({highest:.3g} − ν)/{highest - lowest:.3g}]",
        lambda young_dynamic, poisson: (
            (young_dynamic - softest) / (stiffest - softest) / 2
            + (highest - poisson) / (highest - lowest) / 2
        ),
        "Rickman et al. (2008)",
        "shale",
        "confirmed",
        Limit("young_dynamic", softest, stiffest),
        Limit("poisson", lowest, highest),
        note="Beyond its bounds it is not clipped, so it may leave 0–1.",
    )


_ASEF = (Limit("porosity", 0.01, 0.31), Limit("clay", 0, 0.66), Limit("vs", 1.3, 3.3))
_LIMESTONE = Limit("vp", 1.5, 6.65, "water to calcite")
# Najibi's cores are reservoir limestone, of a range that the study does not state.
_FIRM_VP = Limit("vp", 3, 6.65, "firm limestone")
_FIRM_ED = Limit("young_dynamic", 15, 120, "firm limestone, up to dolomite")
_SOFT = Limit("young_static", high=SOFT_ROCK, reason="soft rock")
# At about 4 km/s, Ed is 26 GPa, where Wang and Nur's hard rock begins.
_SOFT_SHALE = Limit("vp", 1.5, 4, "soft rock")
_ASEF_2023, _SHALY = "Asef et al. (2023)", "shale, shaly sandstone"
_NAJIBI, _ASMARI = "Najibi et al. (2012)", "Sarvak and Asmari limestone"
_MECHPRO, _CRYSTALLINE = "MechPro, via Ameen et al. (2009)", "igneous, metamorphic"
_LACY = "sandstone, limestone, shale, dolomite, siltstone"
_HORSRUD, _MOLLAEI = "Horsrud (2001)", "as used by Mollaei et al. (2024)"

# fmt: off
_TABLE = (
    # Shear velocity
    _record("asef_porosity", "Vs = 3.2 − 5.7 φ",
            lambda porosity: 3.2 - 5.7 * porosity,
            _ASEF_2023, _SHALY, "original", *_ASEF),
    _record("asef_porosity_clay", "Vs = 3.5 − 1.8 C − 5.7 φ",
            lambda porosity, clay: 3.5 - 1.8 * clay - 5.7 * porosity,
            _ASEF_2023, _SHALY, "original", *_ASEF),
    _record("asef_combined", "Vs = 3.6 − 6 (φ + C/3)",
            lambda porosity, clay: 3.6 - 6 * (porosity + clay / 3),
            _ASEF_2023, _SHALY, "original", *_ASEF, note="The form that its authors prefer."),
    _record("castagna_limestone", "Vs = −0.05509 Vp² + 1.0168 Vp − 1.0305",
            lambda vp: -0.05509 * vp**2 + 1.0168 * vp - 1.0305,
            "Castagna et al. (1993)", "water-saturated limestone", "unverified", _LIMESTONE),
    _record("eskandari", "Vs = −0.1236 Vp² + 1.612 Vp − 2.3057",
            lambda vp: -0.1236 * vp**2 + 1.612 * vp - 2.3057,
            "Eskandari et al. (2004)", "Iranian carbonate", "unverified",
            Limit("vp", 1.64, 6.52, "zero to peak"), note="Its constant is also seen as 2.0357."),
    _record("brocher", "Vs = 0.7858 − 1.2344 Vp + 0.7949 Vp² − 0.1238 Vp³ + 0.0064 Vp⁴",
            lambda vp: 0.7858 - 1.2344 * vp + 0.7949 * vp**2 - 0.1238 * vp**3 + 0.0064 * vp**4,
            "Brocher (2005)", "crustal rock", "confirmed", Limit("vp", 1.5, 8)),
    _record("mudrock", "Vs = 0.8621 Vp − 1.1724",
            lambda vp: 0.8621 * vp - 1.1724,
            "Castagna et al. (1985)", "water-saturated clastic rock", "confirmed",
            Limit("vp", 1.5, 6.05, "water to quartz")),

    # Static Young's modulus
    _record("king_static", "Es = 1.263 Ed − 29.5",
            lambda young_dynamic: 1.263 * young_dynamic - 29.5,
            "King (1983)", _CRYSTALLINE, "unverified",
            Limit("young_dynamic", low=23.4, reason="Es > 0")),
    _record("van_heerden_10mpa", "Es = 0.097 Ed^1.485",
            lambda young_dynamic: 0.097 * young_dynamic**1.485,
            "Van Heerden (1987)", "14 rock types, at 10 MPa", "confirmed",
            Limit("young_dynamic", 7, 150)),
    _record("van_heerden_40mpa", "Es = 0.152 Ed^1.388",
            lambda young_dynamic: 0.152 * young_dynamic**1.388,
            "Van Heerden (1987)", "14 rock types, at 40 MPa", "unverified",
            Limit("young_dynamic", 7, 150)),
    _record("eissa_kazi_linear", "Es = 0.74 Ed − 0.82",
            lambda young_dynamic: 0.74 * young_dynamic - 0.82,
            "Eissa and Kazi (1988)", "sedimentary", "confirmed",
            Limit("young_dynamic", low=1.11, reason="Es > 0")),
    _record("eissa_kazi_log", "log Es = 0.02 + 0.77 log(ρ Ed)",
            lambda young_dynamic, density: 10**0.02 * (density * young_dynamic) ** 0.77,
            "Eissa and Kazi (1988)", "sedimentary", "unverified",
            note="Its slope is also seen as 0.7."),
    _morales("morales_low_porosity", 2.137, 0.6612, Limit("porosity", 0.10, 0.15),
             "Its slope is confirmed."),
    _morales("morales_mid_porosity", 1.829, 0.6920, Limit("porosity", 0.15, 0.25),
             "Its slope is confirmed."),
    _morales("morales_high_porosity", -0.4575, 0.9402, Limit("porosity", low=0.25),
             "Its slope is also seen as 0.9404."),
    _record("lacy_static", "Es = 0.018 Ed² + 0.422 Ed, in Mpsi",
            lambda young_dynamic: 0.018 * young_dynamic**2 / MPSI + 0.422 * young_dynamic,
            "Lacy (1997)", _LACY, "confirmed",
            Limit("young_dynamic", high=221, reason="Es < Ed")),
    _record("lacy_static_sandstone", "Es = 0.0293 Ed² + 0.4533 Ed, in Mpsi",
            lambda young_dynamic: 0.0293 * young_dynamic**2 / MPSI + 0.4533 * young_dynamic,
            "Lacy (1997)", "sandstone", "confirmed",
            Limit("young_dynamic", high=96, reason="up to quartz")),
    _record("lacy_static_shale", "Es = 0.0428 Ed² + 0.2334 Ed, in Mpsi",
            lambda young_dynamic: 0.0428 * young_dynamic**2 / MPSI + 0.2334 * young_dynamic,
            "Lacy (1997)", "shale", "confirmed",
            Limit("young_dynamic", high=96, reason="up to quartz")),
    _record("wang_hard", "Es = 1.153 Ed − 15.2",
            lambda young_dynamic: 1.153 * young_dynamic - 15.2,
            "Wang and Nur (2000)", "hard rock", "confirmed", Limit("young_static", low=SOFT_ROCK)),
    _record("wang_soft", "Es = 0.414 Ed − 1.059",
            lambda young_dynamic: 0.414 * young_dynamic - 1.059,
            "Wang (2000)", "soft rock", "confirmed", Limit("young_static", high=SOFT_ROCK),
            note="Confirmed to two decimals."),
    _record("horsrud_static", "Es = 0.076 Vp^3.23",
            lambda vp: 0.076 * vp**3.23,
            _HORSRUD, "shale", "confirmed", _SOFT_SHALE),
    _record("lashkaripour", "Es = 0.103 UCS^1.086",
            lambda ucs: 0.103 * ucs**1.086,
            "Lashkaripour (2002)", "mudrock", "unverified", _SOFT),
    _record("ohen", "Es = 0.0158 Ed^2.74, in Mpsi",
            lambda young_dynamic: MPSI * 0.0158 * (young_dynamic / MPSI) ** 2.74,
            "Ohen (2003)", "Gulf of Mexico shale", "confirmed",
            Limit("young_dynamic", high=74.7, reason="Es < Ed"),
            note="Its unit is as Zhang (2019) quotes it."),
    _record("ameen", "Es = 0.541 Ed + 12.852",
            lambda young_dynamic: 0.541 * young_dynamic + 12.852,
            "Ameen et al. (2009)", "Arab-D limestone", "confirmed",
            Limit("young_dynamic", low=28, reason="Es < Ed")),
    _record("mechpro_static", "Es = (0.963 − 2.21 φ) Ed",
            lambda young_dynamic, porosity: (0.963 - 2.21 * porosity) * young_dynamic,
            _MECHPRO, "not stated", "unverified", Limit("porosity", high=0.435, reason="Es > 0"),
            note="φ is the effective porosity. Its constant is also seen as 0.965."),
    _record("najibi_static_ed", "Es = 0.352 Ed^1.149",
            lambda young_dynamic: 0.352 * young_dynamic**1.149,
            _NAJIBI, _ASMARI, "original", _FIRM_ED),
    _record("najibi_static_vp", "Es = 0.169 Vp^3.324",
            lambda vp: 0.169 * vp**3.324,
            "Najibi et al. (2015)", _ASMARI, "unverified", _FIRM_VP),

    # Uniaxial compressive strength
    _record("militzer_stoll", "UCS = 2.45 Vp^1.82",
            lambda vp: 2.45 * vp**1.82,
            "Militzer and Stoll (1973)", "limestone", "confirmed", _LIMESTONE),
    _record("golubev_rabinovich", "log UCS = 0.358 Vp + 0.283",
            lambda vp: 10 ** (0.358 * vp + 0.283),
            "Golubev and Rabinovich (1976)", "limestone", "confirmed", _LIMESTONE,
            note="Confirmed to 1%."),
    _record("king_ucs", "UCS = 4.31 (Ed/10)^1.705",
            lambda young_dynamic: 4.31 * (young_dynamic / 10) ** 1.705,
            "King (1983)", _CRYSTALLINE, "unverified"),
    _record("christaras", "UCS = 9.95 Vp^1.21",
            lambda vp: 9.95 * vp**1.21,
            "Christaras (1997)", "not stated", "unverified",
            note="It is also credited to Kahraman (2001)."),
    _record("lacy_ucs", "UCS = 0.278 Es² + 2.458 Es, from Mpsi to kpsi",
            lambda young_static: 0.278 * young_static**2 / MPSI + 2.458 * young_static,
            "Lacy (1997)", _LACY, "unverified", note="Its units are inferred from its size."),
    _record("bradford", "UCS = 2.28 + 4.1089 Es",
            lambda young_static: 2.28 + 4.1089 * young_static,
            "Bradford et al. (1998)", "soft North Sea sandstone", "confirmed", _SOFT),
    _record("mcnally", "UCS = 1200 exp(−0.036 Δt), with Δt in µs/ft",
            lambda vp: 1200 * np.exp(-0.036 * 304.8 / vp),
            "McNally (1987)", "sandstone", "confirmed",
            Limit("vp", 2, 6.05, "loose sand to quartz")),
    _record("horsrud_ucs_vp", "UCS = 0.77 Vp^2.93",
            lambda vp: 0.77 * vp**2.93,
            _HORSRUD, "shale", "confirmed", _SOFT_SHALE),
    # Below this porosity it passes the strength that horsrud_ucs_vp has at its limit.
    _record("horsrud_ucs_porosity", "UCS = 243.6 φ^−0.96, with φ in per cent",
            lambda porosity: 243.6 * (100 * porosity) ** -0.96,
            _HORSRUD, "shale", "confirmed", Limit("porosity", low=0.06, reason="soft rock")),
    _record("mechpro_ucs", "UCS = 3 + 4.1 Es",
            lambda young_static: 3 + 4.1 * young_static,
            _MECHPRO, "not stated", "unverified", note="It goes with mechpro_static."),
    _record("asef_farrokhrouz", "UCS = 2.94 Es^0.83/φ^0.088",
            lambda young_static, porosity: 2.94 * young_static**0.83 / porosity**0.088,
            "Asef and Farrokhrouz (2010)", "limestone", "unverified",
            note="φ is read as a fraction; in per cent, UCS would be a third lower."),
    _record("najibi_ucs_es", "UCS = 3.4 Es + 3.64",
            lambda young_static: 3.4 * young_static + 3.64,
            _NAJIBI, _ASMARI, "original"),
    _record("najibi_ucs_ed", "UCS = 15.32 (Ed/10)^1.255",
            lambda young_dynamic: 15.32 * (young_dynamic / 10) ** 1.255,
            _NAJIBI, _ASMARI, "original", _FIRM_ED),
    _record("najibi_ucs_vp", "UCS = 6.6 Vp^1.76",
            lambda vp: 6.6 * vp**1.76,
            _NAJIBI, _ASMARI, "original", _FIRM_VP),

    # Tensile strength and brittleness
    _record("tensile_tenth", "σt = 0.1 UCS",
            lambda ucs: 0.1 * ucs,
            f"Rule of thumb, {_MOLLAEI}", "any", "confirmed"),
    rickman(RICKMAN_YOUNG, RICKMAN_POISSON),
    _record("altindag", "Bs = √(UCS σt/2)",
            lambda ucs, tensile_strength: np.sqrt(ucs * tensile_strength / 2),
            "Altindag (2010)", "not stated", "unverified"),
    _record("jarvie", "Bm = quartz/(quartz + carbonate + C)",
            lambda quartz, carbonate, clay: quartz / (quartz + carbonate + clay),
            "Jarvie et al. (2007)", "shale", "confirmed", note="The shares are by volume."),
)
# fmt: on

CORRELATIONS = {record.name: record for record in _TABLE}


def correlations(predicts: str | None = None) -> dict[str, Correlation]:
    """The published correlations by name: all, or those for one quantity.

    Args:
        predicts: "vs", "young_static", "ucs", "tensile_strength", "brittleness_dynamic",
            "brittleness_static" or "brittleness_mineral".

    Returns:
        Each correlation under its name.
    """
    found = {each.name: each for each in _TABLE if predicts in (None, each.predicts)}
    if not found:
        known = ", ".join(dict.fromkeys(each.predicts for each in _TABLE))
        raise InputError(f"No correlation predicts {predicts!r}. Choose from {known}.")
    return found


def correlation(name: str) -> Correlation:
    """One published correlation.

    Args:
        name: A key of `correlations`.

    Returns:
        The correlation, with its formula, units, range and source. Call it on numbers or arrays.

    Examples:
        Brocher's polynomial at 5 km/s is 0.7858 − 6.172 + 19.8725 − 15.475 + 4:

        >>> import drp
        >>> print(f"{drp.correlation('brocher')(vp=5.0):.3f} km/s")
        3.011 km/s
    """
    if not isinstance(name, str) or name not in CORRELATIONS:
        close = difflib.get_close_matches(str(name).lower(), CORRELATIONS, cutoff=0.5)
        guess = f" Did you mean {' or '.join(close)}?" if close else ""
        raise InputError(
            f"There is no correlation {name!r}.{guess} `drp correlations` lists them all."
        )
    return CORRELATIONS[name]
