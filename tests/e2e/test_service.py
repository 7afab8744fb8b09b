"""What the package and systemd rely on, as far as it can be shown without a guest."""

import json
import re
import signal
import socket
import subprocess
import sys

import pytest

from parts import (BUILD, TOP, USER_ID, Client, RpcError, epoch, platform_section, rover_section,
                   run, wait_for)


def test_readiness_status_watchdog_reload_and_stop(daemon, terminal, folder):
    def hear(text):
        while text not in (message := manager.recv(4096).decode()):
            pass
        return message

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))
        manager.settimeout(30)
        daemon.environment.update(NOTIFY_SOCKET=str(folder / "notify"), WATCHDOG_USEC="1000000")
        daemon.start(rover_section(terminal))
        assert hear("READY=1").endswith("0 of 1 device online (rover: connecting); no platform")
        hear("WATCHDOG=1")
        terminal.write(epoch(0))
        hear("STATUS=1 of 1 device online")
        daemon.process.send_signal(signal.SIGHUP)
        hear("RELOADING=1")
        hear("READY=1")
        daemon.process.terminate()
        hear("STOPPING=1")
        daemon.process.wait()


def test_passed_socket_is_served_and_left_in_place(daemon, spawn):
    daemon.configure("")
    process = spawn("systemd-socket-activate", "-l", daemon.socket, BUILD / "waypostd", "-c",
                    daemon.config, stderr=subprocess.PIPE)
    assert "Listening" in process.stderr.readline()
    client = Client(daemon.socket)
    assert client.call("reload") == {} and client.call("devices") == []
    process.terminate()
    assert process.wait() == 0 and daemon.socket.exists()
    client.close()


def test_kept_device_survives_a_kill_until_it_is_removed(daemon, terminal):
    daemon.start("")
    assert daemon.ctl("add-device", "--keep", "a", f"tty:{terminal.path}", "baud=9600").stdout
    daemon.call("add_device", name="b", settings={"link": "tty:b"})
    daemon.kill()
    daemon.start()
    assert [(each["name"], each["baud"], each["origin"]) for each in daemon.call("devices")] == [
        ("a", 9600, "kept")]
    assert (daemon.folder / "state/devices.json").stat().st_mode & 0o777 == 0o600

    daemon.call("remove_device", name="a")
    daemon.kill()
    assert daemon.start().call("devices") == []


def write_kept(daemon, text):
    (daemon.folder / "state").mkdir()
    (daemon.folder / "state/devices.json").write_text(text)
    return daemon.folder / "state/devices.json"


def test_kept_devices_of_format_1_open_and_a_wrong_one_costs_no_other(daemon):
    path = write_kept(daemon, '{"version":1,"devices":{"bad":{"link":"x"},"odd":[1],'
                              '"good":{"link":"tty:x","baud":9600,"report":false}}}')
    assert [each["name"] for each in daemon.start("").call("devices")] == ["good"]
    assert 'the kept device "bad" is left out' in daemon.log()
    daemon.call("remove_device", name="odd")
    assert list(json.loads(path.read_text())["devices"]) == ["bad", "good"]


@pytest.mark.parametrize("text, cause", [('{"version":2}', "later Waypost"), ('{"ver', "damaged")])
def test_file_that_is_not_understood_is_not_written_over(daemon, text, cause):
    path = write_kept(daemon, text)
    with pytest.raises(RpcError, match=cause):
        daemon.start("").call("add_device", name="a", settings={"link": "tty:x"}, keep=True)
    assert path.read_text() == text and daemon.call("devices") == []


def test_device_that_cannot_be_kept_says_so(daemon):
    (daemon.folder / "state").write_text("")
    with pytest.raises(RpcError, match="holds only until a restart"):
        daemon.start("").call("add_device", name="a", settings={"link": "tty:x"}, keep=True)


def test_secret_that_everybody_may_read_is_warned_of(daemon):
    daemon.configure(f"[platform]\nurl = http://me:s3cret@127.0.0.1:1/\nuser_id = {USER_ID}")
    daemon.config.chmod(0o644)
    assert "every user may read" in daemon.start().log() and "s3cret" not in daemon.log()


def test_bluetooth_without_bluetoothd(daemon, bus, platform):
    daemon.start(platform_section(platform) + "[device a]\nlink = rfcomm:00-11-22-aa-bb-cc/3\n"
                 "[device b]\nlink = ble:001122AABBDD\nadapter = hci99")
    for name, mac in (("a", "001122AABBCC"), ("b", "001122AABBDD")):
        wait_for(lambda: daemon.device(name)["state"] in ("no-adapter", "no-bluetoothd", "blocked"))
        assert daemon.device(name)["mac"] == mac
    assert daemon.ctl("scan").returncode == daemon.ctl("pair", "001122AABBCC").returncode == 1
    assert "no Bluetooth address" in daemon.ctl("pair", "rover").stderr


@pytest.mark.parametrize("keys, message", [
    ("link = rfcomm:00:11:22:33:44", "has no Bluetooth address"),
    ("link = rfcomm:00:11:22:33:44:55/31", "channel from 1 to 30"),
    ("link = ble:00:11:22:33:44:55/1", "write ble:ADDRESS"),
    ("adapter = wlan0", "such as hci0"), ("ble_write = ffe", "must be a UUID")])
def test_wrong_bluetooth_key(folder, keys, message):
    (folder / "conf").write_text(f"[device a]\n{keys}\n")
    assert message in run("waypostd", "--check-config", "-c", folder / "conf").stderr


@pytest.mark.parametrize("line, offers", [
    ("sta", "status start-work"), ("--json lat", "latest"), ("latest ", "rover"),
    ("monitor ", "rover"), ("mission ", "upload start clear"), ("transfer rover f", "firmware"),
    ("watch --ra", "--rate"), ("watch --rate ", ""), ("watch --rate 1 r", "rover"),
    ("command rover laser-o", "laser-open"), ("command rover wifi ", "ssid= password=")])
def test_completion(daemon, terminal, line, offers):
    daemon.start(rover_section(terminal))
    words = [str(BUILD / "waypostctl"), "--socket", str(daemon.socket), *line.split(" ")]
    script = """source /usr/share/bash-completion/bash_completion; source conf/waypostctl.bash
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*"; COMP_POINT=${#COMP_LINE}
        _waypostctl; echo "${COMPREPLY[*]}" """
    assert subprocess.check_output(["bash", "-c", script, "-", *words], cwd=TOP,
                                   text=True).strip() == offers


def test_manual_pages_have_every_verb_and_key_and_the_package_this_version():
    def manual(name, source):
        page = subprocess.check_output([sys.executable, TOP / "scripts/manual.py", name, "0"],
                                       input=(TOP / source).read_bytes())
        return page.decode().replace("\\-", "-")

    page = manual("waypostctl.1", "docs/man/waypostctl.1.md")
    for verb in re.findall(r"^  ([a-z][a-z-]+) ", run("waypostctl", "-h").stdout, re.MULTILINE):
        assert rf"\fB{verb}\fR" in page
    page = manual("waypost.conf.5", "docs/configuration.md")
    for key in re.findall(r"^#(\w+) =", (TOP / "conf/waypost.conf").read_text(), re.MULTILINE):
        assert f".TP\n\\fB{key}\\fR" in page
    assert (TOP / "debian/changelog").read_text().startswith(
        f"waypost ({(TOP / 'VERSION').read_text().strip()}) ")
