"""The main job on simulated hardware: fixes arrive, the platform goes away, the gap is filled."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from demo_parts import DemoError, Stage, run_demo, say, show, stop, wait_for

SIMULATED_POINTS = 14
REPLAY_SECONDS = 15
LINES_SHOWN = 10


class Demo(Stage):
    def __init__(self, build: Path, folder: Path, stack: ExitStack) -> None:
        super().__init__(build, folder, stack)
        self.points: dict[str, int] = {"1": 0, "3": 0}
        self.work_stopped = False
        self.lines_left = LINES_SHOWN

    def show_report(self, line: str) -> None:
        words = line.split()
        if words[:2] == ["id", "1"]:
            self.points["1"] += 1
        if words[:2] == ["id", "3"]:
            self.points["3"] += int(words[-3])
        if words[1] in self.points:
            self.lines_left -= 1
        if self.lines_left >= 0 or words[1] not in self.points:
            show(f"   platform | {line}")
        elif self.lines_left == -1:
            show("   platform | ...")
        self.work_stopped |= words[-2:] == ["work", "stopped"]

    def start_platform(self, port: str) -> tuple["subprocess.Popen[str]", str]:
        process, output = self.start("waypost-sim", "platform", "--port", port)
        url = output.readline().strip()
        if not url.startswith("http://"):
            raise DemoError(url)
        self.lines_left = LINES_SHOWN
        self.follow(output, self.show_report)
        return process, url

    def status(self) -> Any:
        return json.loads(self.ctl("--json", "status"))

    def waiting(self) -> int:
        return int(self.status()["platform"]["spool"]["positions"])

    def arrived(self) -> int:
        return sum(self.points.values())

    def simulate(self) -> tuple[str, int]:
        """Returns a device's settings, and how many points it will give."""
        port = self.folder / "receiver"
        _, output = self.start("waypost-sim", "receiver", "--link", str(port),
                               "--count", str(SIMULATED_POINTS))
        output.readline()
        return f"link = tty:{port}", SIMULATED_POINTS

    def replay(self, log: Path) -> tuple[str, int]:
        result = subprocess.run([self.build / "waypostctl", "decode", "--checksum=optional", log],
                                capture_output=True, text=True, check=False)
        if result.returncode != 0:
            raise DemoError(result.stderr.strip().splitlines()[-1])
        show(f"{log}: {result.stderr.strip()}")

        seconds: list[int] = []
        for record in map(json.loads, result.stdout.splitlines()):
            stamp = record.get("time", "T" + record.get("time_of_day", "")).split("T")[1]
            if stamp and "valid" in record.get("fix", {}):
                seconds.append(int(stamp[:2]) * 3600 + int(stamp[3:5]) * 60 + int(stamp[6:8]))
        steps = [b - a for a, b in zip(seconds, seconds[1:]) if a != b]
        if not seconds:
            raise DemoError(f"{log} has records, but no timed positions to report")

        duration = sum(min(step, 10) for step in steps if step > 0)
        speed = min(max(duration / REPLAY_SECONDS, 0.2), 1000)
        show(f"Playing it at {speed:.2g} times its own pace.")
        link = self.folder / "log"
        link.symlink_to(log.resolve())
        return f"link = file:{link}\nchecksum = optional\nreplay_speed = {speed}", len(steps) + 1

    def run(self, log: Path | None) -> None:
        say("A receiver, waypostd and a platform start. Fixes arrive, and reports are accepted.")
        platform, url = self.start_platform("0")
        settings, total = self.replay(log) if log else self.simulate()
        daemon, log_reader = self.start_daemon(
            "waypostd", f"socket = {self.socket}\nbus = none\n[platform]\nurl = {url}\n"
            f"user_id = 113800000000\nproblem_delay = 2s\n[device rover]\n{settings}")
        third = max(total // 3, 1)
        wait_for("the first reports", lambda: self.arrived() >= third or self.has_ended(total))
        self.show_ctl("latest")

        say("The platform goes away. Points wait in the spool, on disk.")
        stop(platform)
        wait_for("a backlog", lambda: self.waiting() >= third or self.has_ended(total))
        self.show_ctl("status")

        say("The platform is back. The newest point goes first, and the gap is filled.")
        self.start_platform(url.rsplit(":", 1)[1].split("/")[0])
        self.show_ctl("flush")
        wait_for("the last point", lambda: self.has_ended(total) and self.waiting() == 0, 120)

        say("waypostd is told to stop.")
        daemon.send_signal(signal.SIGTERM)
        log_reader.join()
        wait_for("the stop report", lambda: self.work_stopped)
        say(f"{total} points were due, and the platform has {self.arrived()}: "
            f"{self.points['1']} live and {self.points['3']} from the backlog.")
        if self.arrived() < total:
            raise DemoError("points are missing")

    def has_ended(self, total: int) -> bool:
        if not self.socket.exists():
            return False
        device = self.status()["devices"][0]
        if device["link"].startswith("file:"):
            return bool(device["state"] == "ended")
        return bool(device["counters"]["records"] >= total)


def main() -> int:
    if len(sys.argv) > 3:
        print("Usage: ./quickstart demo [FILE | auv]", file=sys.stderr)
        return 2
    log = Path(sys.argv[2]) if len(sys.argv) > 2 else None
    return run_demo(lambda build, folder, stack: Demo(build, folder, stack).run(log))


if __name__ == "__main__":
    sys.exit(main())
