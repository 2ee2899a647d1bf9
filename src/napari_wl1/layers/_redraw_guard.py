"""Prevents a crash of the whole viewer on the first redraw after a layer is removed.

vispy never disables the vertex arrays that it has drawn with. Once a removed layer's buffers are freed, such an array
points at nothing, and Mesa's next draw call reads through it. Preview removes layers all the time.
"""

import sys
from contextlib import suppress

from napari.components import ViewerModel

_VERTEX_ARRAYS = 16  # every OpenGL has this many, and napari uses fewer


def guard_redraws(viewer: ViewerModel) -> None:
    """Make it safe to remove layers from this viewer. Calling it again changes nothing."""
    viewer.layers.events.removed.connect(_release_vertex_arrays)


def _release_vertex_arrays(_: object) -> None:
    """Disable them on each canvas. vispy enables those that it needs before every draw."""
    gloo = sys.modules.get("vispy.gloo")  # not imported unless something has been drawn
    if gloo is None:
        return
    for canvas in [reference() for reference in gloo.context.canvasses]:
        with suppress(AttributeError, RuntimeError):  # the canvas has been closed
            if canvas.native.isValid():
                canvas.native.makeCurrent()
                for index in range(_VERTEX_ARRAYS):
                    gloo.gl.glDisableVertexAttribArray(index)
