"""Compiles libnrq, its encoders and the papers' kernels into one library, which nrq.native.library loads.

That is a plain shared library, so neither its name nor the wheel's tag holds a version of Python.
"""

import os
import runpy
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

PARTS = runpy.run_path(str(Path("scripts/kernel_sources.py").absolute()))
KERNELS = Extension(
    "nrq.native._kernels",
    sources=PARTS["SOURCES"],
    depends=PARTS["DEPENDS"],
    libraries=["m"],
    extra_compile_args=PARTS["FLAGS"],
)

HOW_TO_GET_TOOLS = "Try `apt install build-essential`, `dnf install gcc`, or on macOS `xcode-select --install`."
WHEELS = "one of the wheels that `make wheels` builds on Linux, which need no compiler: see docs/install.md."


class BuildKernels(build_ext):
    def run(self) -> None:
        if sys.platform == "win32":
            raise PlatformError(f"nrq cannot be built from source on Windows. Install {WHEELS}")
        super().run()
        if self.inplace:  # an earlier build's, named for one Python, would be found first
            for outdated in Path("nrq/native").glob("_kernels.*.so"):
                outdated.unlink()

    def get_ext_filename(self, fullname: str) -> str:
        return f"{Path(*fullname.split('.'))}.so"

    def build_extensions(self) -> None:
        command = getattr(self.compiler, "compiler_so", ["gcc"])[0]
        if shutil.which(command) is None:
            missing = f"nrq needs a C compiler, gcc or clang, and {command} is missing."
            raise PlatformError(f"{missing} {HOW_TO_GET_TOOLS} Or install {WHEELS}")
        compile_in_turn = self.compiler.compile

        def compile_on_all_cores(sources: list[str], **options: Any) -> list[str]:
            """setuptools runs extensions side by side, but not the sources of one."""
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_in_turn([source], **options)[0], sources))

        self.compiler.compile = compile_on_all_cores
        super().build_extensions()


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    cmdclass={"build_ext": BuildKernels, "bdist_wheel": WheelForAnyPython},
    ext_modules=[] if os.environ.get("NRQ_WITHOUT_KERNELS") else [KERNELS],  # scripts/wheels adds each platform's
)
