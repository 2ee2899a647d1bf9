"""The lines and words of the views, in board coordinates. Lines are (count, 2, coordinates): both ends of each."""

from typing import NamedTuple

import numpy as np

from ....core._paper.pyramid import Subband
from ....core._trees.analysis import ATTACHED, ORPHAN, SMALL
from ....core._trees.tree import Node, levels_of, parents_of
from .board import CURVE, GAP, Board
from .study import Study

# All are legible on the pyramid, and on a black or a white canvas.
CLASS_COLOURS = {ATTACHED: "#3d9df2", ORPHAN: "#f08c00", SMALL: "#8f8f8f"}
CHOSEN_COLOUR, ANCESTOR_COLOUR, CHILD_COLOUR = "#f03fa5", "#22b856", "#a678ff"
OUTLINE_COLOUR = "#8f8f8f"


class Region(NamedTuple):
    """A subband's rectangle."""

    subband: Subband
    first: np.ndarray
    last: np.ndarray


class Branches(NamedTuple):
    """The largest nodes and their ancestors."""

    nodes: np.ndarray
    classes: np.ndarray
    links: np.ndarray  # Each runs from a parent to its child.
    link_classes: np.ndarray


def regions(study: Study, depth: float) -> list[Region]:
    """The subbands; of a volume, those that the pyramid's slice at `depth` cuts."""
    found = []
    for subband in study.analysis.domain.pyramid.subbands:
        firsts, lasts = study.board.cells(np.transpose([(part.start, part.stop - 1) for part in subband.slices]))
        if firsts.shape[1] == 2 or firsts[0, 0] <= depth < lasts[1, 0]:
            found.append(Region(subband, firsts[0, -2:], lasts[1, -2:]))
    return found


def polygons(corners: np.ndarray) -> np.ndarray:
    """The sides of (..., corners, 2) closed outlines."""
    return np.stack([corners, np.roll(corners, -1, axis=-2)], axis=-2).reshape(-1, 2, 2)


def rectangles(firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """The sides of rectangles, given their first and last corners as rows."""
    return polygons(np.where([[0, 0], [0, 1], [1, 1], [1, 0]], lasts[:, None, -2:], firsts[:, None, -2:]))


def curve_band(board: Board) -> tuple[float, float]:
    """The top and bottom rows of a signal's curve."""
    bottom = -GAP * board.size[1]
    return bottom - CURVE * board.size[0], bottom


def curve(study: Study) -> np.ndarray:
    """A signal drawn above its coefficients, and a line through them where it ends."""
    if study.curve is None or len(study.curve) < 2:
        return np.zeros((0, 2, 2))
    samples, values = study.curve.T
    top, bottom = curve_band(study.board)
    rows = bottom + (top - bottom) * (values - values.min()) / (np.ptp(values) or 1)
    points = np.transpose([rows, (samples + 0.5) * study.board.size[1] / study.board.tree.shape[0]])
    end = study.board.size[1] * study.analysis.domain.data_shape[0] / study.board.tree.shape[0]
    return np.concatenate([np.stack([points[:-1], points[1:]], axis=1), [[(0, end), (study.board.size[0], end)]]])


def branches(study: Study, threshold: float, most: int) -> Branches:
    """Up to `most` significant nodes, shared out between the subbands, and the paths that join them to their roots."""
    analysis, board = study.analysis, study.board
    nodes = study.ranked[analysis.magnitudes[tuple(study.ranked.T)] > threshold][:most]
    for _ in range(board.tree.levels):
        nodes = np.unique(np.concatenate([nodes, parents_of(board.tree, nodes)]), axis=0)
    classes = np.sum([values[tuple(nodes.T)] > threshold for values in (analysis.magnitudes, analysis.with_parent)], 0)
    is_child = levels_of(board.tree, nodes) > 0
    children = nodes[is_child]
    links = np.stack([board.centres(parents_of(board.tree, children)), board.centres(children)], axis=1)
    return Branches(nodes, classes, links, classes[is_child])


def highlight(study: Study, node: Node, least: float) -> tuple[np.ndarray, list[str]]:
    """Lines, and their colours, that mark a node's family and what it covers. No frame is smaller than `least`."""
    board, tree = study.board, study.board.tree
    line, children = (
        np.reshape(nodes, (-1, len(node))).astype(int) for nodes in ([node, *tree.ancestors(node)], tree.children(node))
    )

    def frames(nodes: np.ndarray) -> np.ndarray:
        first, last = board.cells(nodes)
        spare = (least - (last - first)) / 2
        spare = spare if board.is_signal else np.maximum(spare, 0)  # A signal's coarse cells would fill the panel.
        return rectangles(first - spare, last + spare)

    path, below = board.centres(line)[:, -2:], board.centres(children)[:, -2:]
    parts = [
        (np.stack([path[1:], path[:-1]], axis=1), ANCESTOR_COLOUR),
        (frames(line[1:]), ANCESTOR_COLOUR),
        (np.stack(np.broadcast_arrays(path[0], below), axis=1), CHILD_COLOUR),
        (frames(children), CHILD_COLOUR),
        (frames(line[:1]), CHOSEN_COLOUR),
        *((_cover(board, box), CHOSEN_COLOUR) for box in study.analysis.covered(node)),
    ]
    return np.concatenate([lines for lines, _ in parts]), [colour for lines, colour in parts for _ in lines]


def _cover(board: Board, box: tuple[slice, ...]) -> np.ndarray:
    """An outline on the image, and for a signal on its curve too."""
    lines = polygons(board.in_image(box))
    if board.is_signal:
        columns = np.array([box[0].start, box[0].stop]) * board.size[1] / board.tree.shape[0]
        first, last = np.transpose([curve_band(board), columns])
        lines = np.concatenate([lines, rectangles(first[None], last[None])])
    return lines
