"""Runs a command in the project's environment, and sets that up first if need be.

    python3 envs/with.py snakemake --cores 2
    python3 envs/with.py pytest

On Linux it needs only Python 3.11 to 3.13, and fetches uv itself if there is none.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PINS = [ROOT / "envs" / "requirements.txt", ROOT / "envs" / "requirements-dev.txt"]


def platform_problem(system: str, machine: str) -> str:
    """Why Lambent cannot be installed on such a machine, if it cannot."""
    if system not in ("Linux", "Darwin"):
        return "Lambent needs Linux or macOS. On Windows, run `wsl --install` and use it in WSL."
    if system == "Darwin" and machine != "arm64":
        return (
            "TensorFlow has no wheel for Intel Macs, so Lambent cannot be installed here. Use "
            "Linux, as in a container. On Apple silicon, use a Python built for arm64."
        )
    return ""


def works(*command: object) -> bool:
    try:
        return (
            subprocess.run(list(map(str, command)), capture_output=True, check=False).returncode
            == 0
        )
    except OSError:
        return False


def find_uv() -> str:
    own = ROOT / ".uv" / "bin" / "uv"
    for candidate in (shutil.which("uv"), own):
        if candidate and works(candidate, "--version"):
            return str(candidate)
    print("Fetching uv", flush=True)
    # Some systems have pip but no venv module, and some the reverse.
    if not works(sys.executable, "-m", "pip", "install", "--target", own.parents[1], "uv"):
        subprocess.run([sys.executable, "-m", "venv", own.parents[1]], check=True)
        subprocess.run([own.with_name("python"), "-m", "pip", "install", "-q", "uv"], check=True)
    return str(own)


def set_up() -> None:
    stamp = VENV / "lambent-pins"
    wanted = b"".join(path.read_bytes() for path in [*PINS, ROOT / "pyproject.toml"]) + bytes(ROOT)
    digest = hashlib.sha256(wanted).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    if problem := platform_problem(platform.system(), platform.machine()):
        sys.exit(problem)
    if platform.system() == "Darwin":
        print("On macOS, LightGBM and XGBoost also need libomp: brew install libomp", flush=True)
    if not (3, 11) <= sys.version_info[:2] <= (3, 13):
        sys.exit(f"Lambent needs Python 3.11 to 3.13, and this is {sys.version.split()[0]}.")
    uv = find_uv()
    print(f"Setting up {VENV}", flush=True)
    subprocess.run(
        [uv, "venv", "-q", "--allow-existing", "--python", sys.executable, VENV], check=True
    )
    install = [uv, "pip", "install", "-q", "--python", VENV, "--no-deps", "--compile-bytecode"]
    subprocess.run(
        [*install, *(f"-r{pins.relative_to(ROOT)}" for pins in PINS), "-e", "."],
        check=True,
        cwd=ROOT,
    )
    stamp.write_text(digest)


if __name__ == "__main__":
    try:
        set_up()
    except subprocess.CalledProcessError:
        sys.exit("Setting up failed; the cause is above.")
    os.environ["PATH"] = f"{VENV / 'bin'}{os.pathsep}{os.environ['PATH']}"
    os.environ["VIRTUAL_ENV"] = str(VENV)
    if sys.argv[1:]:
        if not shutil.which(sys.argv[1]):
            sys.exit(f"There is no command {sys.argv[1]!r}.")
        os.execvp(sys.argv[1], sys.argv[1:])
