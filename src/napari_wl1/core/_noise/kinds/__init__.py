"""The kinds of noise. A new kind is one file with a subclass of `Law`, and one entry in `KINDS`."""

from .gaussian import Gaussian
from .law import Law
from .multiplicative import Multiplicative
from .poisson_gaussian import PoissonGaussian

KINDS: dict[str, type[Law]] = {
    "gaussian": Gaussian,
    "poisson-gaussian": PoissonGaussian,
    "multiplicative": Multiplicative,
}
