"""How sure the statement is, what most limits it, and what to do next: each from the run's numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.findings import (
    ASSAY_BIAS,
    AUDITED,
    CATEGORY_CHECK,
    CONTROLS_FAIL,
    DRAWN_CHECK,
    ESTIMATE_CHECK,
    NO_RULE,
    PIT_ON_THE_BASE,
    PROMISE_CHECK,
    SMOOTHED,
    TONNES_CHECK,
    ZONES_IN_A_SEAM,
    Finding,
)
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.origins import origin_of
from geostat.core.rounding import significant
from geostat.mining.blocks.blocks import SIMULATED, Blocks, category_codes
from geostat.mining.blocks.codes import NAMES
from geostat.mining.blocks.prospects import DILUTION, ISOLATED, MINED_OUT, PILLAR, PIT, SHAPES, WIDTH
from geostat.mining.categories.classifier import Classifier
from geostat.mining.checks.verdicts import Verdict
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot.labels import Labels, capitalised
from geostat.template.report import estimate_text
from geostat.template.report.check_text import failure_names
from geostat.template.report.sentences import typical_window
from geostat.template.report.statement_text import STATED_GROUPS, raised
from geostat.template.study.schema.study import Study

_SHOWN = 3
_ABOVE_ANY_SHARE, _AT_A_THRESHOLD = 2.0, 2.0


@dataclass(frozen=True)
class Limitation:
    """`weight` is the share of the tonnes that it puts in doubt or keeps out; a set one where no run can tell."""

    weight: float
    text: str
    action: str = ""

    def __str__(self) -> str:
        return self.text


def _share(part: float) -> str:
    return "under 1 %" if part < 0.005 else "over 99 %" if 0.995 < part < 1 - 1e-9 else f"{100 * part:.0f} %"


def _range(row: pd.Series, name: str) -> str | None:
    low, high = (100 * (row[f"{name}_{end}"] / row[name] - 1) if row[name] else np.nan for end in ("p05", "p95"))
    if not high - low > 1e-4:
        return None
    decimals = int(high - low < 6)
    return f"{low:+.{decimals}f} % to {high:+.{decimals}f} %".replace("-", "−")


@dataclass(kw_only=True)
class FirstPage:
    study: Study
    labels: Labels
    domains: list[str]
    data: SampleSet
    resource: Blocks
    statement: pd.DataFrame
    blocks: pd.DataFrame
    findings: list[Finding]
    audit: list[Finding]
    verdicts_by_domain: Mapping[str, list[Verdict]]
    classifier_by_domain: Mapping[str, Classifier]
    categories_by_domain: Mapping[str, xr.DataArray]
    next_holes_by_domain: Mapping[str, pd.DataFrame]
    categories_checked: pd.DataFrame | None = None
    waterfall: pd.DataFrame | None = None
    sensitivity: pd.DataFrame | None = None
    statement_simulated: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        self._stated = self.statement.set_index(["domain", "category"])
        self._tonnes = self._stated.loc[ALL_DOMAINS, "tonnes"]
        self._total = self._tonnes[list(STATED_GROUPS)].sum()
        self._verdicts = [verdict for verdicts in self.verdicts_by_domain.values() for verdict in verdicts]
        self._warnings = [finding for finding in self.findings if finding.severity == "warning"]

    def _where(self, word: str, domain: str) -> str:
        return f" {word} {domain}" if len(self.domains) > 1 else ""

    def _rule(self, domain: str) -> str | None:
        return origin_of(self.categories_by_domain[domain]).get("rule")

    def _mass(self, tonnes: float) -> str:
        unit, size = self.labels.rock_unit(self._tonnes.max() or tonnes)
        return f"{significant(tonnes / size, 2)} {unit}"

    def _largest(self, category: str) -> str:
        """The domain with the most metal in it, or the most tonnes if no variable is a metal."""
        metal = next((classifier.metal for classifier in self.classifier_by_domain.values()), None)
        rows = self._stated.xs(category, level="category").loc[self.domains]
        return str((rows["tonnes"] * (rows[metal].fillna(0) if metal else 1)).idxmax())

    def _error(self, domain: str, period: str) -> float | None:
        """The median over the tonnes that pass."""
        classifier = self.classifier_by_domain.get(domain)
        if classifier is None or not classifier.has_confidence or not classifier.tonnes.sum():
            return None
        return typical_window(classifier.confidence[period], classifier.tonnes)[1] / 100

    def how_sure(self) -> list[str]:
        samples, lead = self.data.samples, next(iter(self.study.variables), None)
        sentences = [f"The estimate rests on {counted(samples['hole'].nunique(), 'hole')}."]
        drawn = self.statement if self.statement_simulated is None else self.statement_simulated
        if self.resource.estimate != SIMULATED:
            simulated = "" if self.resource.deposit.realized else " Nothing was simulated, so it has no interval."
            sentences.append(f"It is by {estimate_text.NAMES[self.resource.estimate]}.{simulated}")
        if self.statement_simulated is not None and lead and self._total:
            sentences.append(estimate_text.gap(self.statement, drawn, lead, self.labels)[1])
        for category, name in STATED_GROUPS.items():
            row = drawn.set_index(["domain", "category"]).loc[ALL_DOMAINS, category]
            ranges = {"tonnes": _range(row, "tonnes")} | ({self.labels.name(lead): _range(row, lead)} if lead else {})
            if row["tonnes"] and (parts := [f"{each} in {what}" for what, each in ranges.items() if each]):
                sentences.append(f"The 90 % interval of the {name} resources is {', and '.join(parts)}.")
        domain = self._largest(max(STATED_GROUPS, key=lambda category: self._tonnes[category]))
        if (year := self._error(domain, "year")) is not None:
            where, quarter = self._where("from", domain), self._error(domain, "quarter") or 0
            shorter = f", and a quarter's to ±{significant(100 * quarter, 2)} %" if quarter > year else ""
            known = f"±{significant(100 * year, 2)} %{shorter}"
            sentences.append(f"Over all categories, a year's production{where} is typically known to {known}.")
        checks = []
        if self._verdicts:
            passed = sum(each.outcome == "passes" for each in self._verdicts)
            made = passed + sum(verdict.outcome == "fails" for verdict in self._verdicts)
            unmade = f"; {len(self._verdicts) - made:,} more could not be made" if made < len(self._verdicts) else ""
            checks.append(f"Under Validation, the simulation passes {passed:,} of {counted(made, 'check')}{unmade}.")
        if few := [name for name in self.domains if name in self.resource.resampled]:
            which = listing(few, 4) if len(self.domains) > 1 else "The deposit"
            checks.append(f"{which} {'has' if len(few) == 1 else 'have'} too few samples to be simulated or checked.")
        by_hand = [each.severity for each in self.audit if each.code == TONNES_CHECK]
        if set(by_hand) == {"note"}:
            checks.append("A simple calculation confirms the tonnes in place.")
        if self.resource.deposit.count > 1 or self.resource.deposit.realized:
            checks.append("No interval covers a bias in sampling or an error of interpretation.")
        return [" ".join(sentences), " ".join(checks)]

    def limitations(self) -> list[Limitation]:
        """Every warning that the figures may be wrong, and then the weightiest others: three in all, at least."""
        action = "Explain or correct the cause of each warning, and run the study again."
        grave = [Limitation(np.inf, str(each), action) for each in self._warnings if each.is_grave]
        others = [*self._categories(), *self._limits(), *self._findings(), *self._assumptions()]
        return [*grave, *sorted(others, key=lambda each: -each.weight)][: max(_SHOWN, len(grave))]

    def next_steps(self) -> list[str]:
        steps = [each.action for each in self.limitations()] + [self._proposed_holes()]
        return list(dict.fromkeys(filter(None, steps)))

    def _weakest(self) -> tuple[str, str]:
        """The lowest category that matters, and the one above it."""
        is_inferred = self._tonnes["inferred"] > 0.05 * self._total
        return ("inferred", "Indicated") if is_inferred else ("indicated", "Measured")

    def _categories(self) -> Iterator[Limitation]:
        passing = self.blocks["tonnes_within_limits"].sum()
        if passing > 0 and (share := 1 - self._total / passing) > 0.01:
            text = f"Of what passes the cut-offs, {_share(share)} is unclassified, and is not stated."
            yield Limitation(share, text, "Drill the unclassified ground, which has too few holes near it.")
        if by_the_author := [name for name in self.domains if not self._rule(name)]:
            text = f"The author set the categories{self._where('in', listing(by_the_author, 4))}."
            yield Limitation(_ABOVE_ANY_SHARE, " ".join([text, *raised(self.findings)]))
        if self.categories_checked is not None and any(finding.code == DRAWN_CHECK for finding in self._warnings):
            sums = self.categories_checked.groupby("category", sort=False).sum()
            shares = (sums["unsupported"] / sums["tonnes"]).loc[lambda shares: shares > 0.005]
            parts = listing(f"{_share(share)} of {capitalised(category)}" for category, share in shares.items())
            text = f"The categories promise more than the holes support in {parts}. The statement says where."
            yield Limitation(
                1.6, text, "Draw those categories back to the holes, or drill the ground that they take in."
            )
        lower, higher = self._weakest()
        domain = self._largest(lower)
        is_unruled = self._rule(domain) == "holes" and domain not in self.resource.resampled
        is_the_best = self._rule(domain) == "pass" and higher.lower() not in self.study.classification.by_pass
        if not self._tonnes[lower] or domain in by_the_author or is_unruled or is_the_best:
            return
        share = self._tonnes[lower] / self._total
        where, spacings = self._where("in", domain), self._spacings(domain, lower, higher.lower())
        ground = f"the part{where}" if where else "that ground"
        action = f"Add holes{where} where the category is lowest, to bring it to {higher}."
        if domain in self.resource.resampled:
            reason = f"there are too few samples{where} for a variogram"
        elif self._rule(domain) == "drawn":
            reason = "they were drawn so"
        elif self._rule(domain) != "confidence":
            reason = f"they do not meet the chosen rule for {higher}"
        elif spacings is None:
            reason = f"no spacing could be found{where} that {higher} needs"
        else:
            drilled, needed = (f"{significant(spacing, 2)} {self.labels.length_unit}" for spacing in spacings)
            if spacings[1] < (closest := self.classifier_by_domain[domain].errors_by_spacing().index.min()):
                needed = f"under {significant(closest, 2)} {self.labels.length_unit}"
            if np.isinf(spacings[0]):
                reason = f"most of {ground} lies beyond the holes, or below them"
                action = f"Extend the drilling{where}, on a grid of {needed} for {higher}."
            elif spacings[0] > spacings[1]:
                reason = f"{ground} is drilled at about {drilled}, and {higher} needs {needed}"
                action = f"Drill{where} on a grid of {needed} for {higher}."
            else:
                reason = f"{ground} is in small patches, or has too few holes near it for {higher}"
        amount = "All of the stated tonnes" if share > 1 - 1e-9 else f"Of the stated tonnes, {_share(share)}"
        text = f"{amount} are {capitalised(lower)}: {reason}."
        yield Limitation(share if lower == "inferred" else 0.2 * share, text, action)

    def _spacings(self, domain: str, lower: str, higher: str) -> tuple[float, float] | None:
        """The median of the stated tonnes of one category: as drilled, and as a higher one needs."""
        classifier = self.classifier_by_domain.get(domain)
        if classifier is None or self._rule(domain) != "confidence" or classifier.errors_by_spacing().empty:
            return None
        codes = category_codes(self.categories_by_domain[domain], classifier.layout)
        tonnes = self.resource.of(domain).summary()["tonnes_within_limits"] * (codes == NAMES.index(lower))
        drilled, needed = (
            float(np.quantile(spacings, 0.5, weights=tonnes + 1e-12, method="inverted_cdf"))
            for spacings in (classifier.study.spacings, classifier.study.needed(NAMES.index(higher)))
        )
        return drilled, needed

    def _proposed_holes(self) -> str:
        proposed = {name: each for name, each in self.next_holes_by_domain.items() if len(each)}
        gains = {name: (holes["tonnes_upgraded"] * holes.get("grade", 1)).sum() for name, holes in proposed.items()}
        domain = max(gains, key=gains.__getitem__, default=None)
        if domain is None or not self._rule(domain):
            return ""
        holes, where = proposed[domain], self._where("for", domain)
        return (
            f"Start with the {'hole' if len(holes) == 1 else f'{len(holes)} holes'} proposed{where} under Further "
            f"drilling: about {self._mass(holes['tonnes_upgraded'].sum())} may rise a category."
        )

    def _limits(self) -> Iterator[Limitation]:
        steps, prices = self.waterfall, self.sensitivity
        if steps is not None and len(steps) > 3 and (tonnes := steps.set_index("limit")["tonnes"][:-2]).iloc[0] > 0:
            taken = -tonnes.diff().drop([MINED_OUT, WIDTH, DILUTION], errors="ignore").dropna() / tonnes.iloc[0]
            if len(taken) and taken.max() > 0.01:
                names = {PIT: "the pit shell", ISOLATED: "the minimum size of a patch"}
                names |= {PILLAR: "the crown pillar", SHAPES: "the shape of the stopes"}
                if self.resource.deposit.prospects.underground:
                    names[PIT] = "the pit shell, with the cut-off underground,"
                name = names.get(step := taken.idxmax()) or f"the cut-off on {self.labels.name(step)}"
                text = f"{capitalised(name)} excludes {_share(taken.max())} of the tonnes in place."
                yield Limitation(
                    taken.max(), text, f"Confirm {name.rstrip(',')} with a study of mining and processing."
                )
        if prices is not None and self._total and len(higher := prices.query("varied == 'price' and level > 1")):
            level = higher["level"].min()
            if (times := higher.loc[higher["level"] == level, "tonnes"].sum() / self._total) > _AT_A_THRESHOLD:
                text = f"Prices {100 * (level - 1):.0f} % higher would give {times:.2g} times the stated tonnes."
                yield Limitation(1.0, text, "State the resource at several prices: much ground barely fails to pay.")
        if prices is not None and self._total and len(priced := prices.query("varied == 'price' and level < 1")):
            left = priced.groupby("level")["tonnes"].sum()
            level = min(left.index, key=lambda each: abs(each - 0.8))
            if (lost := 1 - left[level] / self._total) > 0.01:
                assumed = self.study.resources.prices_are_assumed
                text = f"Prices {100 * (1 - level):.0f} % lower would remove {_share(lost)} of the stated tonnes"
                if assumed:
                    action = "Replace the assumed prices, recoveries and costs with studied ones."
                    yield Limitation(lost + 0.1, f"{text}, and the prices are assumed.", action)
                else:
                    yield Limitation(lost, f"{text}.")

    def _findings(self) -> Iterator[Limitation]:
        actions = {
            "metal-in-few-samples": "Assay the highest samples again, and decide on a cap.",
            "beyond-the-holes": "Drill the edges, or draw the boundary closer to the holes.",
        }
        for code, action in actions.items():
            if alike := [each.message.partition(" Check them")[0] for each in self._warnings if each.code == code]:
                more = f" So for {len(alike) - 3} more." if len(alike) > 3 else ""
                yield Limitation(0.25, " ".join(alike[:3]) + more, action)
        if coarse := [each.message.partition(" Raise")[0] for each in self._warnings if each.code == "coarse-nodes"]:
            yield Limitation(1.0, coarse[0], "Run it again with at least 2 × 2 nodes to a block.")
        doubts = {
            ASSAY_BIAS: (
                1.8,
                "Find the cause of the bias, and then correct or drop the samples that it affects.",
            ),
            CONTROLS_FAIL: (0.4, "Assay the batches whose controls failed again."),
            CATEGORY_CHECK: (1.5, "Find why the methods differ in that ground: its contacts, caps or clustered holes."),
            PROMISE_CHECK: (1.2, "Ask for a tighter tolerance, or draw the categories more narrowly."),
            NO_RULE: (1.6, "Draw the categories, choose another rule for them, or simulate."),
            ZONES_IN_A_SEAM: (1.7, "Model it as a volume, or make each zone a domain."),
            AUDITED: (0.5, "Find why the audited model differs: its caps, search, density or domains."),
            ESTIMATE_CHECK: (
                1.4,
                "Find why the estimate departs from its samples: its search, its caps or its domain.",
            ),
            PIT_ON_THE_BASE: (0.3, "Drill deeper, or extend the model down, to close the pit."),
        }
        for code, (weight, action) in doubts.items():
            if alike := [each.message for each in self._warnings if each.code == code]:
                yield Limitation(weight, " ".join(alike[:2]), action)
        yield from self._of_the_estimate()
        if failed := [each for each in self._verdicts if each.outcome == "fails"]:
            text = f"The simulation fails {counted(len(failed), 'check')}: {failure_names(failed, self.labels, 2)}."
            weight = 0.05 + len(failed) / len(self._verdicts)
            yield Limitation(weight, text, "Review the variograms and domains behind what fails under Validation.")
        if count := sum(each.table is not None and not each.is_grave for each in self._warnings):
            text = f"The drillhole tables raise {counted(count, 'warning')}."
            yield Limitation(0.04, text, "Check the rows named under Data and Risks against the logs and certificates.")

    def _of_the_estimate(self) -> Iterator[Limitation]:
        lead, action = (
            next(iter(self.study.variables), None),
            "Match the blocks and the search to what a mine could select.",
        )
        smoothed = [finding.message for finding in self._warnings if finding.code == SMOOTHED]
        if self.statement_simulated is not None and lead and self._total:
            share = estimate_text.gap(self.statement, self.statement_simulated, lead, self.labels)[0]
            text = f"The estimate is smoother than the deposit, which moves its tonnes or grade by {_share(share)}."
            yield Limitation(share, text, action)
        elif smoothed:
            yield Limitation(0.3, smoothed[0], action)
        tonnes = {name: self.resource.of(name).summary()["tonnes"] for name in self.domains}
        left = sum(tonnes[name][flags].sum() for name, flags in self.resource.unestimated.items())
        if left:
            share = left / sum(own.sum() for own in tonnes.values())
            yield Limitation(
                share,
                f"No pass reaches {_share(share)} of the tonnes in place, which are not stated.",
                "Add a wider pass, or drill the ground that none reaches.",
            )

    def _assumptions(self) -> Iterator[Limitation]:
        if self.data.solids:
            text = "The wireframe is taken as exact, so no interval includes an error in its volume."
            yield Limitation(0.15, text, "Test the wireframe against a second reading of the holes.")
        densities = [layout.density for layout in self.resource.layouts.values() if layout.density]
        if self.resource.deposit.zones or self.study.data.density:
            text = "Density is one figure for each domain and zone, with no interval; the tonnes move with it."
            yield Limitation(0.035 if self.study.data.density else 0.1, text, "Check the densities against more core.")
        elif assumed := sorted({density.intercept for density in densities if density.variable is None}):
            values = listing(f"{each:g}" for each in assumed)
            text = f"Density is one figure, {values} t/m³, with no interval; the tonnes move in proportion to it."
            yield Limitation(0.1, text, "Measure the density on core, and model it.")
        if self.study.classification.rate_is_assumed and "confidence" in map(self._rule, self.domains):
            text = "The categories rest on an assumed rate of production; another rate gives others."
            yield Limitation(0.06, text, "Take the rate of production from a mine plan.")
        if not self.study.qaqc.has_tables:
            text = "The assays are taken as unbiased: no standards, blanks or duplicates were checked."
            yield Limitation(0.03, text, "Check the standards, blanks and duplicates.")
        text = "The geological interpretation and the domains are taken as given."
        yield Limitation(0.02, text, "Have the interpretation reviewed on sections.")
        text = "Metallurgy, environment and tenure are not assessed."
        yield Limitation(0.01, text, "Answer the open items of the checklist.")
