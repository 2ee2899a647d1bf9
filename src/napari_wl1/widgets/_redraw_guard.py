"""Prevents a crash of the whole viewer on the first redraw after a layer is removed.

vispy never disables the vertex arrays that it has drawn with. Once a removed layer's buffers are freed, such an array
points at nothing, and Mesa's next draw call reads through it. Preview removes layers all the time.
"""

from qtpy.QtWidgets import QApplication, QOpenGLWidget

_VERTEX_ARRAYS = 16  # every OpenGL has this many, and napari uses fewer


def release_vertex_arrays(_: object = None) -> None:
    """Disable them on each of vispy's canvases. vispy enables those that it needs before every draw."""
    from vispy.gloo import gl

    for canvas in QApplication.allWidgets():
        if isinstance(canvas, QOpenGLWidget) and type(canvas).__module__.startswith("vispy.") and canvas.isValid():
            canvas.makeCurrent()
            for index in range(_VERTEX_ARRAYS):
                gl.glDisableVertexAttribArray(index)
