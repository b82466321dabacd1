"""The builds of libnrq that are held to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from scripts.kernels import ROOT, make_library, require


@dataclass(frozen=True)
class Build:
    name: str
    compiler: str
    flags: str = ""
    link_flags: str = ""
    emulator: Sequence[str] = ()  # runs its programs, from the repository's root

    @property
    def folder(self) -> Path:
        return ROOT / "out" / "portability" / self.name

    def make(self, *arguments: str) -> None:
        for program in (self.compiler, *self.emulator[:1]):
            require(program)
        settings = {"CC": self.compiler, "CFLAGS": f"-Werror {self.flags}", "LDFLAGS": self.link_flags}
        settings["EMULATOR"] = " ".join(self.emulator)
        make_library(self.folder, *(f"{name}={value}" for name, value in settings.items()), *arguments)


GCC, CLANG = Build("gcc", "gcc"), Build("clang", "clang")
AARCH64 = Build("aarch64", "aarch64-linux-gnu-gcc", emulator=["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"])
MEMORY_SANITIZER = Build("sanitized", "clang", "-O1 -g -fsanitize=memory")

# Only for the kernels: tests/web has the golden files. As in viewers/web/web.mk, -O0 keeps clang from running wasm-opt.
WASM = Build(
    "wasm",
    "clang",
    "--target=wasm32-wasi -msimd128 -fno-PIC",
    "-O0 -Wl,-z,stack-size=1048576",
    ["node", "--no-warnings", "libnrq/tests/wasi.mjs"],
)
