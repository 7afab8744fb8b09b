"""Links, clients, devices and the platform come and go for some minutes (default 30)."""

import contextlib
import os
import random
import select
import socket
import subprocess
import sys
import time
import tty
from pathlib import Path

from rig import Rig, epoch, free_port, pace, private_mib, wait_for

RATE = 50


class Soak:
    def __init__(self, rig: Rig) -> None:
        self.rig, self.platform, self.random = rig, rig.platform(), random.Random(1)
        self.steady, path = rig.port()
        self.feed, self.caller_port = free_port(), free_port()
        self.process: subprocess.Popen[bytes] = rig.daemon(
            [path], f"gpsd_listen = 127.0.0.1:{self.feed}\nnmea_listen = {rig.folder}/nmea\n"
            f"{self.platform.section}[ntrip gone]\nurl = http://127.0.0.1:{free_port()}/A\n"
            f"[device plug]\nlink = tty:plug\ncorrections = gone\n"
            f"[device caller]\nlink = listen:127.0.0.1:{self.caller_port}\n")
        self.plug: list[int] = []
        self.clients: list[socket.socket] = []
        self.added = False

    def replug(self) -> None:
        link = self.rig.folder / "plug"
        link.unlink(missing_ok=True)
        for descriptor in self.plug:
            os.close(descriptor)
        self.plug = [] if self.plug else list(os.openpty())
        if self.plug:
            tty.setraw(self.plug[1])
            os.set_blocking(self.plug[0], False)
            link.symlink_to(os.ttyname(self.plug[1]))

    def change_clients(self) -> None:
        requests: list[tuple[str | tuple[str, int], bytes]] = [
            ("api", b'{"jsonrpc":"2.0","id":1,"method":"subscribe"}\n'), ("api", b"[" * 5000),
            ("nmea", b""), (("127.0.0.1", self.feed), b'?WATCH={"json":true,"nmea":true};'),
            (("127.0.0.1", self.caller_port), epoch(self.random.randrange(10**6)) + b"$GPG")]
        self.clients.append(self.rig.connect(*self.random.choice(requests)))
        if len(self.clients) > 20:
            self.clients.pop(self.random.randrange(20)).close()

    def change_devices(self) -> None:
        self.added = not self.added
        if self.added:
            self.rig.call("add_device", name="more", keep=True, settings={
                "link": f"tcp:127.0.0.1:{self.feed}", "capture": "yes", "capture_size": "4KiB"})
        else:
            self.rig.call("remove_device", name="more")
            self.rig.call("reload")

    def step(self, tick: int) -> None:
        data = epoch(tick * 100 // RATE)
        os.write(self.steady, data)
        with contextlib.suppress(BlockingIOError, IndexError):
            os.write(self.plug[0], data + self.random.randbytes(3))
        for client in select.select(self.clients[::2], [], [], 0)[0]:
            with contextlib.suppress(ConnectionError):
                client.recv(1 << 20)
        for seconds, change in ((0.1, self.change_clients), (3, self.replug),
                                (2, self.change_devices)):
            if self.random.random() < 1 / (seconds * RATE):
                change()
        if tick % (15 * RATE) == 0:
            self.platform.status = self.random.choice([200, 200, 503])
        if tick % (60 * RATE) == 0:
            descriptors = len(list(Path(f"/proc/{self.process.pid}/fd").iterdir()))
            print(f"{tick // (60 * RATE):3} min  {private_mib(self.process):5.2f} MiB  "
                  f"{descriptors} descriptors", flush=True)


def main() -> int:
    seconds = 60 * int(sys.argv[1] if sys.argv[1:] else 30)
    with Rig() as rig:
        soak = Soak(rig)
        pace(seconds * RATE + 1, 1 / RATE, soak.step)
        soak.platform.status = 200
        time.sleep(1)
        rig.call("flush")
        wait_for(lambda: not rig.call("status")["platform"]["spool"]["positions"])
        arrived = sum(name == "d0" for name, _ in list(soak.platform.points))
        print(f"{arrived} of the steady receiver's {seconds + 1} points arrived")
        return arrived != seconds + 1


if __name__ == "__main__":
    sys.exit(main())
