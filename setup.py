"""Compiles every C file under nrq/native into one library, which nrq.native.library loads."""

import shutil
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

NATIVE = Path("nrq/native")

# Fused multiply-adds would make the encoder's floats, and so its files, differ between machines.
FLAGS = ["-std=c11", "-O3", "-g0", "-ffp-contract=off", "-fvisibility=hidden", "-Wall", "-Wextra"]
# These change no result, but let loops with comparisons of floats or computed indices be vectorised.
FLAGS += ["-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]

HOW_TO_GET_TOOLS = "Try `apt install build-essential`, `dnf install gcc`, or on macOS `xcode-select --install`."


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        command = getattr(self.compiler, "compiler_so", ["gcc"])[0]
        if shutil.which(command) is None:
            raise PlatformError(f"nrq needs a C compiler, gcc or clang, and {command} is missing. {HOW_TO_GET_TOOLS}")
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildKernels},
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
