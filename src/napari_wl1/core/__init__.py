"""Arrays in, arrays out. Everything here is private; `napari_wl1` exports the public names."""
