"""A topside and an on-board Waypost: upload, dive, telemetry, a broken depth limit, and ascent."""

import json
import socket
import sys
from typing import Any

from demo_parts import DemoError, Stage, run_demo, say, show, wait_for

MISSION = """\
ZAH-90 2s   # head east
ZAF8 2s
ZAS30 2min  # dive to 30 m, which the limit does not allow
ZAS0 1min
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Dive(Stage):
    def run(self) -> None:
        self.reports: list[str] = []
        say("The vehicle, an acoustic channel, a platform and two daemons start.")
        self.start_all()
        wait_for("the vehicle", lambda: self.latest("auv").get("fix", {}).get("valid"))
        self.show_ctl("latest", "auv")

        say("On the surface, over the network: limits, and a mission.")
        (self.folder / "mission.txt").write_text(MISSION)
        show("\n".join(f"   {line}" for line in MISSION.splitlines()))
        self.show_ctl("command", "auv", "sensors")
        self.show_ctl("command", "auv", "set-limits", "radius=500", "time=5", "depth=20")
        self.show_ctl("mission", "upload", "auv", str(self.folder / "mission.txt"))
        self.show_ctl("mission", "start", "auv")

        say("It dives. Telemetry comes through the water, late and with gaps.")
        wait_for("the dive", lambda: self.follow_depth() > 10, 60)
        wait_for("the abort", lambda: self.follow_depth() >= 0
                 and any("ascent" in line for line in self.reports), 60)

        say("The depth limit has been broken. The vehicle comes up by itself.")
        wait_for("the surface", lambda: self.follow_depth() < 0.5
                 and self.latest("deck")["fix"]["valid"], 60)
        self.show_ctl("latest", "deck")
        positions = sum(line.startswith("id 1") for line in self.reports)
        if positions == 0:
            raise DemoError("no position has reached the platform")
        say(f"The vehicle is back on the surface. The platform has {positions} positions, "
            "and the report of the abort.")

    def latest(self, device: str) -> Any:
        return json.loads(self.ctl("--json", "latest", device)) if self.socket.exists() else {}

    def follow_depth(self) -> float:
        depth = float(self.latest("deck").get("vehicle", {}).get("depth", 0))
        if depth != self.depth:
            show(f"   acoustic | depth {depth:.1f} m")
        self.depth: float = depth
        return depth

    def take_report(self, line: str) -> None:
        self.reports.append(line)
        if not line.startswith(("id 1", "id 3")):
            show(f"   platform | {line}")

    def start_all(self) -> None:
        self.depth = 0
        folder, port = self.folder, free_port()
        _, platform = self.start("waypost-sim", "platform")
        url = platform.readline().strip()
        self.follow(platform, self.take_report)
        _, stm32 = self.start("waypost-sim", "stm32", "--link", f"{folder}/stm32",
                              "--gnss", f"{folder}/gnss", "--speed", "3")
        _, water = self.start("waypost-sim", "acoustic", "--deck", f"{folder}/deck", "--vehicle",
                              f"{folder}/modem", "--delay", "0.5", "--rate", "4800", "--loss", "10")
        for output in (stm32, stm32, water, water):
            output.readline()
        self.follow(stm32, lambda line: show(f"      STM32 | obeys {line}"))

        reporting = f"bus = none\n[platform]\nurl = {url}\nuser_id = 113800000000\n"
        self.start_daemon("on board", f"""socket = {folder}/vehicle.sock\n{reporting}
            [device vehicle]\nprotocol = auv\nrole = vehicle\nlink = tty:{folder}/stm32
            topside = listen:127.0.0.1:{port}\npeers = 127.0.0.1\nmodem = tty:{folder}/modem
            gnss = gnss\nallow_motion = yes
            [device gnss]\nlink = tty:{folder}/gnss\nreport = no""")
        self.start_daemon("topside", f"""socket = {self.socket}\n{reporting}
            [device auv]\nprotocol = auv\nlink = tcp:127.0.0.1:{port}\nallow_motion = yes
            [device deck]\nprotocol = auv\nlink = tty:{folder}/deck\nframing = acoustic
            poll_interval = 1.5s\nreport = no""")


if __name__ == "__main__":
    sys.exit(run_demo(lambda build, folder, stack: Dive(build, folder, stack).run()))
