"""The standard curves of a well: their mnemonics, units and possible values."""

from dataclasses import dataclass

from drp.logs.well import _curve_units as units
from drp.logs.well._curve_units import Unit

Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Standard:
    """One column of `Well.table`.

    Attributes:
        name: The column's name.
        label: What a figure calls it.
        unit: The column's unit, as a figure shows it.
        units: The units that a file may give it in. The first is the column's own.
        possible: Outside this range, in the column's unit, a value is no measurement of rock.
        usual: Where most of a real log's values lie, in each unit that may be inferred.
        mnemonics: The names that it goes by, the most wanted first.
        vague: Further names, which other things go by too. They count only with a fitting unit.
        interpreted: Whether its curves differ in meaning, so that a longer one is no better.
        described: The descriptions that tell it, where the mnemonic does not.
        denied: The descriptions that show a curve to be something else, whatever its mnemonic.
    """

    name: str
    label: str
    unit: str
    units: tuple[Unit, ...]
    possible: Range
    usual: dict[str, Range]
    mnemonics: str
    described: str
    denied: str = ""
    vague: str = ""
    interpreted: bool = False


def _velocities(low: float, high: float) -> dict[str, Range]:
    foot = 1000 * units.FOOT
    return {
        "km/s": (low, high),
        "m/s": (1000 * low, 1000 * high),
        "ft/s": (1e6 / foot * low, 1e6 / foot * high),
        "us/ft": (foot / high, foot / low),
        "us/m": (1000 / high, 1000 / low),
    }


_SLOWNESS = "(interval )?(transit time|travel time|slowness|delta t|velocity)( compensated)?"

