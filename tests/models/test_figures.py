"""Users' text in plots stays text."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import hawkes_moments as hm
from hawkes_moments._models._figures import plot_quantiles


def drawn_texts(figure):
    drawing = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing, format="svg")
    elements = ElementTree.fromstring(drawing.getvalue()).findall(".//{*}text")
    return [element.text for element in elements]


@pytest.mark.parametrize("parse_math", [True, False])
def test_a_legend_shows_names_as_they_were_typed(parse_math):
    names = ["$5_to_$10", "_hidden", "$x$", r"a\$b", "$"]
    with matplotlib.rc_context({"text.parse_math": parse_math}):
        figure = Figure()
        plot_quantiles(figure.subplots(), dict.fromkeys(names, np.eye(2)))
        assert drawn_texts(figure)[-len(names) :] == names


@pytest.mark.parametrize(("level", "text"), [(0.9, "90"), (0.995, "99.5"), (0.9999999, "99.99999")])
def test_a_band_s_label_keeps_the_level_s_digits(level, text):
    axes = hm.Model(1, 0.5, 1).plot_forecast(1, level=level, ax=Figure().subplots())
    assert axes.get_ylabel() == f"events, in a {text}% band"
