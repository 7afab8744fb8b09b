"""The guest's real parts: systemd, apt, the kernel's Bluetooth with emulated radios, a USB port."""

import json
import ssl
import subprocess
import time
from pathlib import Path

from parts import USER_ID, Client, Platform

SOCKET = "/run/waypost/api.sock"
CONFIG = Path("/etc/waypost/waypost.conf")
GATEWAY = "org.waypost.Gateway1 /org/waypost/Gateway1 org.waypost.Gateway1"
RECEIVER = "00:AA:01:01:00:01"


def shell(command, status=0, **options):
    """Returns what it printed. With `status` None, any exit status will do."""
    result = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            input="", text=True, timeout=200, **options)
    assert status in (None, result.returncode), f"{command}: {result.stdout}"
    return result.stdout.strip()


def wait_for(condition, patience=120):
    """Emulation is slow, and so this is patient and does not ask often."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.2)
    return value


def call(method, **params):
    client = Client(SOCKET)
    client.socket.settimeout(120)
    try:
        return client.call(method, **params)
    finally:
        client.close()


def device(name):
    return next(each for each in call("devices") if each["name"] == name)


def wait_for_state(name, state):
    return wait_for(lambda: (found := device(name))["state"] == state and found)


def wait_for_data(name):
    before = wait_for_state(name, "online")["counters"]["records"]
    wait_for(lambda: device(name)["counters"]["records"] > before)


def unit(name):
    return shell(f"systemctl show --value --property {name} waypost.service")


def journal(match):
    return [json.loads(line) for line in shell(f"journalctl -q -o json {match}").splitlines()]


def install():
    shell("DEBIAN_FRONTEND=noninteractive apt-get install -y --reinstall /opt/waypost_*.deb")


def https_platform():
    """Starts a platform with a certificate of its own, and configures the daemon for it."""
    shell("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=platform "
          "-addext subjectAltName=IP:127.0.0.1 -keyout /root/key.pem -out /etc/waypost/ca.pem")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("/etc/waypost/ca.pem", "/root/key.pem")
    platform = Platform(tls).start()
    with CONFIG.open("a") as config:
        config.write(f"[platform]\nurl = {platform.url}\nuser_id = {USER_ID}\n"
                     "ca_file = /etc/waypost/ca.pem\n")
    shell("systemctl reload waypost")
    return platform


class Program:
    """One process at a time, which is ended by its id."""

    def __init__(self):
        self.process = None

    def start(self, command):
        self.stop()
        self.process = subprocess.Popen(command.split(), stdout=subprocess.PIPE, text=True,
                                        stderr=subprocess.DEVNULL)

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.communicate()
        self.process = None


def adapters():
    return sorted(path.name for path in Path("/sys/class/bluetooth").glob("hci?"))


def power(adapter, on=True):
    return not shell(f"busctl set-property org.bluez /org/bluez/{adapter} org.bluez.Adapter1 "
                     f"Powered b {str(on).lower()}", None)


def turn_off_simple_pairing(adapter):
    """btmgmt does nothing once its input has ended, and the kernel does not tell the radio."""
    shell(f"hciconfig {adapter} sspmode 0")
    with subprocess.Popen(["btmgmt", "--index", adapter, "ssp", "off"], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, text=True) as tool:
        assert "complete" in tool.stdout.read()
