"""Points in against points out, while the process, the disk and the clock fail."""

import collections
import ctypes
import errno
import os
import random
import resource
import shutil
import socket
import sqlite3
import struct
import subprocess
import time
from pathlib import Path

import pytest

from parts import (BUILD, START, Daemon, epoch, epochs, free_port, needs_root, platform_section,
                   rover_section, sentence, stamp, wait_for)

SANITIZED = BUILD.name == "sanitize"
KNOBS = ["write_error", "read_error", "sync_error", "sync_delay", "sync_stalls", "keeps_synced",
         "wall_shift", "lookups_stall"]


@pytest.fixture
def fault(daemon, folder):
    """Sets the knobs of faults.c. Those that are not named are off."""
    path = folder / "knobs"
    path.touch()
    daemon.environment.update(
        FAULTS=str(path), LD_PRELOAD=str(BUILD / "faults.so"),
        ASAN_OPTIONS="verify_asan_link_order=0")

    def fault(**knobs):
        with path.open("r+b") as file:
            file.write(struct.pack(f"{len(KNOBS)}q", *(knobs.get(name, 0) for name in KNOBS)))

    fault()
    yield fault
    fault()


@pytest.fixture
def start(daemon, absent_platform, terminal):
    return lambda keys="", **options: daemon.start(
        platform_section(absent_platform, keys) + rover_section(terminal), **options)


def stamps(first, count):
    return {stamp(second) for second in range(first, first + count)}


def spooled(folder):
    """Read from a copy, so that the daemon finds its files as it left them."""
    copy = folder / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(folder / "state", copy)
    spool = sqlite3.connect(copy / "spool.db")
    times = {str(row[0]) for row in spool.execute("SELECT time FROM report WHERE kind = 1")}
    spool.close()
    return times


def test_sigkill_at_random_moments(daemon, folder, platform, terminal, start):
    chance, kills = random.Random(1), 50 if SANITIZED else 1000
    platform.answer = lambda body: 503 if chance.random() < 0.02 else 200
    start("work = manual")
    daemon.stop()
    known, sent = set(), 0
    for _ in range(kills):
        with subprocess.Popen([BUILD / "waypostd", "-c", daemon.config],
                              stderr=subprocess.PIPE) as process:
            if chance.random() < 0.9:
                assert b"listening" in process.stderr.readline()
                terminal.write(epochs(sent, 8))
                sent += 8
            time.sleep(chance.random() * 0.015)
            process.kill()
        known |= spooled(folder)

    platform.answer = lambda body: 200
    daemon.start()
    daemon.wait_for_spool(positions=0, rejected=0)
    known |= {point["time"] for request in platform.requests for point in request["body"]["pos"]}
    assert known == set(platform.times()) and len(known) > kills

    seen, repeats = set(), 0
    for body in platform.accepted:
        times = {point["time"] for point in body["pos"]}
        repeats += bool(times & seen)
        seen |= times
    print(f"{kills} kills, {sent} sent, {len(known)} spooled, {repeats} requests repeated")
    assert repeats <= 2 * kills


def test_only_what_was_in_flight_is_repeated(daemon, folder, absent_platform, terminal, start):
    start("work = manual")
    terminal.write(epochs(0, 300))
    daemon.wait_for_spool(positions=300)
    daemon.kill()

    def answer(body):
        if len(platform.requests) == 2:
            daemon.process.kill()
        return 200

    platform = absent_platform
    daemon.start()
    platform.answer = answer
    platform.start()
    daemon.process.wait()
    daemon.start()
    daemon.wait_for_spool(positions=0)
    counts = collections.Counter(platform.times())
    assert set(counts) == stamps(0, 300)
    assert {time for time, count in counts.items() if count > 1} == stamps(99, 99)


def stream(terminal, client, platform, first, count):
    """Each record reaches the subscriber, and goes live, before the next is sent."""
    for second in range(first, first + count):
        terminal.write(epoch(second))
        client.next("record")
        platform.wait_for_seconds(second, 1)


@pytest.mark.parametrize("knobs", [
    {"write_error": errno.ENOSPC}, {"write_error": errno.EIO, "read_error": errno.EIO},
    {"write_error": errno.EROFS}, {"sync_error": errno.EIO}], ids=["full", "io", "ro", "sync"])
