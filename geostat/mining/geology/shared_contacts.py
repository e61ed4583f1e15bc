"""Contacts between two domains: how the grade crosses each, and the samples that a soft one lends."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array
from geostat.core.errors import InputError, require_choice, warn
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import positions
from geostat.core.statistics.declustering import BORROWED

Pair = tuple[str, str]
_FEWEST_CROSSINGS, _LENGTHS_AWAY, _ERRORS, _LEAST_SHARE_OF_A_STEP = 5, 3.0, 2.0, 0.5


def soft_distances(contacts: Sequence[Mapping[str, Any]], domains: Sequence[str]) -> dict[Pair, float]:
    """By the domain that takes samples, and the one that lends them."""
    distances = {}
    for contact in contacts:
        for key in contact:
            require_choice(key, ("between", "soft", "one_way"), "key of a contact")
        names = [require_choice(name, domains, "domain") for name in contact.get("between", ())]
        distance = contact.get("soft", 0.0)
        if len(set(names)) != 2 or len(names) != 2 or not 0 <= distance < np.inf:
            raise InputError(f"A contact is `between` two domains, and `soft` for a distance; got {dict(contact)}.")
        taker, lender = names
        for pair in [(taker, lender)] if contact.get("one_way") else [(taker, lender), (lender, taker)]:
            if pair in distances:
                raise InputError(f"The contact between {taker} and {lender} is given twice. Keep one.")
            distances[pair] = distance
    return {pair: distance for pair, distance in distances.items() if distance}


def with_borrowed(
    samples: Mapping[str, pd.DataFrame], nodes: Mapping[str, Discretization], distances: Mapping[Pair, float]
) -> dict[str, pd.DataFrame]:
    """Each domain's samples, and then those of others within its soft contacts. They keep their own `domain`."""
    shared = dict(samples)
    for (taker, lender), distance in distances.items():
        near = samples[lender][_distances_to(nodes[taker], samples[lender]) <= distance]
        if near.empty:
            message = f"No sample of {lender} is within {distance:g} of {taker}, so that soft contact lends it none."
            warn("idle-contact", message)
        lent = near.filter(samples[taker].columns).assign(**{BORROWED: True})
        joined = pd.concat([shared[taker], lent], ignore_index=True)
        shared[taker] = joined.assign(**{BORROWED: joined[BORROWED].eq(True)})
    return shared


def _distances_to(parts: Discretization, samples: pd.DataFrame) -> Array:
    """To the cell of the nearest node that the domain mostly fills or, in a vein thinner than that, touches."""
    grid, sizes = parts.nodes, parts.node_sizes
    is_filled = sizes >= min(0.5 * np.prod(grid.cell), float(np.median(sizes)))
    centres = grid.to_local(grid.centres(parts.node_cells[is_filled]))
    places = grid.to_local(positions(samples)[:, : grid.ndim])
    steps = np.abs(places - centres[KDTree(centres).query(places)[1]])
    return np.asarray(np.linalg.norm((steps - np.divide(grid.cell, 2)).clip(0), axis=1))


def across_contacts(samples: pd.DataFrame) -> dict[Pair, pd.DataFrame]:
    """For each two domains that meet in a hole: their composites, with the `distance` along it to that contact.

    It is negative in the first. `crossing` numbers the contact, for the two composites that touch it.
    """
    if not {"from", "to", "z"} <= set(samples):
        return {}
    ordered = samples.dropna(subset="from").sort_values(["hole", "from"], ignore_index=True)
    ordered["middle"] = (ordered["from"] + ordered["to"]) / 2
    return dict(_pairs_in(ordered))


def _pairs_in(ordered: pd.DataFrame) -> Iterator[tuple[Pair, pd.DataFrame]]:
    below = ordered.shift(-1)
    meets = (ordered["hole"] == below["hole"]) & np.isclose(ordered["to"], below["from"], atol=0.01)
    meets &= ordered["domain"] != below["domain"]
    names = np.sort(np.column_stack([ordered["domain"][meets], below["domain"][meets]]).astype(str), axis=1)
    crossings = ordered.loc[meets, ["hole"]].assign(at=ordered["to"][meets], first=names[:, 0], second=names[:, 1])
    for (first, second), own in crossings.reset_index(names="crossing").groupby(["first", "second"]):
        sides = ordered[ordered["domain"].isin([first, second])].reset_index(names="row").sort_values("middle")
        contacts = own[["hole", "at", "crossing"]].astype({"at": float}).sort_values("at")
        near = pd.merge_asof(sides, contacts, left_on="middle", right_on="at", by="hole", direction="nearest")
        near["distance"] = (near["middle"] - near["at"]).abs() * np.where(near["domain"] == first, -1, 1)
        near["crossing"] = near["crossing"].where((near["row"] - near["crossing"]).isin([0, 1]))
        yield (str(first), str(second)), near.dropna(subset="distance")


def contact_table(pairs: Mapping[Pair, pd.DataFrame], variable: str) -> pd.DataFrame:
    """The mean grade on each side, at the contact and away from it, and what that `suggests`."""
    rows = []
    for (first, second), near in pairs.items():
        near = near.dropna(subset=variable)
        is_second = near["distance"] > 0
        is_away = near["distance"].abs() > _LENGTHS_AWAY * (near["to"] - near["from"]).median()
        touches = near["crossing"].notna()
        places = {
            "first, away": ~is_second & is_away,
            "first, at it": ~is_second & touches,
            "second, at it": is_second & touches,
            "second, away": is_second & is_away,
        }
        # Ranks, so that a few rich composites decide nothing.
        ranks = near[variable].rank(pct=True)
        on_each_side = [ranks[places[side]].groupby(near["crossing"]).mean() for side in list(places)[1:3]]
        steps = (on_each_side[1] - on_each_side[0]).dropna()
        contrast = ranks[places["second, away"]].mean() - ranks[places["first, away"]].mean()
        row = {"first": first, "second": second, "crossings": len(steps)}
        row |= {place: near.loc[is_there, variable].mean() for place, is_there in places.items()}
        rows.append(row | {"suggests": _kind(steps, contrast)})
    return pd.DataFrame(rows)


def _kind(steps: pd.Series, contrast: float) -> str:
    """Hard if the step at the contact is sure, and is half or more of all that parts the two domains."""
    if len(steps) < _FEWEST_CROSSINGS:
        return "too few crossings"
    step, error = abs(steps.mean()), _ERRORS * steps.sem()
    return "hard" if step > error and step >= _LEAST_SHARE_OF_A_STEP * abs(np.nan_to_num(contrast)) else "soft"
