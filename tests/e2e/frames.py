"""Binary frames, packed by the tables of Starneto's manual and checked by Python's own CRC."""

import struct
import zlib

WEEK, MILLISECOND = 1451, 368123300
TIME = "2007-11-01T06:15:09.300Z"


def starneto(number, payload, whole=True):
    frame = b"\xAA\x55" + bytes([number]) + payload
    return frame + bytes([sum(frame if whole else payload) & 0xFF])


def navigation(*extra, week=WEEK, millisecond=MILLISECOND, place=(341966004, 1088551924, 80600),
               status=0x05):
    return struct.pack(f"<HI3f3i{len(extra) + 4}f3B", week, millisecond, 102.4, 1.01, -0.8, *place,
                       *extra, 4.717, 10.206, -0.02, 13.898, 11, 12, status)


def with_crc(frame):
    return frame + struct.pack("<I", zlib.crc32(frame, 0xFFFFFFFF) ^ 0xFFFFFFFF)


def novatel(number, body):
    return with_crc(struct.pack("<3sBHbBHHBBHlLHH", b"\xAA\x44\x12", 28, number, 0, 0, len(body), 0,
                                0, 0, WEEK, MILLISECOND, 0, 0, 0) + body)


def rawimu(millisecond, accel, gyro, status=0x77):
    body = struct.pack("<Ld7l", WEEK, millisecond / 1000, status, *accel, *gyro)
    return with_crc(struct.pack("<3sBHHL", b"\xAA\x44\x13", len(body), 325, WEEK, millisecond)
                    + body)


def bits(*fields):
    """Packs (offset, length, value) into the 24 bytes of a range record."""
    return sum((value & (1 << length) - 1) << offset
               for offset, length, value in fields).to_bytes(24, "little")


def crc24q(data):
    crc = 0
    for byte in data:
        crc ^= byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc.to_bytes(3, "big")


def rtcm(number, filling):
    frame = struct.pack(">BHH", 0xD3, len(filling) + 2, number << 4) + filling
    return frame + crc24q(frame)


def rtcm_messages(data):
    """The messages with a right CRC, in order."""
    messages, at = [], 0
    while (at := data.find(0xD3, at)) >= 0:
        frame = data[at:at + 6 + int.from_bytes(data[at + 1:at + 3], "big") % 1024]
        good = frame[-3:] == crc24q(frame[:-3])
        messages += [frame] * good
        at += len(frame) if good else 1
    return messages
