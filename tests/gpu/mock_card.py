"""A mock card: a stand-in driver whose launches run on the emulator, and a stand-in for CuPy.

Kernels are compiled to cubins as usual, and the product's code is unchanged. To try a command:

    PYTHONPATH=tests python -m gpu.mock_card evolve tai20a --device gpu --iterations 3 --seed 1
"""

import collections
import ctypes
import functools
import gc
import os
import subprocess
import sys
import tempfile
import types
from pathlib import Path

DRIVER_NAME = "libcuda.so.1"
LAUNCH_FAILED = 719

_LaunchHandler = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_char_p, ctypes.c_uint, ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p
)

card = types.SimpleNamespace(
    order=None,  # of the threads within a block
    launches=collections.Counter(),
    launches_left=float("inf"),  # after which the card breaks down
    fault="",  # why the last launch failed
    driver=None,
)


def build_driver(folder):
    """Build the driver, and return the environment of a process that is to use it."""
    from cuda.pathfinder import find_nvidia_header_directory

    from gpu.emulator import build_shared_library

    headers = f"-I{find_nvidia_header_directory('cudart')}"
    options = (headers, f"-Wl,-soname,{DRIVER_NAME}", "-Wno-unused-parameter")
    build_shared_library("mock_driver.c", Path(folder, DRIVER_NAME), *options)
    Path(folder, "libcuda.so").symlink_to(DRIVER_NAME)  # numba tries this name first
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")]))
    return {"LD_LIBRARY_PATH": path, "GPUQAP_MOCK_DRIVER": str(folder)}


def plug_in():
    """In a process with that environment, send launches to the emulator."""
    from numba.cuda.codegen import CUDACodeLibrary

    from gpu import fake_cupy
    from gpu.emulator import HostCode, ThreadOrder

    gc.set_threshold(100_000)  # or a tenth of the compiler's time goes to collecting

    # The driver is given only a cubin and a name, so note each kernel's IR as numba loads it.
    libraries, load_kernel, host_code = {}, CUDACodeLibrary.get_cufunc, functools.cache(HostCode)

    def record_and_load_kernel(library):
        libraries[library._entry_name] = library
        return load_kernel(library)

    @_LaunchHandler
    def launch(name, blocks, threads, shared_bytes, parameters):
        card.launches[name.decode()] += 1
        card.launches_left -= 1
        try:
            assert card.launches_left >= 0, "the card was told to break down"
            code = host_code(libraries[name.decode()])
            code.launch(blocks, threads, shared_bytes, ctypes.c_void_p(parameters), card.order)
            assert not card.driver.mock_repair_bands(), "a write before a global array"
        except Exception as error:  # ctypes would swallow it and return an arbitrary status
            card.fault = f"{type(error).__name__}: {error}"
            return LAUNCH_FAILED
        return 0

    card.order, card.driver, card.handler = ThreadOrder.ASCENDING, ctypes.CDLL(DRIVER_NAME), launch
    card.driver.mock_set_launch_handler(launch)
    CUDACodeLibrary.get_cufunc = record_and_load_kernel
    fake_cupy.install()


def run_test(test, arguments):
    """Run a test in this worker process, on a card in good order."""
    card.launches_left, card.fault = float("inf"), ""
    try:
        test(**arguments)
    except BaseException as error:  # not every exception survives the way back
        raise AssertionError(f"{error!r}\nemulator: {card.fault or 'no fault'}") from error


def thread_orders():
    """Yield once for each order in which the emulator runs threads; on a real card, once."""
    if card.order is None:
        yield
        return
    first = card.order
    try:
        for card.order in type(first):
            yield
    finally:
        card.order = first


def enter(module):
    """Plug in the mock card, first restarting this command with the driver on its library path."""
    if "GPUQAP_MOCK_DRIVER" not in os.environ:
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", module, *sys.argv[1:]]
            sys.exit(subprocess.run(command, env=os.environ | build_driver(scratch)).returncode)
    plug_in()


if __name__ == "__main__":
    from gpuqap_cli.main import main

    enter("gpu.mock_card")
    try:
        main()
    finally:
        if card.fault:
            print(f"emulator: {card.fault}", file=sys.stderr)
