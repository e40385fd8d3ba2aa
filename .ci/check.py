"""Run the linter, the type checker, the import contracts and the tests, from a bare clone.

    python3 .ci/check.py [arguments for pytest]

The tools are installed in `.venv-check`, which is made on the first run and again whenever
pyproject.toml changes. No other environment is touched. Every check runs even if an earlier one
fails, and the last line names those that failed.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv-check"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
LINTERS = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]]


def succeeds(program: Path | str, *arguments: str) -> bool:
    """Run a program in the root of the clone, and return whether it succeeded."""
    print("==", Path(program).name, *arguments, flush=True)
    return subprocess.run([str(program), *arguments], cwd=ROOT).returncode == 0


def install_tools() -> None:
    """Make the environment, unless it was made from today's pyproject.toml."""
    project = (ROOT / "pyproject.toml").read_bytes()
    installed = ENVIRONMENT / "installed-pyproject"
    if installed.exists() and installed.read_bytes() == project:
        return
    pip = ["-m", "pip", "install", "-q", "--prefer-binary", "-e", ".[test,lint]"]
    made = succeeds(sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT))
    if not (made and succeeds(PROGRAMS / "python", *pip)):
        sys.exit(f"could not install the tools in {ENVIRONMENT}: see the messages above")
    installed.write_bytes(project)


def run_checks(pytest_arguments: list[str]) -> int:
    """Run every check, and return the exit status."""
    install_tools()
    checks = [*LINTERS, ["pytest", "-q", *(pytest_arguments or ["-n", "auto"])]]
    failed = [" ".join(check) for check in checks if not succeeds(PROGRAMS / check[0], *check[1:])]
    print("Failed: " + "; ".join(failed) if failed else "All checks passed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(run_checks(sys.argv[1:]))
