"""Colour maps as PNG images, to embed in SVG."""

import base64
import struct
import zlib

import numpy as np

from gyro.numerics import Array, IntArray

# Evenly spaced colours of viridis (van der Walt and Smith), which also reads well in grey.
_VIRIDIS = "440154 482475 414487 355f8d 2a788e 21918c 22a884 44bf70 7ad151 bddf26 fde725"
_LEVELS = 255  # the palette's entry 0 is kept for blanks


def nearest_cells(centres: Array, places: Array) -> IntArray:
    """Return, for each place, the index of the nearest centre. These may be in any order."""
    order = np.argsort(centres)
    return order[np.searchsorted((centres[order][1:] + centres[order][:-1]) / 2, places)]


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def colour_image(shares: Array) -> str:
    """Return a data URL of rows of values from 0 to 1, top row first. NaN is transparent."""
    anchors = np.frombuffer(bytes.fromhex(_VIRIDIS), np.uint8).reshape(-1, 3)
    places = np.linspace(0, len(anchors) - 1, _LEVELS)
    colours = np.column_stack([np.interp(places, range(len(anchors)), c) for c in anchors.T])
    entries = np.nan_to_num(1 + (_LEVELS - 1) * shares.clip(0, 1)).round().astype(np.uint8)
    rows = np.pad(entries, [(0, 0), (1, 0)])  # each starts with its filter type, 0 for none
    png = [
        b"\x89PNG\r\n\x1a\n",
        _chunk(b"IHDR", struct.pack(">IIBBBBB", *entries.shape[::-1], 8, 3, 0, 0, 0)),
        _chunk(b"PLTE", bytes(3) + colours.round().astype(np.uint8).tobytes()),
        _chunk(b"tRNS", bytes(1)),
        _chunk(b"IDAT", zlib.compress(rows.tobytes())),
        _chunk(b"IEND", b""),
    ]
    return "data:image/png;base64," + base64.b64encode(b"".join(png)).decode()
