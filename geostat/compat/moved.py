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
    "resources.infill": "mining.categories.drilling",
    "resources.smoothing": "mining.categories.rules",
    "resources.benches": "mining.blocks.totals",
    "resources.block_model": "mining.blocks.totals",
    "validation.probes": "mining.blocks.averaging",
    "study.defaults": "compat.calls_0_1",
    "study.ground": "template.study.bodies",
    "study.pages.exports": "compat.chapters_0_1",
    "study.pages.jorc": "compat.chapters_0_1",
    "study.pages.layers": "plot.layers compat.chapters_0_1",
    "study.pages.markup": "plot.tables.markup compat.sentences_0_1",
    "study.pages.scenarios": "compat.chapters_0_1",
    "study.pages.sentences": "compat.sentences_0_1 template.report.sentences template.report.check_text "
    "template.report.ground_text plot.tables.tables",
    "study.pages.statement_text": "compat.sentences_0_1 compat.exhibits_0_3",
    "study.realizations": "compat.chapters_0_1",
    "study.recipes": "compat.calls_0_1",
    "study.run": "compat.chapters_0_1",
    "study.samples": "template.study.samples mining.geology.sample_set",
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