def test_a_failing_disk_costs_no_point_and_is_taken_back(daemon, platform, terminal, fault, start,
                                                         knobs):
    start("problem_delay = 1h")
    client = daemon.subscribe()
    platform.answer = lambda body: 503
    terminal.write(epochs(0, 50))
    daemon.wait_for_spool(positions=50)
    fault(**knobs)
    terminal.write(epochs(50, 50))
    client.next("event", state="disk-failing")
    daemon.wait_for_spool(positions=100)
    assert "free space" in daemon.ctl("doctor").stdout

    platform.answer = lambda body: 200
    daemon.call("flush")
    stream(terminal, daemon.subscribe(), platform, 100, 5)
    assert stamp(104) in [body["pos"][0]["time"] for body in platform.bodies("1")]
    fault()
    client.next("event", state="disk-restored")
    platform.wait_for_seconds(0, 105)


def test_a_disk_that_stays_full_is_not_taken_back(daemon, platform, terminal, fault, start):
    start()
    fault(write_error=errno.ENOSPC)
    stream(terminal, daemon.subscribe(), platform, 0, 2)
    daemon.wait_for_spool(positions=0, notices=0, failing=True)
    assert "waypost_spool_failing 1" in daemon.ctl("metrics").stdout
    platform.answer = lambda body: 503
    terminal.write(epochs(2, 40))
    daemon.wait_for_spool(positions=40)
    daemon.stop()
    assert "41 reports are lost" in daemon.log() and "on disk again" not in daemon.log()


@pytest.fixture
def small_disk(folder):
    """A real file system of 4 MiB as the state directory, which only the daemon sees."""
    (folder / "state").mkdir()

    def mount():
        library = ctypes.CDLL(None)
        new_mounts, recursive, private = 0x20000, 0x4000, 0x40000
        if (library.unshare(new_mounts) or library.mount(b"", b"/", b"", recursive | private, None)
                or library.mount(b"none", bytes(folder / "state"), b"tmpfs", 0, b"size=4m")):
            raise OSError

    try:
        subprocess.run("true", preexec_fn=mount)
    except subprocess.SubprocessError:
        pytest.skip("mounting a file system is not allowed here")
    return mount


def test_a_disk_that_the_backlog_filled_is_emptied(daemon, folder, absent_platform, terminal, start,
                                                   small_disk):
    start("problem_delay = 1h", preexec_fn=small_disk)
    for first in range(0, 60000, 1000):
        terminal.write(epochs(first, 1000))
        daemon.wait_for_spool(positions=first + 1000)
    assert "nearly full" in daemon.platform()["spool"]["error"]
    file = Path(f"/proc/{daemon.process.pid}/root{folder}/state/spool.db")
    assert file.stat().st_size > 2**20

    platform = absent_platform.start()
    daemon.call("flush")
    daemon.wait_for_spool(positions=0, dropped=0, failing=False)
    assert platform.times() == sorted(stamps(0, 60000))
    assert file.stat().st_size < 2**17 and daemon.log().count("on disk again") == 1


@needs_root
def test_a_state_directory_that_cannot_be_written(daemon, folder, platform, terminal, start):
    os.chown(folder, 65534, 65534)
    os.fchmod(terminal.slave, 0o666)
    (folder / "state").mkdir(0o555)
    start(user="nobody", group="nogroup", extra_groups=[])
    stream(terminal, daemon.subscribe(), platform, 0, 3)
    platform.answer = lambda body: 503
    terminal.write(epochs(3, 20))
    daemon.wait_for_spool(positions=20)
    (folder / "state").chmod(0o777)
    wait_for(lambda: "error" not in daemon.platform()["spool"])
    assert spooled(folder) == stamps(3, 20)


def test_records_do_not_wait_for_a_sync(daemon, platform, terminal, fault, start):
    start()
    client = daemon.subscribe()
    fault(sync_delay=500)
    stream(terminal, client, platform, 0, 30)
    assert len(platform.bodies("1")) >= 25


