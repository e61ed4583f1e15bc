"""Core that was lost is rock that was not seen, and not waste."""

from collections.abc import Iterator, Sequence

import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import QUESTION, Finding, rows_named
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key

_WORDS = """coreloss corelost loss lost lostcore nocore norecovery norec perdida sinrecuperacion semrecuperacao
    kernverlust pertedecarotte"""
# Each is a rock too, in some company's codes: CL is often clay.
_ABBREVIATIONS = "cl lc kl nc nr"
_UNSEEN = "nl notlogged nolog ns nosample void cavity unknown unk"
_DOUBTED_SHARE, _TOUCHING = 0.02, 1e-6


def says_lost(code: str) -> bool:
    return header_key(code) in _WORDS.split()


def is_unseen(log: pd.DataFrame) -> pd.Series:
    """Which rows may say nothing of the rock."""
    return log["lithology"].map(header_key).isin(["", *f"{_WORDS} {_ABBREVIATIONS} {_UNSEEN}".split()])


def bridge_lost_core(log: Sheet, modelled: Sequence[str]) -> None:
    """Lost core between two lengths of one rock is that rock. Codes that are `modelled` stay as they are."""
    rows, given = log.rows, log.rules.lost_core
    keys = rows["lithology"].map({code: header_key(code) for code in rows["lithology"].unique()})
    lost = keys.isin(_WORDS.split() if given is None else map(header_key, given))
    lost &= ~keys.isin([header_key(code) for code in modelled])
    unbroken = ((rows["hole"] != rows["hole"].shift()) | (rows["from"] > rows["to"].shift() + _TOUCHING)).cumsum()
    seen = keys.mask(lost).groupby(unbroken)
    bridged = lost & (seen.ffill() == seen.bfill())
    if bridged.any():
        length = (rows["to"] - rows["from"])[bridged].sum()
        message = (
            f"{length:,.4g} {log.rules.length_unit} of lost core takes the code of the rock on both sides of it "
            f"({rows_named(rows.index[bridged])})."
        )
        log.note("note", "lost-core", message)
        log.rows.loc[bridged, "lithology"] = rows["lithology"].mask(lost).ffill()[bridged]


def doubts_of_losses(
    log: pd.DataFrame, plies: pd.DataFrame, table: str, codes: Sequence[str] | None, body: str = "seam"
) -> Iterator[Finding]:
    """Lost core that touches a body's `plies` and counts as waste. `codes` are those of lost core, if given."""
    known = f"{_WORDS} {_ABBREVIATIONS}".split() if codes is None else [header_key(code) for code in codes]
    lost = log[log["lithology"].map(header_key).isin(known) & ~log.index.isin(plies.index)]

    def touches(end: str, other: str) -> pd.Series:
        return lost[["hole", end]].apply(tuple, axis=1).isin(set(zip(plies["hole"], plies[other], strict=True)))

    if lost.empty:
        return
    lost = lost[touches("from", "to") | touches("to", "from")]
    share = (lost["to"] - lost["from"]).sum() / (plies["to"] - plies["from"]).sum()
    if lost.empty or (codes is not None and share < _DOUBTED_SHARE):
        return
    message = (
        f"{listing(map(repr, lost['lithology'].unique()))} lies in or against the {body}, is {100 * share:.1f} % of "
        f"its length, and counts as waste ({rows_named(lost.index)})."
    )
    if codes is None:
        message += " List the codes that mean lost core under data.lost_core, or give it [] if none does."
    message += f" Lost core at a contact counts only if its code is among the {body}'s."
    is_open = codes is None and share >= _DOUBTED_SHARE
    yield Finding("warning", QUESTION if is_open else "lost-core", message, table)
