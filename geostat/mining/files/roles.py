"""What mining software and geologists call each column, without accents, spaces or a unit.

A role has tiers: a header in a later one is taken only if the table has none in an earlier.
"""

_ENGLISH = {
    "hole": "hole holeid bhid dhid drillhole drillholeid borehole boreholeid holename holeno holenumber dh pitid "
    "siteid well wellid",
    "x": "x easting east eastings xcollar collarx xcoord xcoordinate xlocation xloc xpt utme utmx utmeast",
    "y": "y northing north northings ycollar collary ycoord ycoordinate ylocation yloc ypt utmn utmy utmnorth",
    "z": "z elevation elev rl zcollar collarz zcoord zcoordinate zlocation zloc zpt collarrl collarelevation",
    "length": "maxdepth totaldepth enddepth finaldepth holedepth eoh eohdepth td length",
    "at": "at surveydepth sdepth md measureddepth",
    "azimuth": "azimuth azim azi az brg bearing collarazimuth collarazi holeazimuth trueazimuth azimuthtrue",
    "quadrant": "quadrant bearingquadrant",
    "parent": "parent parenthole parentid parentholeid parentbhid mother motherhole wedgefrom wedgeparent",
    "kickoff": "kickoff kickoffdepth kop wedgedepth",
    "dip": "dip inclination incl inc collardip holedip",
    "from": "from depthfrom fromdepth sampfrom samplefrom mfrom geolfrom",
    "to": "to depthto todepth sampto sampleto mto geolto",
    "lithology": "lithology lith litho lithcode lithocode lithologycode rock rocktype rockcode geology",
    "thickness": "thickness thick seamthickness",
    "depth": "depth roofdepth depthtoroof overburden",
    "roof": "",
    "unit": "",
    "polygon": "",
    "campaign": "",
    "drill_type": "",
    "longitude": "longitude lon long lng",
    "latitude": "latitude lat",
}
_VAGUE = {"hole": "pit", "length": "depth", "at": "depth distance", "from": "top", "to": "bottom base"} | {
    "lithology": "seam code"
}
# Spanish, Portuguese, French, German and Russian, a line each; then rarer English.
_OTHER = {
    "hole": """sondeo sondaje pozo taladro barreno perforacion
        furo sondagem poco
        sondage forage trou
        bohrung bohrloch
        скважина скважины скв выработка выработки""",
    "x": """este coordx xutm
        leste
        est
        rechtswert rechts ostwert ost
        восток х""",
    "y": """norte coordy yutm
        nord
        hochwert hoch nordwert
        север у""",
    "z": """cota elevacion altitud altura coordz
        elevacao altitude
        cote
        hohe hoehe ansatzhohe ansatzhoehe gelandehohe gelaendehoehe gok
        отметка абсотметка абсолютнаяотметка отметкаустья высота
        surfelv surfelev surfaceelevation groundelevation groundlevel""",
    "length": """profundidadtotal profundidadfinal profundidadmaxima longitudtotal largo proftotal proffinal profmax
        profundidadetotal profundidadefinal profundidademaxima comprimento
        profondeurtotale profondeurfinale profondeurmax longueur
        endteufe endtiefe gesamtteufe gesamttiefe lange laenge
        глубинаскважины конечнаяглубина длина""",
    "at": "distancia messteufe messtiefe глубиназамера",
    "azimuth": """azimut acimut rumbo direccion
        azimute rumo direcao
        gisement
        richtung
        азимут азимутальныйугол
        azm azmth azimuthgrid gridazimuth azigrid azimuthutm utmazimuth aziutm azitrue""",
    "quadrant": "cuadrante quadrante quad",
    "parent": "sondeomadre pozomadre furomae sondageparent mutterbohrung",
    "dip": """inclinacion buzamiento manteo
        inclinacao mergulho
        inclinaison pendage plongee
        neigung einfallen einfallwinkel neigungswinkel fallwinkel
        наклон уголнаклона уголпадения угол
        zenith zenithangle anglefromvertical inclinationfromvertical
        zenit zenitwinkel angulocenital angulozenital anglezenithal зенит зенитныиугол""",
    "from": "desde inicio debut von teufevon tiefevon vonteufe от глубинаот интервалот",
    "to": "hasta ate fim fin jusqua bis teufebis tiefebis bisteufe до глубинадо интервалдо",
    "lithology": """litologia lito roca tiporoca tipoderoca
        rocha tiporocha tipoderocha litotipo
        lithologie roche typederoche
        gestein gesteinsart
        литология порода кодпороды""",
    "thickness": """espesor potencia
        espessura
        epaisseur puissance
        machtigkeit maechtigkeit
        мощность мощностьпласта""",
    "longitude": "longitud lange laenge langengrad laengengrad долгота",
    "latitude": "latitud breite breitengrad широта",
}
_DEPTH = "profundidad profundidade profondeur prof teufe tiefe глубина"
_OTHER_VAGUE = {"length": _DEPTH, "at": _DEPTH, "depth": _DEPTH, "from": "de", "to": "a para"} | {
    "lithology": "manto capa camada couche floz floez пласт codigo код"
}
# What may stand before or after another word for a hole, or before that for a coordinate.
_OF_A_HOLE = "id no n nr num numero nummer nombre nome nom name codigo номер название"
_OF_A_COORDINATE = "coord coordenada coordonnee koordinate координата utm"
_GRIDS = "mga mga94 mga2020 amg gda gda94 gda2020 ahd utm wgs84 nad27 nad83 nztm local mine grid"


def _joined(words: set[str], others: str, links: tuple[str, ...] = ("",)) -> set[str]:
    pairs = [(word, other) for word in words for other in others.split()]
    return {text for word, other in pairs for link in links for text in (word + link + other, other + link + word)}


ROLES = {
    role: [set(tier.get(role, "").replace("й", "и").split()) for tier in (_ENGLISH, _VAGUE, _OTHER, _OTHER_VAGUE)]
    for role in _ENGLISH
}
ROLES["hole"][2] |= _joined(ROLES["hole"][2], _OF_A_HOLE, ("", "de", "del", "do", "du", "s"))
for _axis in "xyz":
    ROLES[_axis][2] |= _joined(ROLES[_axis][2] | {_axis}, _OF_A_COORDINATE)
    ROLES[_axis][3] |= _joined(ROLES[_axis][0], _GRIDS)
