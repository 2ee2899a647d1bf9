name: napari-wl1
display_name: napari-wl1
categories: [Image Processing, IO, Visualization, Dataset]
contributions:
  commands:
    - id: napari-wl1.mask
      title: "Mask missing samples"
      python_name: napari_wl1.widgets:MaskWidget
    - id: napari-wl1.add_noise
      title: "Add noise"
      python_name: napari_wl1.widgets:AddNoiseWidget
    - id: napari-wl1.reconstruct
      title: "Reconstruct: fill gaps and denoise"
      python_name: napari_wl1.widgets:ReconstructWidget
    - id: napari-wl1.inspect
      title: "Inspect coefficients and compare"
      python_name: napari_wl1.widgets:InspectWidget
    - id: napari-wl1.accompany
      title: "Plot signals and show wavelengths"
      python_name: napari_wl1.widgets._companion:companion_of
    - id: napari-wl1.sample_camera
      title: "Camera (grey photograph)"
      python_name: napari_wl1.layers._open.samples:camera
    - id: napari-wl1.sample_astronaut
      title: "Astronaut (colour photograph)"
      python_name: napari_wl1.layers._open.samples:astronaut
    - id: napari-wl1.sample_brick
      title: "Brick (texture)"
      python_name: napari_wl1.layers._open.samples:brick
    - id: napari-wl1.sample_circles
      title: "Circles (cartoon)"
      python_name: napari_wl1.layers._open.samples:circles
    - id: napari-wl1.sample_heavisine
      title: "HeaviSine (signal)"
      python_name: napari_wl1.layers._open.samples:heavisine
    - id: napari-wl1.sample_runge
      title: "Runge (signal)"
      python_name: napari_wl1.layers._open.samples:runge
    - id: napari-wl1.sample_indian_pines
      title: "Indian Pines (hyperspectral cube)"
      python_name: napari_wl1.layers._open.samples:indian_pines
    - id: napari-wl1.read
      title: "Open ENVI, MATLAB, NetCDF, HDF5, MRC, sound and signal files"
      python_name: napari_wl1.layers._open.files:get_reader
    - id: napari-wl1.write
      title: "Save with wavelengths, map information and settings"
      python_name: napari_wl1.layers._open.files:write_layers
  widgets:
    - {command: napari-wl1.mask, display_name: Mask}
    - {command: napari-wl1.add_noise, display_name: Add noise}
    - {command: napari-wl1.reconstruct, display_name: Reconstruct}
    - {command: napari-wl1.inspect, display_name: Inspect}
  menus:
    napari/layers/annotate:
      - command: napari-wl1.mask
    napari/layers/filter:
      - command: napari-wl1.reconstruct
      - command: napari-wl1.add_noise
    napari/layers/visualize:
      - command: napari-wl1.inspect
  sample_data:
    - {command: napari-wl1.sample_camera, key: camera, display_name: Camera (grey photograph)}
    - {command: napari-wl1.sample_astronaut, key: astronaut, display_name: Astronaut (colour photograph)}
    - {command: napari-wl1.sample_brick, key: brick, display_name: Brick (texture)}
    - {command: napari-wl1.sample_circles, key: circles, display_name: Circles (cartoon)}
    - {command: napari-wl1.sample_heavisine, key: heavisine, display_name: HeaviSine (signal)}
    - {command: napari-wl1.sample_runge, key: runge, display_name: Runge (signal)}
    - {command: napari-wl1.sample_indian_pines, key: indian_pines, display_name: Indian Pines (hyperspectral cube)}
  readers:
    - command: napari-wl1.read
      accepts_directories: false
      filename_patterns: ["*.hdr", "*.img", "*.dat", "*.raw", "*.bin", "*.bsq", "*.bil", "*.bip", "*.mat", "*.csv", "*.tsv", "*.txt",
        "*.nc", "*.nc4", "*.h5", "*.hdf5", "*.he5", "*.nxs", "*.mrc", "*.mrcs", "*.rec", "*.st", "*.wav",
        # ENVI data files often have no extension. A plain "*" would make napari ask for a reader on every file.
        "[!.][!.][!.]", "[!.][!.][!.][!.]", "[!.][!.][!.][!.][!.]", "[!.][!.][!.][!.][!.][!.]", "*[!.][!.][!.][!.][!.][!.][!.]"]
  writers:
    - command: napari-wl1.write
      display_name: with metadata
      layer_types: ["image?", "labels?"]  # two types rank it after napari's own writers, which keep TIFF and PNG by default
      filename_extensions: [".tif", ".tiff", ".ome.tif", ".hdr", ".img", ".png", ".npy", ".npz", ".csv", ".zarr", ".ome.zarr",
        ".nc", ".h5", ".mrc", ".wav", ".tsv", ".txt"]
