import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from fdipa_kernels.cuda import sources


def test_the_wheel_holds_every_kernel_and_header(tmp_path):
    builder = WheelBuilder(str(Path(__file__).parents[3]))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    wanted = {
        path.relative_to(sources.FOLDER.parents[1]).as_posix()
        for path in sources.FOLDER.rglob("*")
        if path.suffix in (".cu", ".cuh", ".h")
    }
    assert "fdipa_kernels/cuda/emulator/emulator.h" in wanted
    with zipfile.ZipFile(wheel) as archive:
        assert wanted <= set(archive.namelist())
