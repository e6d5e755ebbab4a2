"""Install the project into a new environment outside the checkout, and open a lesson from there.

python .ci/check_install.py wheel   from a wheel built here
python .ci/check_install.py git     from this repository's URL, as last committed

With --borrow the dependencies come from the running environment, which saves a minute.
"""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.browser.driver import App, Server, chromium  # noqa: E402


def pip(python: str | Path, *arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "--quiet", *arguments], check=True)


def wheel(folder: Path) -> Path:
    """Built from a copy, so that no earlier build's files can get in."""
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, source)
    shutil.rmtree(source)
    return next(folder.glob("*.whl"))


def check(route: str, borrow: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "env")
        scripts = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
        package = f"git+{ROOT.as_uri()}" if route == "git" else wheel(folder)
        pip(folder / "env", "install", "--no-compile", *(["--no-deps"] if borrow else []), package)
        if borrow:  # a folder named in a .pth file does not bring its own editable install along
            libraries = next(folder.glob("env/**/site-packages"))
            (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        with Server(command=[scripts / "kriging-explorer"], cwd=folder) as server, chromium() as browser:
            app = App(browser, server.url + "#lesson=3")
            assert "Kriging reports" in app.text("#finding")
            assert "Predict" in app.text("#lesson")
            assert app.data("error_curves")["m2"]
            assert not app.faults, app.faults
            assert not server.complaints(), server.complaints()
    print(f"Installed from {route}: the app serves its page and its lessons.")


if __name__ == "__main__":
    check(sys.argv[1], "--borrow" in sys.argv)
