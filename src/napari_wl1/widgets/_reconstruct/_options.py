"""The controls for `Settings`, other than the axes."""

from typing import Any

from magicgui.widgets import CheckBox, ComboBox, SpinBox
from qtpy.QtCore import QObject, Signal

from ...core._noise.faults import REPAIRS
from ...core._noise.kinds import KINDS
from ...core._settings.methods import presets
from ...core._settings.settings import DEFAULTS, Settings, applies
from ...core._settings.values import choices
from .._controls import WAVELETS, Form, Number, choice

_METHODS = presets()
_LOADED = "As loaded"  # This stands for a frame and weights that the list lacks.
_NOISE_TASKS = {
    "Automatic": "automatic",
    "Keep": "keep",
    "Remove: estimate σ": "estimate",
    "Remove: known σ": "sigma",
    "Remove: the paper's λ": "lam",
}
_REPAIRS = {  # Findings call a repair by its name, so that is shown too where the label does not say it.
    repair.label if name in ("auto", "none", repair.label.lower()) else f"{repair.label} ({name})": name
    for name, repair in REPAIRS.items()
}
_WHOLE_NUMBERS = ("levels", "max_iter", "rng")

_TIPS = {
    "method": "Automatic gives the best picture and needs no tuning. The others are the paper's weighted-ℓ1 methods.",
    "effort": "How long to work. Fast suits a first look and big data; Best takes several times as long.",
    "task": "Keep leaves measured samples exactly as they are. Remove cleans them too. Automatic removes noise when "
    "nothing is missing, or when the image came from Add noise.",
    "sigma": "The noise's standard deviation, in the image's own units. Give one number, or one for each band.",
    "lam": "How much simplicity counts against following the samples. Larger is smoother.",
    "noise": " ".join(f"{kind.label}: {kind.summary}" for kind in KINDS.values()),
    "repair": "What is mended besides noise. " + " ".join(f"{one.label}: {one.summary}" for one in REPAIRS.values()),
    "wavelet": "Haar suits flat patches with sharp edges. Higher numbers suit smoother data.",
    "alpha": "How much more fine detail is penalised than coarse shapes. 1 is the paper's choice; larger is smoother.",
    "reweightings": "How often the weights are updated from the result and the problem is solved again.",
    "patch_size": "The side of the patches that the framelets are built from.",
    "levels": "How many scales the transform has. Wide gaps need more.",
    "center": "Subtract the mean first, so that the result does not depend on the data's offset. The paper does not.",
    "periodic": "Treat opposite edges as neighbours, as the plain wavelet transform does.",
    "tol": "Stop when the result is this close to the optimum: 0.001 is 0.1%.",
    "max_iter": "Stop after this many iterations, even if the result is not final.",
    "rng": "Chooses the samples that are hidden to test the result. The same seed gives the same result.",
}


