"""Two things that a device's section can add: other devices' sections, and a capture."""

import re

import pytest

from parts import (RpcError, Terminal, clock, epoch, epochs, platform_section, rover_section, run,
                   sentence, wait_for)


def test_merge_adds_sections_by_satellite_time(daemon, platform, terminal, folder):
    laser = Terminal(folder / "laser").plug()
    daemon.start(platform_section(platform) + rover_section(terminal, "merge = laser")
                 + f"[device laser]\nlink = tty:{laser.path}\nmerge = rover")
    watcher = daemon.subscribe()
    laser.write(b"".join(sentence(f"LRG,{clock(second)[:-2]}10,{second}.5,M,85,1")
                         for second in (0, 1, 2)))
    for _ in range(3):
        watcher.next("record", device="laser")

    terminal.write(epoch(1) + epoch(5))
    near, far = (watcher.next("record", device="rover") for _ in range(2))
    assert (near["range"]["distance"], near["merged"]) == (
        1.5, {"range": {"device": "laser", "offset": 0.1}})
    assert "range" not in far and "merged" not in far
    assert daemon.call("latest", device="rover")["range"]["distance"] == 1.5

    laser.write(sentence(f"LRG,{clock(5)},9,M,85,1"))
    assert watcher.next("record", device="laser")["fix"]["lon"] == 120.5
    daemon.stop()
    assert {body["sn"] for body in platform.bodies("1", "3")} == {"rover"}
    laser.unplug()


@pytest.mark.parametrize("keys, message", [
    ("merge = lazer\n[device laser]\nlink = tty:b", 'conf:1: merge .* did you mean "laser"'),
    ("merge = a", "cannot merge itself"), ("userlog = 1,2", "both userlog_head and userlog"),
    ("on_connect = $CCRMO,GGA,2,1*FC", "conf:3: on_connect cannot be sent"),
    ("capture = x\n[device b]\nlink = tty:b\ncapture = x", "give each its own file")])
def test_wrong_section(folder, keys, message):
    (folder / "conf").write_text(f"[device a]\nlink = tty:a\n{keys}\n")
    result = run("waypostd", "--check-config", "-c", folder / "conf")
    assert result.returncode == 1 and re.search(message, result.stderr)


def test_capture_rotates_and_keeps_the_newest_bytes(daemon, terminal, folder):
    data = epochs(0, 400)
    daemon.start(rover_section(terminal, f"capture = {folder}/new/raw\ncapture_size = 4KiB\n"
                                         "capture_files = 3"))
    terminal.write(data)
    wait_for(lambda: daemon.device()["counters"]["bytes"] == len(data))
    daemon.stop()

    files = sorted((folder / "new").iterdir(), reverse=True)
    assert [file.name for file in files] == ["raw.2", "raw.1", "raw"]
    assert all(0 < file.stat().st_size <= 4096 for file in files)
    assert data.endswith(b"".join(file.read_bytes() for file in files))


def test_capture_that_fails_says_so_costs_no_record_and_recovers(daemon, terminal, folder):
    (folder / "raw").mkdir()
    daemon.start(rover_section(terminal, f"capture = {folder}/raw"))
    terminal.write(epoch(0))
    assert wait_for(lambda: daemon.device()["capture"].get("error")) == "is a directory"
    assert "cannot capture" in daemon.ctl("status").stdout
    assert wait_for(lambda: daemon.device()["counters"]["records"]) == 1

    (folder / "raw").rmdir()
    terminal.write(epoch(1))
    wait_for(lambda: "error" not in daemon.device()["capture"])
    assert (folder / "raw").read_bytes() == epoch(1)
    assert daemon.device()["capture"]["dropped"] == len(epoch(0))


def test_caller_cannot_choose_where_the_daemon_writes(daemon, folder):
    with pytest.raises(RpcError, match="only the configuration file"):
        daemon.start("").call("add_device", name="a",
                              settings={"link": "tty:a", "CAPTURE": f"{folder}/x"})
