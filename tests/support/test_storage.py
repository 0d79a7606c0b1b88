import os
import subprocess
import sys

import numpy as np

from nsaga._support import storage


def test_no_damaged_byte_gets_a_wrong_array_out_of_the_cache(tmp_path):
    arrays, path = {"X": np.arange(600.0).reshape(300, 2), "y": np.ones(2)}, tmp_path / "a.npz"
    storage.cached(path, lambda: arrays)
    whole = path.read_bytes()
    for at in (*range(220), *range(len(whole) - 380, len(whole))):  # all but X's middle
        for bits in (0x02, 0x41):
            path.write_bytes(whole[:at] + bytes([whole[at] ^ bits]) + whole[at + 1 :])
            if (found := storage.recall(path)) is not None:
                np.testing.assert_equal(found, arrays)


def test_a_kill_during_a_write_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "a.npz"
    storage.cached(path, lambda: {"w": np.ones(3)})
    code = (
        "import pathlib, sys, time; from nsaga._support import writing\n"
        "with writing.replacing(pathlib.Path(sys.argv[1])) as scratch:\n"
        "    scratch.write_text('half'); print(scratch, flush=True); time.sleep(100)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, path], stdout=subprocess.PIPE, text=True
    ) as process:
        scratch = process.stdout.readline().strip()
        process.kill()
    assert storage.recall(path)["w"].tolist() == [1, 1, 1]
    storage.cached(tmp_path / "b.npz", dict)
    assert os.path.exists(scratch)  # its writer could still be alive
    os.utime(scratch, (0, 0))
    storage.cached(tmp_path / "c.npz", dict)
    assert not os.path.exists(scratch)
