name: napari-wl1
display_name: napari-wl1
contributions: {}
