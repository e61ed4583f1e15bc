"""The report's standard figures, tables and sentences, by the names under which a chapter shows them.

None has any effect, and one that does not apply to a study gives nothing. A name, once released, stays.
"""

from geostat.template.report.exhibits import (  # noqa: F401
    classification,
    closing,
    coal,
    deposit,
    estimate,
    model,
    prospects,
    resource,
    slices,
    summary,
)
