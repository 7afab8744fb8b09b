#!/usr/bin/python3
"""Prints the next position. It needs no library: the socket speaks JSON, one message a line."""

import json
import os
import socket

with socket.socket(socket.AF_UNIX) as daemon:
    daemon.connect(os.environ.get("WAYPOST_SOCKET", "/run/waypost/api.sock"))
    daemon.sendall(b'{"jsonrpc":"2.0","id":1,"method":"subscribe"}\n')
    for line in daemon.makefile(encoding="utf-8"):
        message = json.loads(line)
        if "error" in message:
            raise SystemExit(message["error"]["message"])
        fix = message.get("params", {}).get("fix", {})
        if fix.get("valid"):
            print(f"{fix['lat']:.8f} {fix['lon']:.8f}")
            break
