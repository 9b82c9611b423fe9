"""Damages every form of recording, under a cap on memory and time. Usage: FOLDER SEED ROUNDS"""

import contextlib
import gzip
import random
import resource
import signal
import sys
import tarfile
from pathlib import Path

from gnuradio.rateless.radio.recordings import RecordingError
from recording_rig import FORMS, noise, read

SPARE_MEMORY = 200 << 20
CPU_SECONDS_EACH = 2


def damage(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        near = min(len(data), rng.choice([64, 200, 700, len(data)]))
        at = rng.choice([rng.randint(0, near), len(data) - rng.randint(0, near)])
        length = rng.choice([1, 1, 2, 4, 8])
        new = rng.choice([rng.randbytes(length), b"\xff" * length, bytes(length), b"7" * length])
        end, new = rng.choice([(at + length, new)] * 8 + [(at, new), (None, b"")])
        data[at:end] = new
    if data[257:262] == b"ustar" and len(data) >= 512:  # or else the checksum stops it all
        data[148:156] = b"%06o\0 " % tarfile.calc_chksums(data[:512])[0]
    return gzip.compress(data, 1) if rng.random() < 0.1 else data


def main(folder, seed, rounds):
    rng, path, originals = random.Random(seed), folder / "recording", []
    for write in FORMS.values():
        write(path, noise(800))
        originals.append(path.read_bytes())
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + SPARE_MEMORY,) * 2)
    accepted = 0
    for original in originals * rounds:
        path.write_bytes(damage(original, rng))
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_EACH)
        with contextlib.suppress(RecordingError):
            assert len(read(path)) < 20_000
            accepted += 1
    print(accepted / len(originals) / rounds)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
