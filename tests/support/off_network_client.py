"""An off-network MCVideo client on a plain socket. Run as a script; it uses none of our code.

Its argument is a JSON object of settings. A line on standard input sends the alert, the next cancels
it, and each datagram from somebody else is printed in hex.
"""

import json
import os
import select
import socket
import struct
import sys
import time

given = json.loads(sys.argv[1])
group, port, index = (
    given["group"],
    given["port"],
    socket.if_nametoindex(given.get("interface", "lo")),
)
six = ":" in group
target = (group, port, 0, index) if six else (group, port)
link = socket.socket(socket.AF_INET6 if six else socket.AF_INET, socket.SOCK_DGRAM)
link.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
link.bind(("", port))
if six:
    link.setsockopt(
        socket.IPPROTO_IPV6,
        socket.IPV6_JOIN_GROUP,
        socket.inet_pton(socket.AF_INET6, group) + struct.pack("I", index),
    )
    link.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, given.get("ttl", 255))
else:
    membership = (
        socket.inet_aton(group)
        + socket.inet_aton(given.get("address", "127.0.0.1"))
        + struct.pack("i", index)
    )
    link.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, membership)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, given.get("ttl", 255))


def message(kind, *texts):
    return bytes([0x16, kind]) + b"".join(len(text).to_bytes(2) + text.encode() for text in texts)


user = "sip:alice@example.org"
names = given.get("group_id", "sip:crew@mcx.test"), user
alert = message(0x8F, *names, given.get("organization", "Org")) + bytes.fromhex(
    given.get("tail", "")
)
cancel = message(0x91, *names, *given.get("senders", [user]))
due, raised, end = None, False, time.monotonic() + 60
print("ready", flush=True)
while time.monotonic() < end:
    ready, _, _ = select.select([0, link], [], [], max(0, (due or end) - time.monotonic()))
    if link in ready and (heard := link.recv(65535)) not in (alert, cancel):
        print(heard.hex(), flush=True)
    if 0 in ready:
        if not os.read(0, 1):
            break
        link.sendto(cancel if raised else alert, target)
        due = (
            (due if given.get("keeps_on") else None)
            if raised
            else time.monotonic() + given["period"]
        )
        raised = True
    if due and time.monotonic() >= due:
        link.sendto(alert, target)
        due = time.monotonic() + given["period"]
