from . import io as io
from . import layers as layers
from . import trees as trees
from .core._api import denoise as denoise
from .core._api import inpaint as inpaint
from .core._api import iterate as iterate
from .core._api import reconstruct as reconstruct
from .core._noise import estimate_sigma as estimate_sigma
from .core._noise.gaps import find_gaps as find_gaps
from .core._results import ConvergenceWarning as ConvergenceWarning
from .core._results import Progress as Progress
from .core._results import Reconstruction as Reconstruction
from .core._scan.planning import next_samples as next_samples
from .core._scores.compare import compare as compare
from .core._scores.metrics import psnr as psnr
from .core._scores.metrics import rmse as rmse
from .core._scores.metrics import ssim as ssim
from .core._settings.settings import Settings as Settings
from .core._simulation.masks import random_mask as random_mask
from .core._simulation.noise import add_noise as add_noise

__version__: str
