"""Backtests the banking panel on a file of questions, then prints the advice."""

import argparse
import json
import os
import subprocess
import sys
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).resolve().parent
CONVENE = ["node", str(HERE.parents[1] / "bin" / "convene.js")]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "convene-banking"


def install_libraries() -> Path:
    """Returns the interpreter of an environment that has requirements.txt installed."""
    folder = CACHE / "venv"
    python = folder / "bin" / "python"
    requirements = HERE / "requirements.txt"
    installed = folder / "installed.txt"
    if python.exists() and installed.exists() and installed.read_text() == requirements.read_text():
        return python
    print(f"Installing the model libraries in {folder}", file=sys.stderr)
    venv.create(folder, with_pip=True, symlinks=True)
    pip = [str(python), "-m", "pip", "install", "--no-compile", "-r", str(requirements)]
    subprocess.run(pip, stdout=sys.stderr, check=True)
    installed.write_text(requirements.read_text())
    return python


@contextmanager
def serve_models(python: Path) -> Iterator[str]:
    """Yields the model server's base URL."""
    print("Loading the models. The first run downloads them.", file=sys.stderr)
    settings = {
        "OMP_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
        "TOKENIZERS_PARALLELISM": "false",
        "TRANSFORMERS_VERBOSITY": "error",
    }
    with subprocess.Popen(
        [python, HERE / "model_server.py"],
        env=os.environ | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        # Keeps Ctrl-C from the server, which must answer while Convene finishes its open calls.
        start_new_session=True,
    ) as server:
        try:
            url = server.stdout.readline().strip() if server.stdout else ""
            if not url:
                sys.exit("The model server did not start. Its error is above.")
            yield url
        finally:
            server.terminate()


def convene(arguments: list[str], env: dict[str, str], capture: bool = False) -> bytes:
    """Runs a command, and exits with its code if it fails."""
    stdout = subprocess.PIPE if capture else None
    with subprocess.Popen([*CONVENE, *arguments], env=env, stdout=stdout) as command:
        try:
            output, _ = command.communicate()
        except KeyboardInterrupt:
            # The command got the same Ctrl-C, and is stopping its stack.
            command.wait()
            raise
    if command.returncode != 0:
        sys.exit(command.returncode)
    return output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help='has the columns "message" and "expected"')
    parser.add_argument("flags", nargs=argparse.REMAINDER, help="passed to `convene backtest`")
    options = parser.parse_args()
    if not options.file.is_file():
        parser.error(f"{options.file} is not a file")

    # A stack that is already up does not know the models' URL, so the example starts its own.
    env = {name: value for name, value in os.environ.items() if name != "CONVENE_URL"} | {
        "CONVENE_DATA_DIR": str(CACHE / "data"),
        "PANELS_DIR": str(HERE / "panels"),
        "MODELS_FILE": str(HERE / "models.yaml"),
    }
    panel = str(HERE / "panels" / "banking-intent.yaml")
    with serve_models(install_libraries()) as url:
        env["BANKING_MODELS_URL"] = url
        convene(["backtest", panel, str(options.file), *options.flags], env)
        latest = json.loads(convene(["backtest", "list", "--json"], env, capture=True))[0]
        print(flush=True)
        convene(["backtest", "advise", latest["id"]], env)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError:
        sys.exit("The model libraries were not installed. The error is above.")
    except KeyboardInterrupt:
        sys.exit(130)
