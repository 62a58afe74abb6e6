import shutil
import subprocess
import sys
import zipfile

from support import ROOT, SOURCE


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    for folder in SOURCE:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__py*"))
    expected = {
        f"pitwise/{path.relative_to(tmp_path).as_posix().removeprefix('api/')}"
        for path in tmp_path.rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    names = zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).namelist()
    assert {name for name in names if ".dist-info" not in name} == expected
