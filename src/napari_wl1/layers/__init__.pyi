from ._compare import add_comparison as add_comparison
from ._files import add_file as add_file
from ._mask import add_gaps as add_gaps
from ._mask import add_mask as add_mask
from ._noisy import add_noisy as add_noisy
from ._reconstruction import add_reconstruction as add_reconstruction
from ._tree import add_tree as add_tree
