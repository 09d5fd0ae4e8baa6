import shutil
from types import SimpleNamespace

import psutil

from graphseq_worker.identity import find_hardware_mark
from tests.support.processes import wait_until
from tests.support.reference import G


def make_pc(root, **cards):
    """A file tree like Linux's. Each card is (address, bus); a virtual one has no bus."""
    (root / "proc/sys/kernel/random").mkdir(parents=True)
    (root / "proc/sys/kernel/random/boot_id").write_text("the host's boot\n")
    for name, (address, bus) in cards.items():
        card = root / "sys/class/net" / name
        card.mkdir(parents=True)
        (card / "address").write_text(address + "\n")
        (card / "addr_assign_type").write_text("0\n")
        if bus:
            (root / "sys/devices" / bus).mkdir(parents=True)
            (card / "device").symlink_to(root / "sys/devices" / bus)
    return find_hardware_mark(root)


def test_a_pc_is_known_by_its_built_in_card(tmp_path):
    plain = make_pc(tmp_path / "a", eth0=("cc:01", "pci0"))
    docked = make_pc(
        tmp_path / "b", eth0=("cc:01", "pci0"), dock=("aa:00", "usb1"), docker0=("02:42", None)
    )
    clone = make_pc(tmp_path / "c", eth0=("cc:02", "pci0"))
    assert plain == docked != clone


def test_containers_on_one_host_are_one_pc(tmp_path):
    assert make_pc(tmp_path / "a", eth0=("02:01", None)) == make_pc(
        tmp_path / "b", eth0=("02:02", None)
    )


def test_with_no_sysfs_the_adapters_that_all_pcs_share_are_passed_over(tmp_path, monkeypatch):
    cards = {
        "Ethernet 2": "00-50-56-C0-00-08",
        "vEthernet (WSL)": "00-15-5D-00-00-01",
        "Wi-Fi": "0A-00-00-00-00-01",
        "Ethernet": "D8-BB-C1-00-00-07",
    }
    entries = {
        name: [SimpleNamespace(family=psutil.AF_LINK, address=a)] for name, a in cards.items()
    }
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    assert find_hardware_mark(tmp_path) == "d8bbc1000007"


def with_card(address):
    return f"import graphseq_worker.identity as i; i.find_hardware_mark = lambda root: {address!r}"


def test_pcs_that_share_a_state_folder_stay_apart_and_a_reset_pc_stays_itself(
    worker, server, state
):
    with worker(server.url, "--exit-when-done", prelude=with_card("a")) as original:
        assert original.wait() == 0
    server.post("campaigns", n=12)
    with (
        worker(server.url, "--exit-when-done", prelude=with_card("a")) as same,
        worker(server.url, "--exit-when-done", prelude=with_card("b")) as clone,
    ):
        assert (same.wait(), clone.wait()) == (0, 0)
        assert ("Enrolled" in same.log, "Enrolled" in clone.log) == (False, True)
    assert server.wait_for_count(12) == G[12]

    shutil.rmtree(state)
    with worker(server.url, prelude=with_card("a")) as reset:
        reset.wait_for("Enrolled")
        wait_until(lambda: [pc["state"] for pc in server.get("pcs")] == ["idle", "offline"])
