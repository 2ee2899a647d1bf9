from ._add_noise import AddNoiseWidget as AddNoiseWidget
from ._inspect import InspectWidget as InspectWidget
from ._mask import MaskWidget as MaskWidget
from ._reconstruct import ReconstructWidget as ReconstructWidget
