"""Video frames that can be painted on any display. Import this after `media.load_player`."""

import numpy as np
from PySide6.QtMultimedia import QVideoFrame, QVideoFrameFormat

_TEN_BIT = QVideoFrameFormat.PixelFormat.Format_YUV420P10


def paintable(frame: QVideoFrame) -> QVideoFrame:
    """Qt converts 10-bit video only with OpenGL, which a remote desktop may lack. Then it gets 8 bits."""
    if frame.pixelFormat() != _TEN_BIT or not frame.toImage().isNull():
        return frame
    return eight_bit(frame)


def eight_bit(frame: QVideoFrame) -> QVideoFrame:
    if frame.pixelFormat() != _TEN_BIT or not frame.map(QVideoFrame.MapMode.ReadOnly):
        return frame
    original = frame.surfaceFormat()
    layout = QVideoFrameFormat(frame.size(), QVideoFrameFormat.PixelFormat.Format_YUV420P)
    layout.setColorSpace(original.colorSpace())
    layout.setColorRange(original.colorRange())
    layout.setRotation(original.rotation())
    copy = QVideoFrame(layout)
    copy.map(QVideoFrame.MapMode.WriteOnly)
    for plane in range(copy.planeCount()):
        source, target = _plane(frame, plane, np.uint16), _plane(copy, plane, np.uint8)
        rows, columns = map(min, source.shape, target.shape)
        target[:rows, :columns] = source[:rows, :columns] >> 2
    copy.unmap()
    frame.unmap()
    copy.setRotation(frame.rotation())
    return copy


def _plane(frame: QVideoFrame, plane: int, dtype: type) -> np.ndarray:
    values: np.ndarray = np.frombuffer(frame.bits(plane), dtype)
    width = frame.bytesPerLine(plane) // values.itemsize
    return values[: len(values) // width * width].reshape(-1, width)
