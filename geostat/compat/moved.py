"""Where the modules of earlier releases went. All paths are below `geostat.`."""

PACKAGES = {
    "": "core core.compute mining template",
    "estimation": "core.estimation",
    "geometry": "core.geometry",
    "simulation": "core.simulation",
    "statistics": "core.statistics",
    "transforms": "core.transforms",
    "variograms": "core.variograms core.estimation",
    "drillholes": "mining.drillholes",
    "ground": "mining.geology mining.pits",
    "io": "mining.files",
    "library": "mining.blocks mining.categories mining.checks mining.drillholes mining.files mining.geology "
    "mining.pits mining.statements core.estimation core.simulation core.statistics core.transforms",
    "report": "template.report plot.tables plot plot.views",
    "report.publishing": "template.report.publishing",
    "resources": "mining.audit mining.blocks mining.categories mining.checks mining.pits mining.statements",
    "runner": "template.runner",
    "study": "template.study template.runner template.report",
    "study.pages": "template.report plot.tables plot",
    "study.schema": "template.study.schema",
    "synthetic": "mining.synthetic",
    "validation": "mining.checks mining.blocks",
}
"""The names of a package's modules are now in these folders."""

MODULES = {
    "lanes": "core.compute.simd",
    "limits": "core.size_caps",
    "parcels": "core.compute.worker_transfer",
    "report.comparing": "template.report.run_diff",
    "report.chapter": "report",
    "geometry.unfolding": "core.geometry.outlines",
    "resources.categories": "mining.blocks.codes core.geometry.region",
    "resources.confidence": "compat.categories_0_1",
    "resources.drilling": "compat.categories_0_1",
    "resources.infill": "compat.categories_0_1",
    "resources.rules": "compat.categories_0_1",
    "runner.chapter_run": "compat.chapters_0_1",
    "runner.realizations": "compat.chapters_0_1",
    "study.defaults": "compat.calls_0_1",
    "study.ground": "template.study.bodies",
    "study.pages.exports": "compat.chapters_0_1",
    "study.pages.jorc": "compat.chapters_0_1",
    "study.pages.layers": "plot.layers compat.chapters_0_1",
    "study.pages.markup": "plot.tables.markup compat.sentences_0_1",
    "study.pages.scenarios": "compat.chapters_0_1",
    "study.pages.sentences": "compat.sentences_0_1 template.report.sentences template.report.check_text "
    "template.report.ground_text plot.tables.tables compat.exhibits_0_3",
    "study.pages.statement_text": "compat.sentences_0_1 compat.exhibits_0_3",
    "study.realizations": "compat.chapters_0_1",
    "study.recipes": "compat.calls_0_1",
    "study.run": "compat.chapters_0_1",
    "study.samples": "template.study.samples mining.geology.sample_set",
    "study.volumes": "template.study.images",
}
"""These are searched first."""

RENAMED = {
    "Choices": "SimulationOptions",
    "Digger": "PitSolver",
    "Draws": "GeometrySampler",
    "Quarry": "PitGrid",
    "valued": "checked_variables",
    "Measured": "AssayColumn",
    "Modelled": "FieldModel",
    "Rock": "TonnageModel",
    "Sampled": "SampleSet",
    "Support": "HolesWithin",
    "finished": "merge_and_close",
    "untied": "allowing_for_ties",
}
