"""Tries an installed wheel, with nothing but its dependencies at hand: `python installed.py COMMAND-FOR-NRQ...`.

`make check-wheels` runs this on each platform.
"""

import ctypes
import json
import os
import platform
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np
from PIL import Image

import nrq
from nrq.codec.decoding import decode_picture
from nrq.container import file, origin
from nrq.imaging import spool
from nrq.methods import table
from nrq.native import library

ROOT = Path(__file__).absolute().parents[2]
sys.path.append(str(ROOT))  # for its scripts; nrq has come from the wheel by now
NRQ = sys.argv[1:]
only_on_windows = unittest.skipUnless(sys.platform == "win32", "this is not Windows")


def picture(name, seed=0, side=64):
    steps = np.random.default_rng(seed).integers(-1, 2, (side, side, 3))
    samples = (steps.cumsum(axis=0).cumsum(axis=1) // 2 + 128).clip(0, 255).astype(np.uint8)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(samples).save(name, compress_level=0)
    return samples


def tree(top):
    return {path.relative_to(top).as_posix(): path.read_bytes() for path in Path(top).rglob("*") if path.is_file()}


class Library(unittest.TestCase):
    def test_it_is_the_wheels_and_uses_the_processors_simd(self):
        self.assertNotEqual(Path(nrq.__file__).parent, ROOT / "nrq")
        self.assertEqual(library.uses_avx2(), np._core._multiarray_umath.__cpu_features__["AVX2"])

    def test_golden_files(self):
        from scripts import golden

        listed = json.loads(golden.MANIFEST.read_text("utf-8"))["files"]
        for name, entry in listed.items():
            with self.subTest(name):
                content = (golden.FOLDER / f"{name}.nrq").read_bytes()
                method = table.by_id(file.read(content).method_id).name
                if method == "jpeg":
                    found = golden.jpeg_summary(content)
                else:
                    decoded = decode_picture(content, codebook=golden.codebook_beside(name))
                    found = golden.summary(decoded, method in golden.EXACT_METHODS) | golden.preview_summary(content)
                self.assertEqual({"bytes": golden.digest(content)} | found, entry)
                if method not in ("jpeg", *golden.EXACT_METHODS):
                    with Image.open(golden.FOLDER / f"{name}.png") as expected:
                        error = np.abs(decoded.frames[0].samples - np.atleast_3d(expected).astype(int)).max()
                    self.assertLessEqual(error, (2 ** decoded.frames[0].depth - 1) // 255)
        print(f"{len(listed)} golden files", end=" ", file=sys.stderr)

    def test_spooled_frames_outlive_their_file_and_their_release(self):
        room = spool.Spool()
        _, frame = (room.empty((3000, 3000), np.uint8) for _ in range(2))
        frame[...] = 7
        spool.release(frame)
        self.assertTrue(spool.is_spooled(frame) and (frame == 7).all())


class CommandLine(unittest.TestCase):
    def setUp(self):
        folder = self.enterContext(tempfile.TemporaryDirectory(dir=Path.cwd()))
        self.addCleanup(os.chdir, Path.cwd())
        os.chdir(folder)

    def nrq(self, line, status=0, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        result = subprocess.run([*NRQ, *line.split()], **streams)
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertNotIn(b"Traceback", result.stderr)
        return result

    def test_encode_and_decode(self):
        samples = picture("写真é.png")
        self.nrq("encode 写真é.png")
        self.nrq("decode 写真é.nrq -o back.png")
        with Image.open("back.png") as back:
            self.assertLess(np.abs(np.asarray(back, int) - samples).mean(), 4)

    def test_pipes_are_binary(self):
        original = b"P5\n16 16\n255\n" + bytes(range(256))
        coded = self.nrq("encode - --lossless", input=original).stdout
        self.assertEqual(self.nrq("decode - --format pnm", input=coded).stdout, original)

    def test_an_archive_comes_back_by_way_of_workers(self):
        picture("in/deep/größe.jpg", side=256), picture("in/写真.jpg", 1, side=256)
        samples = picture("in/a.png")
        Path("in/notes").write_bytes(b"line\r\nline\n\x1a")
        Path("in/notes").chmod(stat.S_IREAD)
        os.utime("in/写真.jpg", (10**9, 10**9))
        self.nrq("encode -r in -o small/ --archive -j 2")
        names = {"deep/größe.jpg.nrq", "写真.jpg.nrq", "a.png.nrq", "notes", ".nrq-sha256"}
        self.assertEqual(set(tree("small")), names)
        self.nrq("decode -r small -o back --restore -j 2")
        self.assertEqual(tree("back") | {"a.png": b""}, tree("in") | {"a.png": b""})
        with Image.open("back/a.png") as back:
            self.assertTrue(np.array_equal(back, samples))
        self.assertEqual(Path("back/写真.jpg").stat().st_mtime, 10**9)

    def test_training(self):
        for seed in range(6):
            halves = picture("logo.png"), picture(f"in/{seed}.png", seed + 1)
            Image.fromarray(np.hstack(halves)).save(f"in/{seed}.png")
        self.nrq("train-codebook in -o book.nrqc")
        self.nrq("encode in/0.png -c book.nrqc -o with.nrq")
        self.assertLess(Path("with.nrq").stat().st_size, len(nrq.encode("in/0.png")))
        self.assertEqual(nrq.decode(Path("with.nrq").read_bytes(), codebook="book.nrqc").shape, (64, 128, 3))

    @only_on_windows
    def test_wildcards_and_only_force_overwrites_even_what_is_read_only(self):
        picture("in/[a].png"), picture("IN/b.png")
        Path("out").mkdir()
        Path("out/b.nrq").write_bytes(b"precious")
        Path("out/b.nrq").chmod(stat.S_IREAD)
        self.assertIn(b"add -f", self.nrq("encode in/[a]*.png IN/b.* -o out --lossless", 1).stderr)
        self.assertEqual(tree("out")["b.nrq"], b"precious")
        self.nrq("encode in/b.png -o out --lossless -f")
        self.assertEqual(set(tree("out")), {"[a].nrq", "b.nrq"})
        self.assertTrue(tree("out")["b.nrq"].startswith(file.MAGIC))

    @only_on_windows
    def test_the_null_device_is_no_terminal_and_a_closed_pipe_is_quiet(self):
        picture("a.png")
        self.nrq("encode a.png --lossless -o NUL")
        self.nrq("encode a.png --lossless -o -", stdout=subprocess.DEVNULL)
        reader, writer = os.pipe()
        os.close(reader)
        self.assertEqual(self.nrq("encode a.png --lossless -o -", 1, stdout=writer).stderr, b"")
        os.close(writer)
        self.assertEqual(set(tree(".")), {"a.png"})

    @only_on_windows
    def test_stored_names_lead_nowhere(self):
        coded = nrq.encode(picture("a.png"), lossless=True)
        Path("in").mkdir()
        for name, suffix in {"a": b".\\..\\..\\a", "b": b".png:stream", "c": b".\xff", "d..": b""}.items():
            Path(f"in/{name}.nrq").write_bytes(origin.add(coded, origin.Origin("png", suffix)))
        Path("in/.nrq-sha256").write_text(f"\\{'0' * 64}  ..\\\\a.png\n")
        errors = self.nrq("decode in -o out --restore -j 1", 1).stderr
        self.assertIn(b"Windows reserves that name", errors)
        self.assertIn(b"a.png: is missing", errors)
        self.assertEqual(set(tree("out")), {"a.png", "b.png", "c.png"})

    @only_on_windows
    def test_nrqdec_decodes_the_golden_files_into_a_pipe(self):
        from scripts.portability.__main__ import FOLDER, cases, complaint

        nrqdec = os.environ["NRQDEC"]
        complaints = [complaint([nrqdec], *case) for case in cases(FOLDER)]
        self.assertEqual(set(complaints), {None})
        print(f"{len(complaints)} files", end=" ", file=sys.stderr)

    @only_on_windows
    def test_nrqdec_takes_any_name_and_overwrites_only_with_force(self):
        def nrqdec(line, **streams):
            return subprocess.run([os.environ["NRQDEC"], *line.split()], capture_output=True, **streams)

        samples = picture("é/a.png")
        Path("写真.nrq").write_bytes(coded := nrq.encode(samples, lossless=True))
        self.assertEqual(nrqdec("写真.nrq é\\写真.pam").returncode, 0)
        self.assertIn("写真.pam: exists already", nrqdec("写真.nrq é/写真.pam").stderr.decode())
        self.assertIn(b"is also an input", nrqdec("-f 写真.nrq ./写真.NRQ").stderr)
        self.assertEqual(nrqdec("-f - é/a.png", input=coded).returncode, 0)
        self.assertEqual(nrqdec("写真.nrq NUL").returncode, 0)
        self.assertEqual([data.endswith(samples.tobytes()) for data in tree("é").values()], [True, True])

    @only_on_windows
    def test_ctrl_c_leaves_whole_files_and_no_worker(self):
        picture("in/0.png", side=256)
        for number in range(1, 200):
            shutil.copy("in/0.png", f"in/{number}.png")
        kernel32 = ctypes.windll.kernel32
        kernel32.FreeConsole()
        self.assertTrue(kernel32.AllocConsole())  # one that nothing else shares
        kernel32.SetConsoleCtrlHandler(None, False)
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        process = subprocess.Popen([*NRQ, "encode", "in", "-o", "out", "-j", "2"], stderr=subprocess.PIPE)
        while process.poll() is None and not list(Path("out").glob("*.nrq")):
            time.sleep(0.1)
        os.kill(0, signal.CTRL_C_EVENT)
        self.assertEqual(process.communicate()[1], b"")  # ends only when the workers, which share the pipe, are gone
        self.assertEqual(process.returncode, 0xC000013A)
        written = tree("out")
        self.assertLess(len(written), 200)
        self.assertTrue(all(name.endswith(".nrq") and nrq.info(data) for name, data in written.items()))


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, NumPy {np.__version__}", flush=True)
    unittest.main(argv=[sys.argv[0], "-v"])
