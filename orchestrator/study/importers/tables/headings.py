"""What a heading says: a label, a unit, and the part that its column plays.

A keyword is a whole heading. `Soil` is one; `Soil density` and `Weight [kN/m³]` are none.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from orchestrator.study.importers.tables.numbers import FOOTNOTE_MARK
from orchestrator.study.importers.tables.sheet import keyword
from orchestrator.study.importers.tables.units import UNIT, is_unit, standard


def keywords(**roles: str) -> dict[str, str]:
    """Each word with its role, from each role's words."""
    return {keyword(word): role for role, words in roles.items() for word in words.split()}


ENDS = keywords(
    lower="lower min minimum low from von lower_bound lower_limit lower_value min_value lb "
    "untere_grenze untergrenze unterer_wert unten minimal",
    upper="upper max maximum high to bis upper_bound upper_limit upper_value max_value ub "
    "obere_grenze obergrenze oberer_wert oben maximal",
)
SPREADS = keywords(
    std="std sd stdev std_dev st_dev s_d standard_deviation standardabweichung stabw "
    "std_abw stdabw",
    cov="cov c_o_v coefficient_of_variation variationskoeffizient varkoeff var_koeff",
)
MEANS = keywords(mean="mean mean_value average avg mittel mittelwert erwartungswert")
# Columns that hold no values. Where a table lacks a `source`, a `site` stands in for it; where
# it lacks a `layer`, a `soil_type`, or else a `name`.
LABELS = keywords(
    source="source sources information_source data_source source_of_information quelle quellen "
    "datenquelle informationsquelle herkunft",
    layer="layer layers soil soil_layer layer_name layer_no layer_number layer_id soil_name "
    "stratum strata soil_unit geological_unit geotechnical_unit schicht schichten boden "
    "bodenschicht baugrundschicht schicht_nr schichtnummer schichtname schichtbezeichnung "
    "homogenbereich",
    soil_type="soil_type type_of_soil material formation lithology geology rock rock_type "
    "bodenart gestein geologie",
    name="name bezeichnung benennung",
    site="borehole boreholes borehole_no borehole_id bh boring trial_pit sample sample_no "
    "sample_id specimen test test_no test_id bohrung aufschluss schurf probe probe_nr "
    "probennummer versuch versuch_nr",
    description="description soil_description beschreibung bodenbeschreibung",
    note="note notes comment comments remark remarks bemerkung bemerkungen anmerkung anmerkungen "
    "hinweis hinweise kommentar method test_type methode verfahren date datum author bearbeiter "
    "page seite year jahr reference ref literatur",
    grade="consistency quality colour color uscs classification group soil_group konsistenz "
    "lagerung lagerungsdichte farbe bodengruppe bodenklasse frostempfindlichkeit",
    counter="no nr number nummer lfd_nr pos id item",
    unit="unit units einheit einheiten dimension",
    weight="weight source_weight gewichtung",
)
DEPTH = re.compile(
    r"(layer_|sample_|schicht|entnahme)?(depth|tiefe|teufe)(_range|nbereich|nlage|_bgl|_u_gok|_m)?"
    r"|depth_(to_|of_)?(top|base|bottom)|(top|base|bottom)(_depth|_level)?|elevation"
    r"|(schicht)?(ober|unter)kante|ok|uk"
)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^\[\]()]*)\)")
# Without brackets, a single letter is an index as in `E s`, and no unit.
_BARE_UNIT = re.compile(rf"(.+?)(?:(?:,| in| ?/)? (?!\w$)({UNIT})| in ({UNIT})| ?([°%]))")


@dataclass(frozen=True)
class Heading:
    label: str
    unit: str = ""
    remark: str = ""  # in brackets, and no unit
    with_unit: str = ""  # the label as typed, where its unit has no brackets

    @staticmethod
    @lru_cache(maxsize=4096)
    def of(text: str) -> "Heading":
        """`E [MPa]`, `E (MPa)`, `E in MPa` or `phi (peak) [°]`."""
        text = re.sub(FOOTNOTE_MARK + r"(?= [\[(]|$)(?<![²³]\))", "", text[:200].removeprefix("# "))
        unit, remarks = "", []
        for square, round_ in _BRACKETS.findall(text):
            inner = (square or round_).strip()
            no_word = is_unit(inner) or "/" in inner or not standard(inner)
            if not unit and (no_word or square) and keyword(inner) not in ENDS:
                unit = inner
            else:
                remarks.append(inner)
        label, with_unit = " ".join(_BRACKETS.sub(" ", text).split()), ""
        if not unit and not is_unit(label) and (bare := _BARE_UNIT.fullmatch(label)):
            with_unit, (label, unit) = label, filter(None, bare.groups())
        return Heading(label, unit if standard(unit) else "", " ".join(remarks), with_unit)

    @property
    def key(self) -> str:
        return keyword(self.label)

    @property
    def role(self) -> str:
        """Its entry in `LABELS`, or "". A heading with a unit is that of a quantity."""
        role = "counter" if self.label == "#" else LABELS.get(self.key, "")
        if len(parts := re.split(" ?[/&] ?", self.label)) > 1:  # `Schicht / Bodenart`
            roles = [LABELS.get(keyword(part), "") for part in parts]
            role = role or (roles[0] if all(roles) else "")
        has_unit = is_unit(self.unit) and not (role == "weight" and standard(self.unit) == "%")
        return "" if has_unit else role
