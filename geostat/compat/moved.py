"""Where the modules of earlier releases went. All paths are below `geostat.`."""

PACKAGES = {
    "": "core core.compute mining template",
    "estimation": "core.estimation",
    "geometry": "core.geometry",
    "simulation": "core.simulation",
    "statistics": "core.statistics",
    "transforms": "core.transforms",
    "variograms": "core.variograms",
    "drillholes": "mining.drillholes",
    "ground": "mining.geology mining.pits",
    "io": "mining.files",
    "library": "mining.blocks mining.checks mining.geology mining.pits mining.statements",
    "report": "template.report plot.tables plot",
    "resources": "mining.blocks mining.categories mining.pits mining.statements",
    "runner": "template.runner",
    "study": "template.study template.runner template.report",
    "study.pages": "template.report plot.tables plot",
    "study.schema": "template.study.schema",
    "synthetic": "mining.synthetic",
    "validation": "mining.checks mining.blocks",
}
"""A module that kept its name is in one of these."""

MODULES = {
    "geometry.unfolding": "core.geometry.outlines",
    "resources.audit": "mining.audit.slips",
    "resources.categories": "mining.blocks.codes core.geometry.region",
    "resources.comparison": "mining.checks.classical",
    "resources.drilling": "mining.categories.trial_grids",
    "study.ground": "template.study.bodies",
    "study.pages.layers": "template.runner.stages",
    "study.pages.markup": "compat.recipes",
    "study.pages.sentences": "template.report.check_text plot.tables.tables plot.labels",
    "study.recipes": "compat.recipes",
    "study.run": "template.runner.chapter_run",
    "study.volumes": "template.study.images",
}
"""These are searched first."""

RENAMED = {
    "Measured": "AssayColumn",
    "Modelled": "FieldModel",
    "Rock": "TonnageModel",
    "Sampled": "SampleSet",
    "Support": "HolesWithin",
    "finished": "merge_and_close",
    "untied": "allowing_for_ties",
}
