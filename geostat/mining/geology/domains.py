"""Which domain each sample is in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
import shapely

from geostat.core.errors import InputError, counted, listing, suggestion
from geostat.core.findings import Finding
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.files.headers import name_key

NO_SAMPLE_LEFT = "No sample is left to model. Check the findings, model.lithology and the variables' columns."


@dataclass(frozen=True)
class Domains:
    """What tells the domains apart. With nothing, there is one."""

    listed: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """In order, each with its codes. With none, each code that is found in `column` is a domain."""
    column: str | None = None
    lithology: Sequence[str] = ()
    """The only codes that are modelled."""
    polygons: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    """If they, and no codes, part the domains."""
    barren: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The holes that missed each domain; under `all`, those that missed every one."""

    @property
    def by_codes(self) -> bool:
        return bool(self.column or self.listed) and not self.polygons

    def barren_in(self, domain: str) -> list[str]:
        names = list(self.barren) if domain == ALL_DOMAINS else [ALL_DOMAINS, domain]
        return [hole for name in names for hole in self.barren.get(name, ())]

    def of_codes(self, found: pd.Series, column: str) -> pd.Series:
        """The domain of each code, ignoring case and spaces. `column` names their source in a message."""
        if self.listed:
            names = {
                key: name
                for name, codes in self.listed.items()
                for key in logged_codes(codes, found, f"domains.each.{name}")
            }
        else:
            names = {name_key(code): code for code in sorted(found.unique(), reverse=True) if code}
            if self.lithology:
                names = {key: names[key] for key in logged_codes(self.lithology, found, "model.lithology")}
            if ALL_DOMAINS in names and len(names) > 1:
                raise InputError(
                    f"{column} holds `all`, which names the sum of the domains. Rename it under domains.each."
                )
        return found.map(name_key).map(names)

    def assign(self, samples: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
        """The samples with the name of their `domain`, from its code or its polygon. Those in none are left out."""
        if self.polygons:
            names = pd.Series(None, samples.index, object)
            for name, polygon in reversed(list(self.polygons.items())):
                names[shapely.intersects_xy(polygon, samples["x"], samples["y"])] = name
        elif "domain" in samples:
            names = self.of_codes(samples["domain"], str(self.column))
        else:
            names = pd.Series(ALL_DOMAINS, samples.index)
        if outside := int(names.isna().sum()):
            holes = listing(samples.loc[names.isna(), "hole"].unique())
            message = f"{counted(outside, 'sample')} in no domain, left out: in {holes}."
            findings.append(Finding("warning", "no-domain", message))
        return samples.assign(domain=names)[names.notna()]

    def in_order(self, samples: pd.DataFrame, variables: Sequence[str], from_the_top: Sequence[str] = ()) -> list[str]:
        """As they are listed; else from the top down, or by name. Each must have every variable."""
        if samples.empty:
            raise InputError(NO_SAMPLE_LEFT)
        names = list(self.listed or dict.fromkeys([*from_the_top, *sorted(samples["domain"].unique())]))
        for domain in names:
            own = samples[samples["domain"] == domain]
            lacking = [name for name in variables if own[name].isna().all()]
            if "thickness" in own and not own["thickness"].any():
                lacking.append("thickness")
            if lacking:
                where = "No sample" if domain == ALL_DOMAINS else f"No sample of domain {domain}"
                raise InputError(
                    f"{where} has a value of {lacking[0]}. Check its column, or leave it out of the study."
                )
        return names


def logged_codes(codes: Sequence[str], found: pd.Series, key: str) -> set[str]:
    known = {name_key(code) for code in found.unique()}
    for code in codes:
        if name_key(code) not in known:
            raise InputError(f"{key}: no row has the code {code!r}. {suggestion(code, found.unique())}")
    return {name_key(code) for code in codes}


def are_among(rows: pd.DataFrame, holes: Iterable[str]) -> pd.Series:
    """Which rows are of these holes, ignoring case and spaces."""
    return rows["hole"].map(name_key).isin([name_key(hole) for hole in holes])
