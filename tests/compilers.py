"""Compile generated C strictly, with gcc where there is one and else with zig."""

import shutil
import subprocess
import sys

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off"]
ZIG = [sys.executable, "-m", "ziglang", "cc", "-fno-sanitize=undefined"]
HOST = ["gcc"] if shutil.which("gcc") else ZIG
CORTEX_M = (
    ["arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
    if shutil.which("arm-none-eabi-gcc")
    else [*ZIG, "-target", "thumb-linux-musleabihf", "-mcpu=cortex_m4"]  # musl lends its math.h
)


def compile_c(*arguments, compiler=HOST):
    done = subprocess.run([*compiler, *STRICT, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:3000]