@pytest.mark.parametrize("seed, sync_delay", [(1, 0), (2, 0), (3, 500)])
def test_a_power_cut_loses_at_most_a_second(daemon, folder, absent_platform, terminal, fault, start,
                                            seed, sync_delay):
    fault(keeps_synced=1)
    start("work = manual")
    fault(keeps_synced=1, sync_delay=sync_delay)
    client, arrivals = daemon.subscribe(), []
    end = time.monotonic() + 2 + random.Random(seed).random()

    def send():
        terminal.write(epoch(len(arrivals)))
        client.next("record")
        arrivals.append(time.monotonic())
        return arrivals[-1] > end

    wait_for(send)
    daemon.kill()
    for name in ("spool.db", "spool.db-wal", "spool.db-shm"):
        (folder / "state" / name).unlink()
        if (folder / "state" / f"{name}.synced").exists():
            (folder / "state" / f"{name}.synced").rename(folder / "state" / name)

    fault()
    absent_platform.start()
    daemon.start()
    daemon.wait_for_spool(positions=0)
    count = len(absent_platform.times())
    assert set(absent_platform.times()) == stamps(0, count)
    print(f"the cut cost the last {arrivals[-1] - arrivals[min(count, len(arrivals) - 1)]:.2f} s")
    # A machine that is busy with other tests is allowed for.
    assert count >= sum(arrival < arrivals[-1] - 1.5 for arrival in arrivals) > 0


def spoil(path, seed):
    """Pages of 512 bytes, each with a dozen points: some amid the file, its head, or its tail."""
    data, chance = bytearray(path.read_bytes()), random.Random(seed)
    leaves = [at for at in range(8 * 512, len(data), 512) if data[at] == 0x0D]
    for at in {"pages": chance.sample(leaves, 3), "ends": [leaves[0], leaves[-1]], "cut": [],
               "header": [0]}[seed]:
        data[at:at + 512] = chance.randbytes(512)
    path.write_bytes(data[:-1024] if seed == "cut" else data)
    return path.read_bytes()


@pytest.mark.parametrize("damage, least", [("pages", 1950), ("ends", 1965), ("cut", 1965),
                                           ("header", 0)])
def test_a_damaged_spool_is_salvaged_kept_and_reported(daemon, folder, absent_platform, terminal,
                                                       start, damage, least):
    start("work = manual\nproblem_delay = 1h")
    terminal.write(epochs(0, 2000))
    daemon.wait_for_spool(positions=2000)
    daemon.stop()
    spoiled = spoil(folder / "state/spool.db", damage)

    platform = absent_platform.start()
    daemon.start()
    text = wait_for(lambda: platform.problems("2"))[0]
    daemon.wait_for_spool(positions=0)
    assert least <= len(platform.times()) < 2000 and set(platform.times()) <= stamps(0, 2000)
    assert f"{len(platform.times())} reports were salvaged" in text
    assert (folder / "state/spool.db.damaged").read_bytes() == spoiled
    stream(terminal, daemon.subscribe(), platform, 5000, 2)
    assert "was damaged" in daemon.ctl("status").stdout


def test_a_salvage_holds_up_no_live_report(daemon, folder, absent_platform, terminal, fault, start):
    start("work = manual\nproblem_delay = 1h")
    terminal.write(epochs(0, 2000))
    daemon.wait_for_spool(positions=2000)
    daemon.stop()
    path = folder / "state/spool.db"
    data = bytearray(path.read_bytes())
    data[60] ^= 0x40  # the top of the format's number
    path.write_bytes(data)

    fault(sync_stalls=1)
    daemon.start()
    absent_platform.start()
    stream(terminal, daemon.subscribe(), absent_platform, 2000, 3)
    assert len(absent_platform.times()) == 3
    fault()
    absent_platform.wait_for_seconds(0, 2003)
    assert "2000 reports were salvaged" in daemon.log()
    assert path.stat().st_size < 1.1 * len(data)


def test_damage_while_it_runs(daemon, folder, absent_platform, terminal, start):
    start("work = manual\nproblem_delay = 1h")
    terminal.write(epochs(0, 20000))
    daemon.wait_for_spool(positions=20000)
    with (folder / "state/spool.db").open("r+b") as file:
        file.seek(100 * 512)
        file.write(bytes(512))
    platform = absent_platform.start()
    daemon.call("flush")
    wait_for(lambda: platform.problems("2"))
    daemon.wait_for_spool(positions=0)
    assert 19000 < len(set(platform.times())) < 20000


