"""Write recordings byte by byte, with the faults that real ones have."""

import struct

import numpy as np

from affectstream.features.channels import SEED_CHANNELS

CAP = (*SEED_CHANNELS, "M1", "M2", "VEO", "HEO")
GAIN = 0.5  # µV per count


def cnt_header(labels, count, table_position, *, sfreq=1000, name=b"", date=b"", run_bytes=1, baseline=0):
    header = bytearray(900)
    header[:11] = b"Version 3.0"
    header[121 : 121 + len(name)] = name
    header[225 : 225 + len(date)] = date
    header[235:243] = b"14:35:20"
    struct.pack_into("<H", header, 370, len(labels))
    struct.pack_into("<H", header, 376, sfreq)
    struct.pack_into("<i", header, 864, count)
    struct.pack_into("<I", header, 886, table_position % 2**32)
    struct.pack_into("<i", header, 894, run_bytes)
    for label in labels:
        record = bytearray(75)
        struct.pack_into("10s", record, 0, label if isinstance(label, bytes) else label.encode())
        struct.pack_into("<h", record, 47, baseline)
        struct.pack_into("<f", record, 59, 102.4)
        struct.pack_into("<f", record, 71, 1.0)
        header += record
    return bytes(header)


def cnt_table(events, kind, start, frame_bytes):
    """`events` holds (sample, code) or (sample, code, flags)."""
    records = b"".join(
        struct.pack(
            "<HBBI", code, 0, sum(flags), (sample if kind == 3 else start + sample * frame_bytes) % 2**32
        ).ljust(8 if kind == 1 else 19, b"\0")
        for sample, code, *flags in events
    )
    return struct.pack("<BII", kind, len(records), 0) + records


def write_cnt(path, counts, bits=32, *, count=None, pointer=None, events=(), table=2, labels=None, **header):
    """`counts` is (n_samples, n_channels)."""
    labels = labels or CAP[: counts.shape[1]]
    start = 900 + 75 * len(labels)
    samples = counts.astype(f"<i{bits // 8}").tobytes()
    count = len(counts) if count is None else count
    pointer = start + len(samples) if pointer is None else pointer
    tail = cnt_table(events, table, start, len(labels) * bits // 8) if table else b""
    path.write_bytes(cnt_header(labels, count, pointer, **header) + samples + tail)
    return path


def noise(n_samples=2000, n_channels=66, size=40, seed=0):
    return np.random.default_rng(seed).normal(0, size, (n_samples, n_channels)).round().astype(np.int64)


def write_muse(path, values, stamps=None, header="timestamps,TP9,AF7,AF8,TP10,Right AUX"):
    stamps = 1533059192.499 + np.arange(len(values)) / 256 if stamps is None else stamps
    np.savetxt(path, np.column_stack([stamps, values]), "%.3f", ",", header=header, comments="")
    return path


def write_xdf(path, *streams):
    """Each stream is (name, type, rate, stamps, rows of numbers or a list of strings, <desc> XML)."""

    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, stamps, values, desc) in enumerate(streams, 1):
        is_text = isinstance(values, list)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{1 if is_text else values.shape[1]}</channel_count>"
            f"<channel_format>{'string' if is_text else 'float32'}</channel_format><desc>{desc}</desc></info>"
        )
        data += chunk(2, struct.pack("<I", number) + header.encode())
        rows = [
            struct.pack("<Bd", 8, stamp)
            + (bytes([1, len(row.encode())]) + row.encode() if is_text else row.astype("<f4").tobytes())
            for stamp, row in zip(stamps, values, strict=True)
        ]
        for first in range(0, len(rows), 100):
            part = rows[first : first + 100]
            data += chunk(3, struct.pack("<IBI", number, 4, len(part)) + b"".join(part))
    path.write_bytes(data)
    return path


def read_all(source):
    """Return the samples, the markers, and {sample: seconds lost before it}."""
    blocks, markers, gaps = [], [], {}
    while (chunk := source.read(0)) is not None:
        if chunk.gap is not None:
            gaps[sum(map(len, blocks))] = chunk.gap
        blocks.append(chunk.samples)
        markers += chunk.markers
    return np.concatenate(blocks), markers, gaps
