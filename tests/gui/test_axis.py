"""What an axis shows, which is not always what it was last told."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QApplication

from ivbench.gui.plots.chart import ChartPlot
from ivbench.present.charts.plot import Axis, Plot, Points


def picture(*plots):
    view = ChartPlot()
    view.resize(400, 300)
    view.show()
    for plot in plots:
        view.show_plot(plot)
        for _ in range(3):
            QApplication.processEvents()
            image = view.grab().toImage()
    view.close()
    return image


def test_groups_that_change_places_take_their_names_along(window):
    marks = [Points(np.array([0.0, 1.0]), np.array([21.0, 20.0]), "blue")]
    before = Plot(Axis("", (-0.6, 1.6), names=["control", "treated"]), Axis("η (%)"), marks)
    after = replace(before, x=replace(before.x, names=["treated", "control"]))
    assert picture(before, after) == picture(after) != picture(before)


def test_a_narrow_logarithmic_axis_has_numbers(window):
    view = ChartPlot()
    view.y_axis.describe("I_01", "A", log=True)
    view.y_axis.set_blank(False)
    [(_, places)] = view.y_axis.tickValues(math.log10(5.35e-13), math.log10(5.65e-13), 160)
    assert view.y_axis.tickStrings(places, 1, 1) == ["5.4·10⁻¹³", "5.5·10⁻¹³", "5.6·10⁻¹³"]


def test_a_logarithmic_axis_near_one_has_plain_numbers(window):
    view = ChartPlot()
    view.x_axis.describe("Light", log=True)
    assert view.x_axis.tickStrings(list(np.log10([0.02, 0.5, 1, 1000])), 1, 1) == ["0.02", "0.5", "1", "1000"]
