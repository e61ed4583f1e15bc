from geostat.template.report.auditing import audit_qualities
from geostat.template.study.loading import load_study


def test_the_audit_sees_the_published_calorific_column(check, root):
    for column, codes in (
        ({}, []),
        ({"unit": "kcal/kg", "column": "CV AS PUBLISHED (kcal/kg)", "convert_from": None}, ["calorific-unit"]),
    ):
        overrides = {"variables.calorific_value": column}
        study, samples = (
            load_study(root / "data/onupi/study.yml", overrides),
            check(root / "data/onupi", **overrides).sampled.samples,
        )
        assert [finding.code for finding in audit_qualities(study, samples)] == codes
