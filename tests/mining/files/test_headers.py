import pytest

from geostat.mining.files.headers import split_unit, with_role

ROLES = ("hole", "x", "y", "z", "from", "to", "at", "azimuth", "dip", "lithology")


@pytest.mark.parametrize(
    "headers",
    [
        "Sondeo;Este;Norte;Cota;Desde;Hasta;Profundidad (m);Azimut;Inclinación;Litología",
        "ID_Furo;Leste;Norte;Elevação;De;Até;Profundidade;Azimute;Mergulho;Tipo de rocha",
        "N° sondage;Coordonnée X;Coordonnée Y;Altitude;De (m);À (m);Profondeur;Azimut;Pendage;Lithologie",
        "Bohrloch-Nr.;Rechtswert;Hochwert;Höhe;von;bis;Teufe;Richtung;Neigung [°];Gestein",
        "№ скважины;Х;У;Отметка, м;От, м;До, м;Глубина;Азимут;Зенитный угол;Порода",
    ],
)
def test_each_role_is_found_in_five_more_languages(headers):
    headers = headers.split(";")
    assert [with_role(headers, role) for role in ROLES] == [[header] for header in headers]


def test_english_comes_first_and_a_length_is_no_longitude():
    assert with_role(["Este", "X"], "x") == ["X"]
    assert (with_role(["Länge"], "length"), with_role(["Länge"], "longitude")) == (["Länge"], [])
    assert [with_role(["Länge", "Breite"], role) for role in ("length", "longitude")] == [[], ["Länge"]]


@pytest.mark.parametrize(
    ("unit", "headers"),
    [
        ("cm", "ThicknessCm|Thickness/cm|thickness in cm|Мощность, см|Thickness (cms)|Thickness [centimetres]"),
        ("m", "mFrom|RL (m AHD)|Cota (msnm)|from.m"),
        ("in", 'depth_in|Thickness (in.)|Thickness (")'),
        ("ft", "Thickness (in feet)|Depth (')|Espesor (pies)"),
        ("US ft", "X (ftUS)|X_us_ft|X (U.S. survey feet)"),
        ("%", "Cu%|%Cu|Cu_pc|Ash % (ad)|Ash (% adb)|Fe -2mm (wt. %)|S (per cent)"),
        ("g/t", "Au_g_t|Au_gpt|Au (g t-1)|Au (g/t Au)"),
        ("oz/t", "Au_opt|Au (ounces per ton)|Au (oz/st)"),
        ("g/cm3", "SG (g/cm³)|SG (g cm-3)|SG_gcc"),
        ("t/m3", "Density [Mg/m3]|Density (tonnes per cubic metre)"),
        ("lb/ft3", "Density (lb/cu ft)|Density (pcf)"),
        ("degrees", "Dip°|Dip (º)|Neigung (Grad)"),
        ("gon", "Azimuth (grad)|Azimut (gon)"),
        ("", "Ash (a.d.)|Density (in situ)|Easting (MGA94 Zone 55)|Dip (-ve down)|Fe +6 mm|Au_1m|Ash/S|drift"),
    ],
)
def test_units_in_the_spellings_that_people_type(unit, headers):
    assert {header: split_unit(header)[1] for header in headers.split("|")} == dict.fromkeys(headers.split("|"), unit)


@pytest.mark.parametrize("unit", ["m x 100", "100ths ft", "tenths of ft", "ft in", "g/100kg", "chains"])
def test_what_may_be_a_unit_is_kept_as_it_was_written(unit):
    assert split_unit(f"Thickness ({unit})") == ("Thickness", unit)