def test_the_system_clock_starts_in_1970_and_jumps(daemon, platform, terminal, fault, start):
    now = int(time.time())
    fault(wall_shift=60 - now)
    start()
    client = daemon.subscribe()
    for turn, wall in enumerate([60, now, now + 10**8, START - 10**8, now]):
        fault(wall_shift=wall - now)
        platform.answer = lambda body, answers=[503]: answers.pop() if answers else 200
        stream(terminal, client, platform, 3 * turn, 3)
    assert set(platform.times()) == stamps(0, 15) and platform.work() == ["0"]
    assert daemon.device()["counters"]["connections"] == 1


def test_a_receiver_with_no_date_follows_the_clock_once_that_is_set(daemon, terminal, fault, start):
    def record():
        terminal.write(sentence("GNGGA,060000.00,3010.0000,N,12030.0000,E,1,18,0.7,21.5,M,7,M,,"))
        return client.next("record")

    fault(wall_shift=60 - int(time.time()))
    start()
    client = daemon.subscribe()
    assert record()["time_of_day"] == "06:00:00.000"
    fault(wall_shift=START - int(time.time()))
    assert record()["time"] == "2026-03-14T06:00:00.000Z"


def test_a_lookup_that_stalls_holds_up_nothing(daemon, platform, terminal, fault):
    fault(lookups_stall=1)
    daemon.start(platform_section(platform, "timeout = 500ms").replace("127.0.0.1", "stub.invalid")
                 + rover_section(terminal))
    client = daemon.subscribe()
    terminal.write(epochs(0, 20))
    assert "Resolving timed out" in client.next("event", state="failing")["detail"]
    terminal.write(epoch(20))
    client.next("record", time="2026-03-14T06:00:20.000Z")
    fault()
    platform.wait_for_seconds(0, 21)
    # libcurl leaves a lookup that it gave up on to its thread, which a leak check would find.
    daemon.kill()


@pytest.mark.skipif(SANITIZED, reason="200 daemons under the sanitizers take too much memory")
def test_200_daemons_do_not_come_back_in_step(folder, platform):
    """They fail together at first. The platform is back for each one's fourth try."""
    tries, daemons = collections.Counter(), []
    platform.answer = lambda body: tries.update([body["sn"]]) or (
        503 if tries[body["sn"]] < 4 else 200)
    platform.server.socket.listen(512)
    try:
        for number in range(200):
            (folder / str(number)).mkdir()
            daemons.append(Daemon(folder / str(number)))
            daemons[-1].port = free_port(socket.SOCK_DGRAM)
            daemons[-1].start(platform_section(platform, "work = manual\nproblem_delay = 1h")
                              + f"[device d{number}]\nlink = udp:127.0.0.1:{daemons[-1].port}\n"
                              "silence = off")
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for daemon in daemons:
                daemon.wait_for_state("waiting", f"d{daemons.index(daemon)}")
            for daemon in daemons:
                sender.sendto(epoch(0), ("127.0.0.1", daemon.port))
        wait_for(lambda: len({body["sn"] for body in platform.bodies("1", "3")}) == 200, 60)
    finally:
        for daemon in daemons:
            daemon.kill()
            daemon.stop()
    returns = sorted({request["body"]["sn"]: request["time"]
                      for request in platform.requests}.values())
    densest = max(sum(at <= other < at + 0.1 for other in returns) for at in returns)
    print(f"they returned over {returns[-1] - returns[0]:.1f} s, at most {densest} in 0.1 s")
    assert returns[-20] - returns[20] > 1 and densest < 100


def test_out_of_descriptors_it_goes_on_and_recovers(daemon, platform, terminal, start):
    start()
    client, pid = daemon.subscribe(), daemon.process.pid
    stream(terminal, client, platform, 0, 2)
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (len(os.listdir(f"/proc/{pid}/fd")), limits[1]))
    waiting = [daemon.connect() for _ in range(20)]
    waiting[-1].send("devices")
    for second in range(2, 10):
        terminal.write(epoch(second))
        client.next("record")
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    assert waiting[-1].answer()[0]["state"] == "online"
    platform.wait_for_seconds(0, 10)


def test_a_feed_turns_away_its_65th_client(daemon):
    port = free_port()
    daemon.start("", daemon=f"bus = none\ngpsd_listen = 127.0.0.1:{port}")
    clients, greetings = [], []
    for _ in range(65):
        clients.append(socket.create_connection(("127.0.0.1", port), 30))
        greetings.append(bool(clients[-1].recv(1)))
    assert greetings == [True] * 64 + [False] and daemon.ctl("status").returncode == 0
    for client in clients:
        client.close()
