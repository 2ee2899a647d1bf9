"""The table of frames, by the value of `frame=`."""

from .frame import Frame
from .haar_framelet import HaarFramelets
from .wavelet import Wavelets

FRAMES: dict[str, type[Frame]] = {"wavelet": Wavelets, "haar-framelet": HaarFramelets}
