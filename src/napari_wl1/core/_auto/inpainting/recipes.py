"""The tuned constants of automatic inpainting.

Floors and thresholds are in units of the data's roughness: the typical step between neighbours in a smooth fill.
"""

from dataclasses import dataclass, replace

Patch = tuple[int, ...]


@dataclass(frozen=True)
class Surface:
    """A smooth candidate."""

    name: str
    trust: float  # its share before any hidden sample is seen, as for the others; a surface is the safe bet
    tension: float = 0.0
    iterations: int = 150  # conjugate-gradient steps a level
    depth_coupling: float = 1.0  # of the planes of a volume
    blur: float = 0.0  # in samples; a blurred surface is made from the recipe's first


@dataclass(frozen=True)
class Windows:
    """A candidate that shrinks cosine windows, alone or in groups, under frequency weights."""

    name: str
    trust: float
    patches: tuple[Patch, ...]  # the first that has the data's dimension and fits is used
    members: int
    overlap: int  # windows a side that cover a sample
    alpha: float


@dataclass(frozen=True)
class Kriging:
    """A candidate that predicts patches with their group's covariance."""

    name: str
    trust: float
    patches: tuple[Patch, ...]  # the first that has the data's dimension, fits and is affordable is used
    work: float  # a patch is affordable if its (known samples)³, per sample of data, stay below this
    smoothness: float = 0.0  # the prior's smooth part, beside a rough part of 1; equal ones share their estimate


@dataclass(frozen=True)
class Polish:
    """A candidate that goes on from the kriged estimate, alternating the denoiser with the samples."""

    name: str
    trust: float
    levels: tuple[float, ...]  # the noise that the denoiser is told of in each round


Candidate = Surface | Windows | Kriging | Polish


@dataclass(frozen=True)
class Phase:
    """The trial, with some samples hidden, or the final run with all of them."""

    iterations: int  # of the kriging candidates
    floors: tuple[float, float]  # the deviation of the prior, falling geometrically
    sweeps: int  # of the window candidates
    thresholds: tuple[float, float]
    memory: float = 0.0  # a kriging candidate is a running mean of its iterations, which keeps this share of the past


@dataclass(frozen=True)
class Recipe:
    """All that an effort decides."""

    surfaces: tuple[Surface, ...]
    windows: tuple[Windows, ...]
    krigings: tuple[Kriging, ...]
    trial: Phase
    final: Phase
    polishes: tuple[Polish, ...] = ()
    members: int = 24  # patches from which a covariance is learned
    search: int = 16  # how far they are sought in an image
    components: int = 12  # principal components of a cube that get more than a surface
    noisy_passes: int = 2  # of kriging after the denoiser, where sparse samples are noisy
    work: float = 1.0  # scales what is affordable


SMOOTH = Surface("smooth", 0.4)
TAUT = Surface("taut", 0.08, tension=0.5, iterations=20)
LAYERED = Surface("layered", 0.1, tension=0.05, depth_coupling=0.03)  # for volumes only
BLURRED = Surface("blurred", 0.001, blur=1.5)  # for several bands only: their minor components are mostly noise
MEAN = Surface("mean", 0.001, blur=float("inf"))  # likewise
WIDE = Windows(
    "wide windows", 0.05, ((128,), (32,), (32, 32), (16, 16), (8, 16, 16), (1, 32, 32), (1, 16, 16)), 1, 2, 0.3
)
GROUPED = Windows("grouped framelets", 0.05, ((32,), (16, 16), (8, 8), (1, 16, 16), (1, 8, 8)), 8, 1, 0.6)
_SMALL = ((32,), (8, 8), (4, 8), (2, 16), (3, 32), (1, 8, 8), (2, 2, 8))
_LARGE = ((96,), (64,), (16, 16), (12, 16), (12, 8), (4, 8, 8), (2, 8, 8), (4, 4, 8), (2, 4, 8))
SMALL = Kriging("small patches", 0.2, _SMALL, work=float("inf"))
LARGE = Kriging("large patches", 0.12, _LARGE, work=400.0)
SOFT = Kriging("smooth patches", 0.15, (*_LARGE, (8, 8)), work=50.0, smoothness=30.0)
POLISH = Polish("denoised patches", 0.2, tuple(0.7 * 0.92**turn for turn in range(12)))

