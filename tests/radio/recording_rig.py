"""Recordings in every form, written by other programs than ours where there is one."""

import contextlib
import dataclasses
import gzip
import json
import struct
import tarfile
import wave
import zipfile

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.rateless.radio.recordings import open_recording
from scipy.io import wavfile

RATE = 250_000


def noise(count, level=0.25, seed=0):
    pairs = np.random.default_rng(seed).normal(0, level / 2**0.5, (count, 2)).clip(-1, 0.99)
    return pairs.astype(np.float32).view(np.complex64)[:, 0]


def pairs(samples, dtype):
    parts, dtype = samples.view(np.float32).reshape(-1, 2).astype(float), np.dtype(dtype)
    if dtype.kind == "f":
        return parts.astype(dtype)
    scale = 2 ** (8 * dtype.itemsize - 1)
    return np.floor(parts * scale + (scale if dtype.kind == "u" else 0.5)).astype(dtype)


def opened(path, *options):
    """The recording, with its bytes in memory."""
    with contextlib.ExitStack() as stack:
        recording = open_recording(path, stack, *options)
        return dataclasses.replace(recording, data=list(recording.data))


def read(path, *options):
    return np.concatenate([[], *opened(path, *options).read()])


def scipy_wav(dtype):
    return lambda path, samples: wavfile.write(path, RATE, pairs(samples, dtype))


def wav_24(path, samples):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, RATE, 0, "NONE", ""))
        file.writeframes(pairs(samples, "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())


def chunk(name, body, size=None):
    stated = len(body) if size is None else size
    return name + struct.pack("<I", stated) + body + bytes(len(body) % 2)


def handmade_wav(size=None, rf64=False, tail=b""):
    def write(path, samples):
        data = pairs(samples, "<i2").tobytes()
        form = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, RATE, 4 * RATE, 4, 16, 22, 16, 3, 1)
        sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), len(samples), 0)) * rf64
        auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 915_000_000) + b"odd")
        body = b"WAVE" + sizes + chunk(b"fmt ", form) + auxi + chunk(b"data", data, size) + tail
        path.write_bytes(chunk(b"RF64" if rf64 else b"RIFF", body, size))

    return write


def archive(kind):
    def write(path, samples):
        meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": RATE}}
        contents = {
            "../r.sigmf-data": samples.tobytes(),
            "../._r.sigmf-meta": b"\0\5\26\7",
            "../r.sigmf-meta": json.dumps(meta).encode(),
        }
        with zipfile.ZipFile(path, "w", 8) if kind == "zip" else tarfile.open(path, kind) as box:
            for name, content in contents.items():
                (part := path.with_name("part")).write_bytes(content)
                (box.write if kind == "zip" else box.add)(part, name)
        part.unlink()

    return write


def file_meta_sink(detached):
    def write(path, samples):
        extras = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(915e6))
        sink = blocks.file_meta_sink(
            8, str(path), RATE, 1, blocks.GR_FILE_FLOAT, True, 700, extras, detached
        )
        graph = gr.top_block()
        graph.connect(blocks.vector_source_c(samples), sink)
        graph.run()
        sink.close()

    return write


def array(convert):
    def write(path, samples):
        with open(path, "wb") as file:
            np.save(file, convert(samples))

    return write


def raw(dtype):
    return lambda path, samples: pairs(samples, dtype).tofile(path)


def two_gzip_streams(path, samples):
    data = pairs(samples, "u1").tobytes()
    path.write_bytes(gzip.compress(data[:1001]) + gzip.compress(data[1001:]))


#: These state their sample rate.
DESCRIBED = {
    **{f"wav {dtype}": scipy_wav(dtype) for dtype in ("u1", "<i2", "<i4", "<f4", "<f8")},
    "wav 24": wav_24,
    "wav with extra chunks": handmade_wav(tail=chunk(b"LIST", b"INFO" * 9)),
    "rf64": handmade_wav(2**32 - 1, rf64=True, tail=chunk(b"LIST", b"INFO" * 9)),
    **{f"wav cut off at {size}": handmade_wav(size) for size in (0, 400, 2**31, 2**32 - 1)},
    **{f"archive {kind}": archive(kind) for kind in ("w", "w:gz", "w:xz", "w:bz2", "zip")},
    "file meta sink": file_meta_sink(detached=False),
}
FORMS = {
    **DESCRIBED,
    "npy complex64": array(lambda x: x),
    "npy complex128 column": array(lambda x: x.astype(">c16")[:, None]),
    "npy pairs": array(lambda x: pairs(x, "<i2")),
    "npy transposed": array(lambda x: pairs(x, "<f4").T),
    **{f"raw {dtype}": raw(dtype) for dtype in ("<f4", ">f4", "<f8", "<i2", ">i2", "i1", "u1")},
    "raw gzip": two_gzip_streams,
}
