"""Every name that a chapter downloaded from an earlier edition takes from qvbook still exists.

Today's chapters no longer use some of them, so nothing else would miss those.
"""

from importlib import import_module

import pytest

FIRST = {
    "qvbook": "COLOURS DATA STATES check differs explorable figure listing mean_error "
    "phase_explorer plus_minus style subplots table toy trajectory_explorer "
    "widget",
    "qvbook.beyond": "clustering fit_drift in_brackets lead_noise lifetimes ordered_branch "
    "pair_error windows",
    "qvbook.beyond_data": "load",
    "qvbook.beyond_plots": "against_clustering courses error_map lifetime_panels loops "
    "neighbourhoods side_by_side",
    "qvbook.classes": "draw_classes",
    "qvbook.experiments": "EXPERIMENTS PAPER",
    "qvbook.measure": "Snapshot compare snapshots",
    "qvbook.pair_plots": "courses gaps histograms points shrinking",
    "qvbook.results": "phase_diagrams points residuals theory_gaps time_courses title widths",
    "qvbook.rule": "draw",
}
SECOND = {
    "qvbook": "COLOURS DATA STATES check differs explorable figure listing mean_error "
    "phase_explorer plus_minus style subplots table toy trajectory_explorer verdict "
    "widget",
    "qvbook.behaviours": "ANYONE DISORDERS RULES choose flee follow rule",
    "qvbook.data.experiments": "EXPERIMENTS LONGER PAPER",
    "qvbook.data.ladders": "ERRORS FOURTH GRIDS LOOPS RERUNS RINGS SURROUNDINGS VOTERS",
    "qvbook.data.line": "DIAGRAM RULE",
    "qvbook.data.master": "CASES COURSES load",
    "qvbook.data.novel": "HUBS LONGER",
    "qvbook.data.pair": "long_runs",
    "qvbook.data.settling": "ESCAPES LONGER",
    "qvbook.data.stability": "DEGREES DIAGRAMS ERRORS LONGER P",
    "qvbook.data.survey": "CASES K LARGE LONG MAP MASTER PROBES",
    "qvbook.data.widths": "WIDTHS",
    "qvbook.display.live.embed": "PICKED",
    "qvbook.display.live.still": "voters",
    "qvbook.figures.beyond": "against_clustering courses error_map lifetime_panels loops "
    "neighbourhoods side_by_side",
    "qvbook.figures.classes": "draw_classes",
    "qvbook.figures.course": "try_degrees",
    "qvbook.figures.landscape": "landscape",
    "qvbook.figures.line": "OPINIONS marked_neighbour moves",
    "qvbook.figures.loops": "against_degree against_length even_and_random scan",
    "qvbook.figures.neighbours": "flip known_neighbour moment neighbourhood panel_types",
    "qvbook.figures.pair": "against_k courses gaps_beside gaps_on histograms points table",
    "qvbook.figures.panels": "paper_figure",
    "qvbook.figures.results": "residuals theory_gaps time_courses title widths",
    "qvbook.figures.rule": "draw updates",
    "qvbook.figures.survey": "crossings loops moves random_rules survey_map",
    "qvbook.figures.tipping": "tipping",
    "qvbook.figures.workbench": "workbench",
    "qvbook.measure": "Snapshot compare snapshots",
    "qvbook.measure.beyond": "fit_drift in_brackets lead_noise lifetimes ordered_branch windows",
    "qvbook.measure.degree": "FAMILIES excess four_graphs",
    "qvbook.measure.hubs": "chosen e_max",
    "qvbook.measure.loops": "ORDERED all_ends pair_gaps",
    "qvbook.measure.steps": "against_degree exact_then_close",
}


@pytest.mark.parametrize(("name", "used"), [*FIRST.items(), *SECOND.items()])
def test_names_of_earlier_editions(name, used):
    module = import_module(name)
    assert [each for each in used.split() if not hasattr(module, each)] == []
