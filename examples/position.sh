#!/bin/sh
# Prints a device's fix, from D-Bus. Usage: position.sh [DEVICE]
exec busctl --json=short get-property org.waypost.Gateway1 \
    "/org/waypost/Gateway1/devices/${1:-rover}" org.waypost.Device1 Fix