STANDARDS = {
    standard.name: standard
    for standard in [
        Standard(
            name="depth",
            label="Depth",
            unit="m",
            units=units.DEPTH,
            possible=(-15_000, 20_000),
            usual={},
            mnemonics="DEPT DEPTH MD DEPTH_MD MEASURED_DEPTH MDEPTH DEPTH_RKB TDEP DEP DPTH DMEA "
            "LOG_DEPTH TIEFE TEUFE PROFONDEUR PROFUNDIDAD PROF DYBDE TVD DEPTH_TVD",
            described="(measured )?depth",
        ),
        Standard(
            name="vp",
            label="Vp",
            unit="km/s",
            units=units.VELOCITY,
            possible=(0.3, 9),
            usual=_velocities(1.4, 7),
            mnemonics="VP DTC DTCO DT DTP DT4P AC DTCOMP DT_COMP DTCM DTCR DT24 DT35 DTLF DTLN DTL "
            "DTBC ACTC ACCO SONIC SON SONI DELT DELTAT P_SONIC VELP VEL_P PVEL P_VELOCITY VCOMP "
            "P_WAVE_VELOCITY VPVEL",
            vague="COMPRESSIONAL PWAVE",
            described=f"(sonic|acoustic|compressional|p)( wave)? {_SLOWNESS}|delta t compressional",
            denied=r"(?!.*\b(comp|p\b)).*\b(shear|s wave|stoneley)\b.*|.*\bvolume\b.*",
        ),
        Standard(
            name="vs",
            label="Vs",
            unit="km/s",
            units=units.VELOCITY,
            possible=(0.05, 5.5),
            usual=_velocities(0.25, 4.2),
            mnemonics="VS DTS DTSM DT4S ACS DTSH DTSHEAR DTSD DTSR DTS_FAST DTSM_FAST DTSF DTSX "
            "DTSY DTS_SLOW DTSM_SLOW S_SONIC VELS VEL_S SVEL S_VELOCITY VSHEAR S_WAVE_VELOCITY",
            vague="SHEAR SWAVE",
            described=f"(shear|s)( wave| sonic)? {_SLOWNESS}|shear|"
            "delta t shear( (upper|lower) dipole)?",
            denied=r"(?!.*\b(shear|s wave)).*\b(compressional|stoneley|volume|section)\b.*",
        ),
        Standard(
            name="density",
            label="Density",
            unit="g/cm³",
            units=units.DENSITY,
            possible=(0.9, 6),
            usual={"g/cm3": (1, 3.5), "kg/m3": (1000, 3500)},
            mnemonics="RHOB RHOZ DEN ZDEN ZDNC DENS DENB RHO8 ROBB BDCM BDCFM SBD2 ALCDLC "
            "HDEN DLDN BDEN RHO BULK_DENSITY",
            described="(density |compensated |formation )?bulk density",
            denied=r"(\w+ )?((mud|fluid|grain|matrix) (density|weight)( .*)?|density correction)",
        ),
        Standard(
            name="neutron",
            label="Neutron porosity",
            unit="v/v",
            units=units.FRACTION,
            # On the limestone scale, salt and anhydrite read a little below zero.
            possible=(-0.15, 1),
            usual={"v/v": (-0.15, 0.8), "%": (0.8, 100)},
            mnemonics="NPHI TNPH NPOR NEU CNC CNCF NPHI_LS NPHI_LIM NPLS NPRL TNPL HTNP APLC CNL "
            "CNLS CNPOR PHIN NPHL NPHS NPSS NPHI_SS CNSS NCNPL NEUTRON_POROSITY",
            vague="CN NEUT",
            described="(thermal |compensated )?neutron porosity( limestone| sandstone)?",
        ),
        Standard(
            name="caliper",
            label="Caliper",
            unit="in",
            units=units.DIAMETER,
            possible=(1, 60),
            usual={"in": (2.5, 40), "cm": (14, 70), "mm": (70, 800)},
            mnemonics="CALI CAL HCAL CALS CALX CALD CLDC LCAL DLCL CALY ACCL CALIP",
            vague="C1 C13 C2 C24 HD",
            described="(density |borehole )?caliper",
        ),
        Standard(
            name="gamma",
            label="Gamma ray",
            unit="API",
            units=units.GAMMA,
            possible=(0, 5000),
            usual={"API": (0, 400)},
            mnemonics="GR GRC ECGR GR_EDTC HGR EHGR SGR HSGR GRGC GRD GRR GRS GR_ARC GRAFM SGRC "
            "GAM GAMN GSGR IDGR GAMMA_RAY",
            described="(total |natural )?gamma ray",
        ),
        Standard(
            name="porosity",
            label="Porosity",
            unit="v/v",
            units=units.FRACTION,
            possible=(0, 1),
            usual={"v/v": (-0.1, 0.6), "%": (0.6, 70)},
            mnemonics="PHIT PHIF PORT TPOR TOTAL_POROSITY PHI POR PORO PHIE EPOR PIGE PIGN "
            "EFFECTIVE_POROSITY TCMR MPHS PHIND PHIX CPOR PHID DPHI DPHZ DPOR PORD DPHI_LIM",
            vague="PORE",
            interpreted=True,
            described="(total|effective) porosity|porosity (total|effective)",
        ),
        Standard(
            name="water_saturation",
            label="Water saturation",
            unit="v/v",
            units=units.FRACTION,
            possible=(0, 1),
            usual={"v/v": (0, 1.5), "%": (1.5, 100)},
            mnemonics="SW SWT SWE SUWI SW_AR SWA",
            interpreted=True,
            described="(total |effective )?water saturation",
        ),
        Standard(
            name="shale",
            label="Shale volume",
            unit="v/v",
            units=units.FRACTION,
            possible=(0, 1),
            usual={"v/v": (0, 1.2), "%": (1.2, 100)},
            mnemonics="VSH VSHALE VSHL VSH_GR SHALE_VOLUME VCL VCLAY VWCL VCL_GR CLAY_VOLUME CLAY",
            interpreted=True,
            described="(shale|clay) (volume|fraction)|volume of (shale|clay)",
        ),
        Standard(
            name="permeability",
            label="Permeability",
            unit="mD",
            units=units.PERMEABILITY,
            possible=(0, 2e5),
            usual={"mD": (0, 1e5), "D": (0, 20)},
            mnemonics="KLOGH PERM KLOG PERMH KINT KTIM KSDR KAIR CKHG CKHL",
            vague="K KH",
            interpreted=True,
            described="(horizontal )?permeability",
        ),
        Standard(
            name="resistivity",
            label="Resistivity",
            unit="ohm·m",
            units=units.RESISTIVITY,
            possible=(1e-3, 1e6),
            usual={"ohm.m": (0.05, 1e5)},
            mnemonics="RT RDEP RD RESD RDEEP ILD RILD LLD RLLD HLLD RLA5 AT90 AHT90 AF90 AO90 RT90 "
            "M2R9 M2RX IDPH HDRS IDID P40H DEEP_RESISTIVITY",
            vague="RES",
            described="(deep|true)( induction| laterolog)? resistivity|deep induction",
        ),
        Standard(
            name="photoelectric",
            label="Photoelectric factor",
            unit="b/e",
            units=units.PHOTOELECTRIC,
            # Barite in the mud reads up to 267.
            possible=(0, 300),
            usual={"b/e": (0.1, 30)},
            mnemonics="PEF PEFZ PE PEF8 PEFL PDPE DLPE",
            described="photo ?electric (factor|effect)",
        ),
        Standard(
            name="temperature",
            label="Temperature",
            unit="°C",
            units=units.TEMPERATURE,
            possible=(-60, 550),
            usual={},
            mnemonics="TEMP FTEMP FTEM TEMPF TEMPC GTEM",
            described="formation temperature",
        ),
    ]
}
