import numpy as np
from napari.components import ViewerModel

from napari_wl1 import layers
from napari_wl1.core._contract.steps import finish
from napari_wl1.layers._curves import curves


def test_a_table_is_plotted_against_its_dates_and_the_slider_chooses_the_column(tmp_path):
    rows = [f"2020-01-{day + 1:02},{day},{'' if day == 4 else 100 - day}" for day in range(10)]
    (tmp_path / "log.csv").write_text("\n".join(["date,rain,level", *rows]))
    viewer = ViewerModel()
    table = layers.add_file(viewer, tmp_path / "log.csv")
    viewer.dims.set_point(0, 1)
    plot = finish(curves(viewer, table))
    assert plot.x_label.startswith("days since 2020-01-01")
    assert plot.y_label == "level"
    (samples,) = plot.series
    assert samples.x.tolist() == [0, 1, 2, 3, 5, 6, 7, 8, 9]
    assert np.array_equal(samples.y, 100 - samples.x)
