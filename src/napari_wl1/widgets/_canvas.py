"""Draws a `Plot` with pyqtgraph, in napari's theme."""

from html import escape
from itertools import cycle

import numpy as np
import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QFontMetrics, QImage, QResizeEvent
from qtpy.QtWidgets import QSizePolicy

from ..layers._inspect.plots import Plot, Series

_COLOURS = ("#3d9df2", "#f08c00", "#22b856", "#f03fa5", "#a678ff", "#14b8b8", "#e5484d", "#b09a00")
_NEUTRAL = "#8f8f8f"
_MOST_DOTS = 5000  # Further dots are thinned out on the screen; a saved table has them all.
_SPARSE_DOTS = 400  # More dots than this are drawn smaller, and behind the lines.
_SWATCH_PIXELS = 44  # A legend entry takes this much width besides its name.
_TALL_LEGEND = 5  # More entries than this get two columns, however long their names are.
_WIDE_LINE_POINTS = 3000  # Qt draws longer lines quickly only if they are one pixel wide.
_SAVED_SIZE = (800, 520)


class Canvas(pg.GraphicsLayoutWidget):
    """The axes, with the legend below them, where it hides nothing."""

    def __init__(self) -> None:
        self._entries: list[tuple[pg.PlotDataItem, str]] = []  # pyqtgraph resizes the view while it is being made.
        super().__init__()
        self.axes = self.addPlot(row=0, col=0, enableMenu=False)
        self.legend = pg.LegendItem(labelTextSize="8pt", verSpacing=-6)
        self.addItem(self.legend, row=1, col=0)
        self.ci.layout.setRowStretchFactor(0, 1)
        self.ci.setContentsMargins(0, 4, 6, 0)
        for side in ("bottom", "left"):
            self.axes.getAxis(side).enableAutoSIPrefix(False)  # Called later, this would leave the ticks scaled.
            self.axes.getAxis(side).setPen(_NEUTRAL)
        self.axes.showGrid(True, True, 0.15)
        self.setMinimumHeight(300)
        self.setMaximumHeight(_SAVED_SIZE[1])
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self._subject: object = None

    def sizeHint(self) -> QSize:
        return QSize(280, 340)

    def draw(self, plot: Plot | None, theme_name: str) -> None:
        """Show a plot. A zoom stays for as long as the axes mean the same."""
        theme = get_theme(theme_name)
        ink = theme.text.as_hex("long")
        self.setBackground(theme.background.as_hex("long"))
        self.axes.clear()
        self.legend.clear()
        self._entries = []
        self.axes.setVisible(plot is not None)
        if plot is None:
            return
        self.axes.setLogMode(*plot.log)
        for side, label in (("bottom", plot.x_label), ("left", plot.y_label)):
            axis = self.axes.getAxis(side)
            axis.setTextPen(ink)
            axis.setLabel(escape(label), color=ink)
            axis.resizeEvent()  # This centres the new label.
        self.legend.setLabelTextColor(ink)
        colours = cycle(_COLOURS)
        for series in plot.series:
            colour = {"guide": _NEUTRAL, "samples": ink}.get(series.style) or next(colours)
            item = _item(series, colour, plot.log[1])
            self.axes.addItem(item)
            if series.spread is not None:
                self.axes.addItem(_band(series, colour))
            item.setDownsampling(auto=len(series.x) > _MOST_DOTS, method="peak")
            self._entries.append((item, series.name))
        self._fill_legend()
        if self._subject != (subject := (plot.x_label, plot.y_label, [series.name for series in plot.series[:1]])):
            self._subject = subject
            self.axes.enableAutoRange()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self._entries:
            self._fill_legend()
        super().resizeEvent(event)

    def _fill_legend(self) -> None:
        """List the series in as many columns as fit. A legend wider than the view would push the axes out of it."""
        width, metrics = self.width() - _SWATCH_PIXELS // 2, _metrics(self, 8)
        widest = max((metrics.horizontalAdvance(name) for _, name in self._entries), default=0) + _SWATCH_PIXELS
        columns = max(1 + (len(self._entries) > _TALL_LEGEND), min(len(self._entries), width // widest))
        self.legend.clear()
        self.legend.setColumnCount(columns)
        for item, name in self._entries:
            shortened = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, width // columns - _SWATCH_PIXELS)
            self.legend.addItem(item, escape(shortened))
        self.ci.layout.activate()
        self.ci.setGeometry(self.range)


def picture(plot: Plot, theme_name: str) -> QImage:
    """The plot with its title, at a size fit for a page, whatever the dock's."""
    canvas = Canvas()
    canvas.setFixedSize(*_SAVED_SIZE)
    canvas.draw(plot, theme_name)
    title = _metrics(canvas, 11).elidedText(plot.title, Qt.TextElideMode.ElideMiddle, int(0.85 * canvas.width()))
    canvas.axes.setTitle(escape(title), size="11pt", color=get_theme(theme_name).text.as_hex("long"))
    canvas.grab()  # The first grab lays the items out.
    image = canvas.grab().toImage()
    canvas.deleteLater()
    return image


def _metrics(canvas: Canvas, points: int) -> QFontMetrics:
    font = canvas.scene().font()
    font.setPointSize(points)
    return QFontMetrics(font)


def _item(series: Series, colour: str, is_log: bool) -> pg.PlotDataItem:
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    y = np.where(np.isfinite(y) & ((y > 0) | (not is_log)), y, np.nan)
    is_sparse = len(x) <= _SPARSE_DOTS
    size = 5 if is_sparse and series.style != "dots" else 3
    dots = {"symbol": "o", "symbolPen": None, "symbolBrush": colour, "symbolSize": size}
    if series.style in ("dots", "samples"):
        step = len(x) // _MOST_DOTS + 1
        item = pg.PlotDataItem(x[::step], y[::step], pen=None, **dots)
        item.setZValue(1 if series.style == "samples" and is_sparse else -1)
        return item
    width = 1 if len(x) > _WIDE_LINE_POINTS else 2.5 if series.style == "guide" else 1.3
    marks = dots if series.style == "marked" else {}
    item = pg.PlotDataItem(x, y, pen=pg.mkPen(colour, width=width), connect="finite", antialias=width > 1, **marks)
    item.setZValue(-1.5 if series.style == "guide" else 0)  # Only the bands lie behind a guide.
    return item


def _band(series: Series, colour: str) -> pg.FillBetweenItem:
    """The shaded band about a line. That of a long line is the envelope of runs of its points."""
    assert series.spread is not None
    known = np.isfinite(series.y)
    x, y, spread = np.asarray(series.x, float)[known], series.y[known], np.nan_to_num(series.spread[known])
    starts = np.arange(0, len(x), len(x) // _WIDE_LINE_POINTS + 1)
    edges = np.minimum.reduceat(y - spread, starts), np.maximum.reduceat(y + spread, starts)
    shade = QColor(colour)
    shade.setAlphaF(0.3)
    band = pg.FillBetweenItem(*(pg.PlotCurveItem(x[starts], edge) for edge in edges), brush=shade)
    band.setZValue(-2)
    return band
