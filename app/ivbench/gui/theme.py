"""The light and dark looks. Data colours follow Okabe and Ito's set, which colour-blind readers can tell apart."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

ICONS = Path(__file__).with_name("icons")

# The name of one of a theme's colours, or a place from 0 (cold) to 1 (hot) on its ramp.
Ink = str | float


@dataclass(frozen=True)
class Theme:
    window: str
    surface: str
    inset: str
    border: str
    outline: str
    text: str
    muted: str
    faint: str
    accent: str
    accent_soft: str
    good: str
    good_soft: str
    warn: str
    warn_soft: str
    bad: str
    bad_soft: str
    blue: str
    orange: str
    green: str
    purple: str
    yellow: str
    sky: str
    ramp: tuple[str, ...]


# fmt: off
THEMES = {
    "light": Theme(
        window="#f1f3f6", surface="#ffffff", inset="#f1f3f6", border="#e1e5eb", outline="#c6cdd8",
        text="#1b2430", muted="#596577", faint="#929cab", accent="#0b6bb5", accent_soft="#e3f0fa",
        good="#00704f", good_soft="#ddf4eb", warn="#855400", warn_soft="#fff1d1", bad="#b5330a", bad_soft="#fde8e0",
        blue="#0072b2", orange="#d55e00", green="#009e73", purple="#cc79a7", yellow="#e69f00", sky="#56b4e9",
        ramp=("#1d3f9e", "#6a3cb0", "#b53a87", "#e0603f", "#e8a213"),
    ),
    "dark": Theme(
        window="#12161c", surface="#1b212a", inset="#252d38", border="#2c3541", outline="#434f60",
        text="#e5eaf1", muted="#9ca8b9", faint="#6b7789", accent="#6cbcf2", accent_soft="#1c3548",
        good="#55d6ab", good_soft="#15382f", warn="#f4c15d", warn_soft="#3d3117", bad="#ff9873", bad_soft="#45251d",
        blue="#56b4e9", orange="#f5873a", green="#2fc79c", purple="#df96bf", yellow="#f0e442", sky="#8c8cff",
        ramp=("#5b8def", "#a178e8", "#e26cb0", "#fa8f62", "#f7d548"),
    ),
}
# fmt: on


class Look(QObject):
    """The theme in use. Whatever paints itself listens to `changed`."""

    changed = Signal()
    name = "light"

    def colour(self, ink: Ink, opacity: float = 1.0) -> QColor:
        theme = THEMES[self.name]
        colour = QColor(getattr(theme, ink)) if isinstance(ink, str) else _along(theme.ramp, ink)
        colour.setAlphaF(opacity)
        return colour

    def apply(self, name: str = "") -> None:
        """Switch the application to "light" or "dark". Any other name follows the desktop."""
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        if name not in THEMES:
            name = "dark" if app.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"
        if name == self.name and app.styleSheet():
            return
        self.name = name
        if not app.styleSheet():
            app.setStyle("Fusion")
            font = app.font()
            font.setFamilies(["Segoe UI", "Inter", "Noto Sans", font.family()])
            font.setPixelSize(13)
            app.setFont(font)
        app.setPalette(_palette(THEMES[name]))
        sheet = Template(Path(__file__).with_name("style.qss").read_text(encoding="utf-8"))
        app.setStyleSheet(sheet.substitute(asdict(THEMES[name]), icons=ICONS.as_posix()))
        self.changed.emit()


def _along(stops: tuple[str, ...], place: float) -> QColor:
    channels = np.array([[colour.red(), colour.green(), colour.blue()] for colour in map(QColor, stops)])
    red, green, blue = (round(np.interp(place, np.linspace(0, 1, len(stops)), channel)) for channel in channels.T)
    return QColor(red, green, blue)


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.surface), QColor(theme.window))
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText), theme.text),
        ((role.Base, role.ToolTipBase), theme.surface),
        ((role.AlternateBase,), theme.inset),
        ((role.Highlight,), theme.accent_soft),
        ((role.PlaceholderText,), theme.faint),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    return palette


look = Look()
