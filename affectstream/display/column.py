"""Two cards, one above the other. Where there is room for only one, they take turns."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QVBoxLayout, QWidget

from affectstream.desktop.widgets import Card

_ROOM_FOR_BOTH = 470  # pixels


class Column(QWidget):
    """Each card comes with its share of the height, whatever it holds. `main` is the one shown alone."""

    def __init__(self, upper: tuple[Card, int], lower: tuple[Card, int], *, main: Card) -> None:
        super().__init__()
        self.switch = QPushButton()
        self.switch.setObjectName("quiet")
        self.switch.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.switch.clicked.connect(self._swap)
        self._front, self._back = main, lower[0] if main is upper[0] else upper[0]
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        for card, share in (upper, lower):
            card.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            rows.addWidget(card, share)
        rows.addWidget(self.switch)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _swap(self) -> None:
        self._front, self._back = self._back, self._front
        self._arrange()

    def _arrange(self) -> None:
        both = self.height() >= _ROOM_FOR_BOTH
        self._back.setVisible(both)
        self._front.show()
        self.switch.setText(f"{self._back.title}  ›")
        self.switch.setVisible(not both)