RECIPES = {
    "fast": Recipe(
        (replace(SMOOTH, iterations=40), LAYERED, BLURRED, MEAN),
        (WIDE,),
        (SMALL,),
        trial=Phase(2, (1.0, 0.6), 24, (8.0, 1.0)),
        final=Phase(3, (0.7, 0.4), 10, (2.0, 0.7)),
        members=16,
        search=8,
        components=4,
        noisy_passes=1,
    ),
    "balanced": Recipe(
        (SMOOTH, TAUT, LAYERED, BLURRED, MEAN),
        (WIDE,),
        (SMALL, LARGE, SOFT),
        trial=Phase(6, (1.4, 0.45), 44, (8.0, 0.6)),
        final=Phase(7, (0.9, 0.35), 20, (3.0, 0.5)),
    ),
    "best": Recipe(
        (SMOOTH, TAUT, LAYERED, BLURRED, MEAN),
        (WIDE, GROUPED),
        (SMALL, LARGE, SOFT),
        trial=Phase(12, (1.6, 0.5), 80, (8.0, 0.5), memory=0.5),
        final=Phase(20, (1.6, 0.45), 48, (4.0, 0.4), memory=0.75),
        polishes=(POLISH,),
        members=32,
        search=24,
        components=24,
        work=4.0,
    ),
}

MOMENTUM = 0.8  # of every iteration
PRIOR_SHARE = 0.7  # of the variance of a group's second differences that is added to the prior's floor
ROUGH_LENGTH, SMOOTH_LENGTH = 0.8, 5.0  # correlation lengths of the prior's two parts, in samples
TAPER = 1.5  # the Kaiser parameter of the window under which patches are averaged
RING = 3  # samples farther than this from any gap are screened off by nearer ones, and left out of the kriging
SEARCH_SIGNAL = 1024  # how far similar patches are sought in a signal
SEARCH_DEPTH = 2  # and across the planes of a volume
LEADING = 3  # principal components that decide the groups and their covariance
JOINT_BANDS = 6  # up to this many bands with separate masks are kriged as one patch; more use a model of the spectra
HIDDEN_SHARE = 0.1  # of the observed samples
HIDDEN_SHARE_BOXES = 0.2  # where gaps are lines or holes, of which it takes many to judge
HOLE_WORK, LINE_WORK = 8.0, 2.0  # scale what is affordable for holes and lines, which only large patches span
LAST_RESORT = 4.0  # scales it for a candidate's smallest patch, without which the candidate would be lost
MOST_HIDDEN = 20_000  # positions; more would tell nothing new
FEWEST_GAPS = 1000  # pixels, lines or holes are hidden within those limits, however little is missing
LONGEST_HIDDEN = 24  # side of a hidden hole
PRIOR_SAMPLES = 18.0  # hidden pixels, holes or pieces of lines that the candidates' `trust` is worth
SPECKS = 0.8  # with more of the samples known and only specks missing, windows add nothing to the kriging
NEGLIGIBLE = 0.04  # an optional candidate with less of the blend is dropped after the trial
INHERITED = 0.6  # of the windows' share passes to the kriging, which starts the final run from the trial's blend
NOISE_FLOOR = 0.17  # the kriging's floor under noise, in units of the noise
NOISE_GROWTH = 0.15  # a fill spreads the noise, so the denoiser is told of noise times (share observed)^-this
PILOT_SHARE = 0.35  # of the denoised fill that is kept beside its kriged refinement
DENSE = 0.97  # noisy data is denoised first if at least this share of a sample's neighbours is observed
LEAST_ERROR = 0.05  # of the noise variance; noisy samples cannot vouch for a smaller squared error
