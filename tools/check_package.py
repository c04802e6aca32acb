"""Install symqueue into a clean environment and run it outside the checkout.

The arguments name the routes to try: wheel (the default), sdist, git.
"""

import json
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]


def output(*command: object, folder: Path, status: int = 0) -> str:
    run = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    if run.returncode != status:
        sys.exit(f"{command} ended with status {run.returncode}:\n{run.stdout}{run.stderr}")
    return run.stdout


def requirement(route: str, folder: Path) -> str:
    if route == "git":
        return f"git+{ROOT.as_uri()}"
    output(sys.executable, "-m", "build", f"--{route}", "--outdir", "dist", ROOT, folder=folder)
    return str(next((folder / "dist").iterdir()))


def check(route: str, folder: Path) -> None:
    venv.create(folder / "env", with_pip=True)
    pip, symqueue = folder / "env/bin/pip", folder / "env/bin/symqueue"
    output(pip, "install", "--quiet", "--no-compile", requirement(route, folder), folder=folder)
    assert "rho" in output(symqueue, "derive", "glue-vacation", "X.mean", folder=folder)
    point = ("arrival_rate=1", "service_rate=2", "retrial_rate=1")
    values = output(symqueue, "eval", "mm1-retrial", "orbit.mean", *point, "--json", folder=folder)
    assert json.loads(values) == {"orbit.mean": 1.5}
    audit = output(symqueue, "audit", "mm1-retrial-lecture", folder=folder, status=1)
    assert "proved" in audit
    assert "refuted" in audit
    print(f"{route}: installs and runs", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["wheel"]:
        with TemporaryDirectory() as temporary:
            check(name, Path(temporary))