class OptionControls(QObject):
    """Fills one form with the usual options and another with the rare ones, and shows only those that apply."""

    changed = Signal()

    def __init__(self, usual: Form) -> None:
        super().__init__(usual)
        self._methods: dict[str, tuple[str, Any]] = dict(_METHODS)
        self._fields: dict[str, tuple[Form, Any]] = {}
        self._loading = False
        self._method = self._add(usual, "method", "Method", ComboBox(choices=lambda _: list(self._methods)))
        self._add(usual, "effort", "Effort", choice({name.capitalize(): name for name in choices("effort")}))
        self._add(usual, "wavelet", "Wavelet", ComboBox(choices=WAVELETS))
        self._add(usual, "alpha", "Exponent α", Number(title="α"))
        self._task = self._add(usual, "task", "Noise", ComboBox(choices=self._noise_tasks))
        self._add(usual, "sigma", "σ", Number(title="σ"))
        self._add(usual, "lam", "λ", Number(title="λ"))
        self._add(usual, "repair", "Repair", choice(_REPAIRS))

    def add_rare(self, rare: Form) -> None:
        """Add the remaining controls, and set all to their defaults."""
        kinds = {"Detect": "auto"} | {kind.label: name for name, kind in KINDS.items()}
        self._add(rare, "noise", "Kind of noise", choice(kinds))
        self._add(rare, "reweightings", "Reweightings", SpinBox(value=1, min=1, max=2**31 - 1))
        self._add(rare, "patch_size", "Patch size", ComboBox(choices=[2**power for power in range(1, 11)]))
        self._add(rare, "levels", "Levels", Number(title="Levels", blank="automatic"))
        self._add(rare, "tol", "Tolerance", Number(title="The tolerance"))
        self._add(rare, "max_iter", "Most iterations", Number(title="Most iterations", blank="automatic"))
        self._add(rare, "rng", "Seed", Number(title="The seed"))
        self._add(rare, "center", None, CheckBox(text="Subtract the mean"))
        self._add(rare, "periodic", None, CheckBox(text="Wrap around the edges"))
        self.reset()

    @property
    def noise_is_automatic(self) -> bool:
        """Whether `settings` leaves it to the caller to decide on denoising."""
        return self._task.value == "automatic"

    def settings(self) -> Settings:
        """What the controls say; a ValueError if that is not valid."""
        frame, weights = self._methods[self._method.value]
        options = {name: self._read(name) for name in self._fields if name in DEFAULTS and self._applies(name)}
        if self._task.value == "estimate":
            options["sigma"] = "auto"
        return Settings(frame=frame, weights=weights, **options)

    def show(self, settings: Settings, task: str | None = None) -> None:
        """Set every control."""
        self._loading = True
        try:
            self._show_method(settings)
            self._task.reset_choices()
            self._task.value = task or _task_of(settings)
            for name in self._fields.keys() & DEFAULTS.keys():
                self._write(name, getattr(settings, name))
        finally:
            self._loading = False
        self._update()

    def reset(self) -> None:
        self.show(Settings(), task="automatic")

    def _add(self, form: Form, name: str, label: str | None, control: Any) -> Any:
        self._fields[name] = form, form.add(label, control, _TIPS[name])
        control.changed.connect(self._update)
        return control

    def _noise_tasks(self, _: ComboBox) -> list[tuple[str, str]]:
        frame = self._methods[self._method.value][0]
        return [(label, task) for label, task in _NOISE_TASKS.items() if task != "lam" or applies("lam", frame)]

    def _applies(self, name: str) -> bool:
        frame, weights = self._methods[self._method.value]
        if name in ("sigma", "lam"):
            return self._task.value == name
        if name in ("noise", "rng"):  # Only a method with an effort makes any choices of its own.
            return applies("effort", frame) and (name == "rng" or self._task.value == "estimate")
        return applies(name, frame, weights)

    def _read(self, name: str) -> Any:
        control = self._fields[name][1]
        if name == "sigma":
            levels = control.numbers()
            return levels if len(levels) > 1 else levels[0]
        if name in _WHOLE_NUMBERS:
            return control.whole_number()
        return control.number() if isinstance(control, Number) else control.value

    def _write(self, name: str, value: Any) -> None:
        control = self._fields[name][1]
        if isinstance(control, Number):
            control.show_number(None if name == "sigma" and value in (0, "auto") else value)
        else:
            control.value = value

    def _show_method(self, settings: Settings) -> None:
        method = (settings.frame, settings.weights)
        listed = [label for label, known in _METHODS.items() if isinstance(settings.weights, str) and known == method]
        self._methods = _METHODS | ({} if listed else {_LOADED: method})
        self._method.reset_choices()
        self._method.value = listed[0] if listed else _LOADED

    def _update(self) -> None:
        if self._loading:
            return
        self._task.reset_choices()
        for name, (form, control) in self._fields.items():
            form.show_row(control, self._applies(name))
        self.changed.emit()


def _task_of(settings: Settings) -> str:
    if settings.lam is not None:
        return "lam"
    return "estimate" if settings.sigma == "auto" else "keep" if settings.sigma == 0 else "sigma"
