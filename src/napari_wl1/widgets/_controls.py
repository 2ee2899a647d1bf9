"""Small controls that the widgets share. Each shows users' text as it is, never as rich text."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

import pywt
from magicgui.widgets import ComboBox, FileEdit, LineEdit
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QWidget,
)
from superqt import QCollapsible

WAVELETS = [name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family)]
_NO_LIMIT = 2**24 - 1  # This is Qt's greatest widget size.


class Text(QLabel):
    """Wrapped plain text that never widens the dock, and takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.say(text)

    def say(self, text: str) -> None:
        self.setText(text)
        if self.parentWidget() is not None or not text:
            self.setVisible(bool(text))


class Number(LineEdit):
    """A number kept exactly as typed, of any size: a spin box would round 2e-10 to 0."""

    def __init__(self, number: float | None = None, *, title: str, blank: str = "") -> None:
        """With `blank`, the field may be left empty, and shows that word."""
        super().__init__()
        self._title, self._may_be_blank = title, bool(blank)
        self.native.setPlaceholderText(blank)
        self.show_number(number)

    def number(self) -> float | None:
        """The value; None if it is blank and may be. A decimal comma is understood."""
        text = self.value.strip()
        if not text and self._may_be_blank:
            return None
        return self._parse(text.replace(",", "."))

    def numbers(self) -> tuple[float, ...]:
        """One value or several, set apart by spaces or semicolons."""
        parts = self.value.replace(", ", " ").replace(";", " ").replace(",", ".").split()
        return tuple(self._parse(part) for part in parts or [""])

    def share(self) -> float:
        """A percentage as a share."""
        percentage = self._parse(self.value.strip().removesuffix("%").replace(",", "."))
        if not 0 < percentage <= 100:
            raise ValueError(f"{self._title} must be above 0 and at most 100, not {percentage:g}.")
        return float(Decimal(str(percentage)) / 100)  # So 0.7% is 0.007, not 0.006999999999999999.

    def whole_number(self) -> int | None:
        """A count or a seed; None if it is blank and may be."""
        if not self.value.strip() and self._may_be_blank:
            return None
        if not self.value.strip().isdecimal():
            raise ValueError(f"{self._title} must be a whole number of 0 or more, not '{self.value}'.")
        return int(self.value)

    def show_number(self, number: float | tuple[float, ...] | None) -> None:
        numbers = () if number is None else number if isinstance(number, tuple) else (number,)
        self.value = "; ".join(str(one).removesuffix(".0") for one in numbers)

    def _parse(self, text: str) -> float:
        try:
            if isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise ValueError(f"{self._title} must be a number, such as 0.5 or 2e-10, not '{self.value}'.")


class PathField(FileEdit):
    """A file or folder that may be left blank, which `FileEdit` would take for the current folder."""

    def __init__(self, mode: str, blank: str = "") -> None:
        super().__init__(mode=mode)
        self.choose_btn.text, self.line_edit.value = "…", ""
        self.line_edit.native.setPlaceholderText(blank)

    def path(self) -> Path | None:
        text = self.line_edit.value.strip()
        return Path(text).expanduser() if text else None


def choice(options: Mapping[str, Any]) -> ComboBox:
    """A dropdown of labels, whose `value` is the chosen label's."""
    return ComboBox(choices=list(options.items()))


class Button(QPushButton):
    """Holds its action itself: PySide would never free a connected function, nor the widget that it refers to."""

    def __init__(self, text: str, tooltip: str, action: Callable[[], object]) -> None:
        super().__init__(text)
        self._action = action
        self.setToolTip(tooltip)
        self.clicked.connect(self._act)

    def _act(self) -> None:
        self._action()


def delay(parent: QObject, milliseconds: int, action: Any) -> QTimer:
    """A timer that calls a method, or emits a signal, once after each start."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(action)
    return timer


def row(*controls: Any) -> QWidget:
    """Controls side by side."""
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for control in controls:
        layout.addWidget(_native(control))
    return made


def fold(title: str, content: QWidget) -> QCollapsible:
    """A heading that opens to show its content."""
    folder = QCollapsible()
    folder.setDuration(0)
    folder.layout().setContentsMargins(0, 0, 0, 0)
    folder.content().layout().setContentsMargins(0, 0, 0, 4)
    folder.toggleButton().setStyleSheet("text-align: left; border: none; background: none; font-weight: bold")
    folder.toggleButton().setIconSize(QSize(0, 0))
    folder.addWidget(content)

    def turn(is_open: bool) -> None:
        folder.setText(f"{'▾' if is_open else '▸'} {title}")  # Unlike an icon, text takes the theme's colour.
        if is_open:
            folder.content().setMaximumHeight(_NO_LIMIT)  # Rows come and go while it is open.

    turn(False)
    folder.toggled.connect(turn)
    return folder


class Form(QWidget):
    """Labelled rows of Qt or magicgui controls."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._controls: list[Any] = []  # magicgui's wrappers must outlive their Qt widgets' signals.

    def add(self, label: str | None, control: Any, tooltip: str = "", after: QWidget | None = None) -> Any:
        """Add a row, across the whole width if it has no label, and give the control back."""
        native = _native(control)
        self._controls.append(control)
        if isinstance(native, QComboBox):
            native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            native.setMinimumContentsLength(8)
        if isinstance(native, QComboBox | QAbstractSpinBox):
            native.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            native.installEventFilter(self)
        if tooltip:
            native.setToolTip(f"<p>{tooltip}</p>")  # As a paragraph it wraps; tooltips hold no user's text.
        position = -1 if after is None else self._rows.getWidgetPosition(after)[0] + 1
        if label is None:
            self._rows.insertRow(position, native)
        else:
            caption = QLabel(label)
            caption.setTextFormat(Qt.TextFormat.PlainText)
            caption.setToolTip(native.toolTip())
            self._rows.insertRow(position, caption, native)
            native.setAccessibleName(label)
        return control

    def section(self, title: str) -> "Form":
        """Add a folded section, and give its form."""
        form = Form()
        self._rows.addRow(fold(title, form))
        return form

    def show_row(self, control: Any, visible: bool) -> None:
        self._rows.setRowVisible(_native(control), visible)

    def relabel(self, control: Any, label: str) -> None:
        self._rows.labelForField(_native(control)).setText(label)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Let the wheel scroll the dock, not change whichever control passes under the pointer."""
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def _native(control: Any) -> QWidget:
    return getattr(control, "native", control)
