import re

import numpy as np

from gyro._output.drawing import draw_svg
from gyro._output.shown_units import ShownUnits
from gyro.figures import Axis, Curve, Map, Plot


def texts(figure):
    return re.findall(r">([^<>\n]+)</text>", draw_svg(figure, ShownUnits(), "salt"))


def test_a_map_is_drawn_where_its_data_are():
    axes = {"x": Axis("x"), "y": Axis("y"), "colour": Axis("c")}
    figure = Map(name="", title="", xs=[100, 200], ys=[700, 800], values=np.eye(2), **axes)
    assert {"200", "800"} <= set(texts(figure))


def test_a_short_log_axis_has_plain_labels():
    y = Axis("y", log=True, limits=(1.5, 30))
    figure = Plot(name="", title="", x=Axis("x"), y=y, curves=[Curve("", [0, 1], [2, 25])])
    assert {"2", "5", "10", "20"} <= set(texts(figure))


def test_a_log_axis_of_under_a_decade_has_enough_ticks():
    y = Axis("y", log=True, limits=(11, 85))
    figure = Plot(name="", title="", x=Axis("x"), y=y, curves=[Curve("", [0, 1], [12, 80])])
    assert {"20", "40", "60", "80"} <= set(texts(figure))
