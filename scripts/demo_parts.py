"""What the demos share: processes in a temporary folder, and words about them."""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import IO


class DemoError(Exception):
    pass


def show(text: str) -> None:
    """In one write, because several threads do this."""
    sys.stdout.write(text + "\n")
    sys.stdout.flush()


def say(text: str) -> None:
    show(f"\n== {text}")


def wait_for(what: str, condition: Callable[[], object], seconds: float = 25) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise DemoError(f"gave up waiting for {what}")
        time.sleep(0.05)


def stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    process.wait()


class Stage:
    def __init__(self, build: Path, folder: Path, stack: ExitStack) -> None:
        self.build = build
        self.folder = folder
        self.stack = stack
        self.socket = folder / "api.sock"

    def start(self, program: str, *arguments: str) -> tuple["subprocess.Popen[str]", IO[str]]:
        process = subprocess.Popen([self.build / program, *arguments], text=True, errors="replace",
                                   stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.stack.callback(stop, process)
        assert process.stdout
        return process, process.stdout

    @staticmethod
    def follow(stream: IO[str], take: Callable[[str], None]) -> threading.Thread:
        def run() -> None:
            for line in stream:
                take(line.rstrip())

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def start_daemon(self, name: str,
                     text: str) -> tuple["subprocess.Popen[str]", threading.Thread]:
        """`text` goes on from [daemon]. The thread shows its log, and ends with it."""
        config = self.folder / f"{name}.conf"
        config.write_text(f"[daemon]\nstate_dir = {self.folder / name}\n{text}\n")
        daemon, output = self.start("waypostd", "-c", str(config))
        return daemon, self.follow(output, lambda line: show(f"{name:>11} | {line}"))

    def ctl(self, *arguments: str) -> str:
        command = [str(self.build / "waypostctl"), "--socket", str(self.socket), *arguments]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            raise DemoError(result.stderr.strip())
        return result.stdout

    def show_ctl(self, *arguments: str) -> None:
        lines = ["", f"$ waypostctl {' '.join(arguments)}", *self.ctl(*arguments).splitlines(), ""]
        show("\n".join(f"   {line}".rstrip() for line in lines))


def run_demo(play: Callable[[Path, Path, ExitStack], None]) -> int:
    """The first argument is the folder with the programs. Returns the exit status."""
    try:
        with tempfile.TemporaryDirectory(prefix="waypost-") as folder, ExitStack() as stack:
            play(Path(sys.argv[1]), Path(folder), stack)
    except DemoError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
