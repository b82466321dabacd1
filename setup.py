"""Compiles every C file under nrq/native into one library, which nrq.native.library loads."""

from pathlib import Path

from setuptools import Extension, setup

NATIVE = Path("nrq/native")

# Fused multiply-adds would make the encoder's floats, and so its files, differ between machines.
FLAGS = ["-std=c11", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden", "-Wall", "-Wextra"]

setup(
    ext_modules=[
        Extension(
            "nrq.native._kernels",
            sources=sorted(str(path) for path in NATIVE.rglob("*.c")),
            depends=sorted(str(path) for path in NATIVE.rglob("*.h")),
            include_dirs=[str(NATIVE)],
            libraries=["m"],
            extra_compile_args=FLAGS,
        )
    ],
)
