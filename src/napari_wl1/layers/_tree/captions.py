"""The words that let each view be read without a manual."""

from typing import NamedTuple

import numpy as np

from ...core._trees.analysis import ATTACHED, ORPHAN, SMALL
from ...core._trees.tree import Node
from .drawing import ANCESTOR_COLOUR, CHILD_COLOUR, CHOSEN_COLOUR, CLASS_COLOURS
from .study import Study

TITLES = {
    "coefficients": "Wavelet coefficients",
    "weights": "Weights",
    "significant": "Significant coefficients",
    "tree": "Coefficient tree",
}


class Tally(NamedTuple):
    """The coefficients above a threshold."""

    threshold: float
    significant: int
    attached: int
    total: int

    def __str__(self) -> str:
        closed = f"; {self.attached / self.significant:.1%} closed" if self.significant else ""
        return f"{self.significant:,} of {self.total:,} coefficients exceed {self.threshold:.3g}{closed}."


def legend(study: Study, view: str, tally: Tally, chosen: Node | None) -> list[tuple[str, str | None]]:
    """Lines of text, each with its colour unless that is the theme's."""
    lines: list[tuple[str, str | None]] = [(study.origin, None)]
    if view == "coefficients":
        black, white = study.black_and_white
        lines.append((f"Magnitude on a log scale, from {black:.2g} (black) to {white:.3g} (white).", None))
        where = "Each row is" if study.board.is_signal else "Each block holds the edges of one direction on"
        lines.append((f"{where} one level; higher levels hold finer detail.", None))
    elif view == "weights":
        low, high = 10 ** study.log_weights.min(), 10 ** study.log_weights.max()
        lines.append((f"What each coefficient costs, on a log scale from {low:.3g} (blue) to {high:.3g} (red).", None))
        lines.append(("The solver avoids costly coefficients unless the samples demand them.", None))
    else:
        lines.append((str(tally), None))
        lines.append(("• Blue: significant, and so is its parent (closed).", CLASS_COLOURS[ATTACHED]))
        lines.append(("• Orange: significant, but its parent is not.", CLASS_COLOURS[ORPHAN]))
    if view == "tree":
        lines.append(
            (
                "• Grey: a small ancestor. Lines run from parent to child, for each level's largest.",
                CLASS_COLOURS[SMALL],
            )
        )
    if len(study.board.axes) == 3:
        lines.append(("The slider moves through the pyramid too; the 3D view shows all of it.", None))
    return lines + (
        [("Click a coefficient to see its family and what it covers.", None)]
        if chosen is None
        else _about(study, chosen)
    )


def _about(study: Study, node: Node) -> list[tuple[str, str | None]]:
    analysis, tree = study.analysis, study.board.tree
    facts = f"level {tree.level(node)}, magnitude {analysis.magnitudes[node]:.3g}, weight {analysis.weights[node]:.3g}"
    boxes = analysis.covered(node)
    where = "the part that it covers" if boxes else "it lies in the margin beyond the data"
    if boxes and len(node) == 3:
        slices = np.unique(
            [(box[study.board.order[0]].start, box[study.board.order[0]].stop - 1) for box in boxes], axis=0
        )
        where += ", in slices " + " and ".join(f"{first} to {last}" for first, last in slices)
    return [
        (f"• Pink: the clicked coefficient ({facts}); {where}.", CHOSEN_COLOUR),
        (f"• Green: its ancestors ({tree.level(node)}).", ANCESTOR_COLOUR),
        (f"• Violet: its children ({len(tree.children(node))}).", CHILD_COLOUR),
    ]
