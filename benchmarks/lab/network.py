"""A bridge with a network namespace for each PC. Nothing in it has a route to anywhere else."""

import subprocess

MOST_PCS = 250
SERVER = "10.29.0.254"
# The namespaces are named only inside these mounts, and the kernel ends every process with the
# first, which is the shell. So nothing is left, however the run ends.
UNSHARE = ["unshare", "--net", "--mount-proc", "--pid", "--fork", "--kill-child"]
UNSHARE += ["sh", "-c", 'mkdir -p /run/netns && mount -t tmpfs tmpfs /run/netns && "$@"; exit', "-"]

_RULES = """
table ip lab {
    set cut { type ipv4_addr; flags timeout; }
    set lossy { type ipv4_addr; flags timeout; }
    chain from_pcs {
        type filter hook input priority 0;
        ip saddr @cut counter drop
        ip saddr @lossy numgen random mod 4 == 0 counter drop
    }
    chain to_pcs {
        type filter hook postrouting priority 0;
        ip daddr @cut counter drop
        ip daddr @lossy numgen random mod 4 == 0 counter drop
    }
}
"""


def _run(*command, lines=""):
    return subprocess.run(
        command, input=lines, text=True, check=True, stdout=subprocess.PIPE
    ).stdout


def build_network(pcs):
    hub = ["link set lo up", "link add lab type bridge", f"addr add {SERVER}/24 dev lab"]
    for pc in pcs:
        hub += [f"netns add {pc.name}", f"link add {pc.name} type veth peer eth0 netns {pc.name}"]
        hub += [f"link set {pc.name} master lab up"]
    _run("ip", "-batch", "-", lines="\n".join([*hub, "link set lab up"]))
    for pc in pcs:
        card = f"link set lo up\naddr add {pc.address}/24 dev eth0\nlink set eth0 up"
        _run("ip", "-netns", pc.name, "-batch", "-", lines=card)
    _run("nft", "-f", "-", lines=_RULES)


def disturb(pcs, how, seconds):
    """`how` is "cut", which drops every packet, or "lossy", which drops a quarter each way."""
    addresses = ", ".join(f"{pc.address} timeout {seconds:.0f}s" for pc in pcs)
    _run("nft", f"add element ip lab {how} {{ {addresses} }}")


def count_dropped_packets():
    parts = _run("nft", "list table ip lab").split("counter packets ")[1:]
    return sum(int(part.split()[0]) for part in parts)
