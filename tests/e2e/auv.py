"""The vehicle's frames, packed by the tables of its specification, and a peer on TCP."""

import socket
import struct

from parts import PATIENCE

VARIANTS = ["bytes", "widened", "words", "header-bytes", "header-widened", "header-words"]
FIELDS = [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5], [7.5, 8.5, 9.5]]
PWM = [0x2440, 0x4024, 1203, 1204, 1205, 1206, 1207]

# The example of section 2.1.2: no "VS", and 29 values.
EXAMPLE = (b"@2025-01-19-23:26:25,120.1535765,30.2874595,20,100,0,0,0,0,0,0,36,360,"
           + b"53191," * 9 + b"1200," * 6 + b"1200$")
STATUS = (b"@VS2025-01-19-23:26:25,120.1535765,30.2874595,20,1.5,45,-90,-3,4,18.5,12.25,7,124,480,"
          b"1.5,2.5,3.5,4.5,5.5,6.5,7.5,8.5,9.5,9280,16420,1203,1204,1205,1206,1207$")


def crc_unit(values, width=32):
    """As the STM32's reference manual describes it: each value goes in highest bit first."""
    crc = 0xFFFFFFFF
    for value in values:
        for bit in reversed(range(width)):
            crc = (crc << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 if (crc >> 31 ^ value >> bit) & 1 else 0)
    return crc


def modbus(data):
    crc = 0xFFFF
    for byte in data:
        for bit in range(8):
            crc = crc >> 1 ^ (0xA001 if (crc ^ byte >> bit) & 1 else 0)
    return crc


def telemetry(depth=12.25, control=124, variant="words", yaw=-90):
    frame = b"@SD" + struct.pack("<15f9H", 4, -3, yaw, 18.5, depth, 7, *sum(FIELDS, []), *PWM,
                                 control, 480)
    fed = frame if variant.startswith("header") else frame[3:]
    if variant.endswith("words"):
        fed = [int.from_bytes(fed[at:at + 4], "little") for at in range(0, len(fed), 4)]
    return frame + struct.pack("<I", crc_unit(fed, 8 if variant.endswith("bytes") else 32)) + b"$"


def packet(content, address, order="<"):
    head = b"\x23\x02" + struct.pack(order + "HB", len(content), address) + content
    return head + struct.pack("<H", modbus(head))


def line(total, number, text, order="<"):
    return b"@AW" + struct.pack(order + "HH", total, number) + text + b"$"


def expect(peer, data):
    assert peer.read(len(data)) == data


class Peer:
    def __init__(self, port, source="127.0.0.1"):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE, (source, 0))
        self.file = self.socket.makefile("rb")
        self.read, self.write = self.file.read, self.socket.sendall

    def ask(self, order, answer):
        self.write(order)
        expect(self, answer)

    def status(self):
        """The values of @VS. It also shows that nothing else was on its way."""
        self.write(b"@DU$")
        expect(self, b"@VS")
        return b"".join(iter(lambda: self.read(1), b"$")).decode().split(",")

    def close(self):
        self.file.close()
        self.socket.close()
