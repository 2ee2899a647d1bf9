from ._damage.mask import add_gaps as add_gaps
from ._damage.mask import add_mask as add_mask
from ._damage.noisy import add_noisy as add_noisy
from ._inspect.compare import add_comparison as add_comparison
from ._inspect.tree.adding import add_tree as add_tree
from ._open.files import add_file as add_file
from ._restore.reconstruction import add_reconstruction as add_reconstruction
