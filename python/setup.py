"""Builds the Go library into the package. That needs Go and a C compiler; the wheel needs neither."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).resolve().parent


class BuildWithLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        if shutil.which("go") is None:
            raise SystemExit("building asolve needs Go on the PATH, and a C compiler")
        super().run()
        folder = HERE / "src" if self.editable_mode else Path(self.build_lib).resolve()
        library = folder / "asolve" / "libasolve.so"  # ctypes loads this name on every system
        flags = ["-buildmode=c-shared", "-buildvcs=false", "-trimpath", "-ldflags=-s -w"]
        environment = os.environ | {"CGO_ENABLED": "1"}
        subprocess.run(["go", "build", *flags, "-o", library, "./capi"], cwd=HERE.parent, env=environment, check=True)
        library.with_suffix(".h").unlink()


# The wheel is for one platform, and any Python 3.
setup(cmdclass={"build_py": BuildWithLibrary}, options={"bdist_wheel": {"plat_name": sysconfig.get_platform()}})
