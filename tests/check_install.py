"""Install the package into a new environment outside the checkout, and run every bundled scenario there.

python tests/check_install.py                       # a wheel, built here by way of the source distribution
python tests/check_install.py git+file://$PWD       # or anything else that pip can install
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def call(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} ended with code {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def check(folder, source):
    if source is None:
        call(sys.executable, "-m", "build", "--outdir", folder, ROOT, folder=folder)
        (source,) = folder.glob("*.whl")
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    call(scripts / "pip", "install", "--constraint", ROOT / "constraints.txt", source, folder=folder)

    def run(name):
        result = json.loads(call(scripts / "planner", "run", name, "--json", "--out", name, folder=folder))
        if "<svg" not in (folder / name / "report.html").read_text(encoding="utf-8"):
            sys.exit(f"The report of {name} has no figure.")
        return f"{name}: {result['study']} ran"

    with ThreadPoolExecutor(2) as pool:
        print(*pool.map(run, sorted(path.stem for path in ROOT.glob("scenarios/*.toml"))), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), sys.argv[1] if len(sys.argv) > 1 else None)
