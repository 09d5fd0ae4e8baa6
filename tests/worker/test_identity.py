import shutil
from uuid import UUID

import pytest

from graphseq_worker import identity
from graphseq_worker.hardware import Adapter, Hardware, accept_firmware_id
from graphseq_worker.options import Options
from graphseq_worker.platforms import system
from tests.support.processes import Coordinator, wait_until
from tests.support.reference import G

WIRE, WIFI, OTHER, FORTINET = "d8bbc1000007", "10a51d000007", "d8bbc1000008", "00090ffe0001"


@pytest.fixture
def marks_of(monkeypatch):
    def describe(hardware):
        with monkeypatch.context() as patch:
            patch.setattr(system, "survey_hardware", lambda: hardware)
            return identity.describe_this_pc(Options("lab")).marks

    return describe


def survey_linux(root, boot="the host's boot", kernel="6.12", **cards):
    """A file tree like Linux's. Each card is (address, bus, other files); a virtual has no bus."""
    files = {"proc/sys/kernel/random/boot_id": boot, "proc/sys/kernel/osrelease": kernel}
    for name, (address, bus, *more) in cards.items():
        own = {"address": bytes.fromhex(address).hex(":"), "addr_assign_type": "0"} | dict(more)
        files |= {f"sys/class/net/{name}/{file}": text for file, text in own.items()}
        (root / "sys/class/net" / name).mkdir(parents=True)
        if bus:
            (root / "sys/devices" / bus).mkdir(parents=True)
            (root / "sys/class/net" / name / "device").symlink_to(root / "sys/devices" / bus)
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")
    return system.survey_hardware(root)


@pytest.mark.linux
def test_on_linux_only_built_in_cards_tell_pcs_apart(tmp_path, marks_of):
    def marks(name, **cards):
        return marks_of(survey_linux(tmp_path / name, **cards))

    plain = marks("plain", eth0=(WIRE, "pci0"), wlan0=(WIFI, "pci1"))
    scanning = ("addr_assign_type", "3"), ("phy80211/macaddress", bytes.fromhex(WIFI).hex(":"))
    busy = marks(
        "busy",
        eth0=(WIRE, "pci0"),
        wlan0=("0a0000000001", "pci1", *scanning),
        dongle=("00e04c000001", "usb1"),
        dock=("00e04c000002", "pci2", ("device/removable", "removable")),
        docker0=("024200000001", None),
    )
    assert plain.cards == busy.cards
    assert not plain.is_same_machine(marks("clone", eth0=(OTHER, "pci0")))
    assert plain.is_same_machine(marks("container", eth0=("024200000002", None)))
    assert plain.is_same_machine(marks_of(Hardware([Adapter("Ethernet", WIRE)])))  # on Windows


@pytest.mark.linux
def test_a_container_that_is_shown_its_hosts_sys_has_its_hosts_cards(tmp_path, monkeypatch):
    host = survey_linux(tmp_path / "host", eth0=(WIRE, "pci0"))
    monkeypatch.setattr(system, "_HOST_ROOT", tmp_path / "host")
    assert survey_linux(tmp_path / "inside", eth0=("024200000002", None)).adapters == host.adapters


@pytest.mark.linux
def test_an_infiniband_node_and_wsl_2_stay_themselves_when_a_boot_changes_their_address(
    tmp_path, marks_of, monkeypatch
):
    def marks(boot, address, **more):
        return marks_of(survey_linux(tmp_path / boot, boot, net0=(address, "pci0"), **more))

    subnet, port, other_port = "fe80000000000000", "0002c90300a1b2c3", "0002c90300a1b2c9"
    node = marks("1", f"80000208{subnet}{port}")
    assert node.is_same_machine(marks("2", f"8000031f{subnet}{port}"))
    assert not node.is_same_machine(marks("3", f"80000208{subnet}{other_port}"))

    wsl = {"kernel": "6.6.87.2-microsoft-standard-WSL2"}
    first = marks("4", "00155d0a0b0c", **wsl)
    assert first.is_same_machine(marks("5", "00155d0d0e0f", **wsl))
    monkeypatch.setattr("socket.gethostname", lambda: "next-desk")
    assert not first.is_same_machine(marks("6", "00155d0a0b0c", **wsl))


def test_placeholder_firmware_ids_are_passed_over():
    real = "4c4c4544-0042-3510-8052-b4c04f4e3332"
    offered = [
        "00000000-0000-0000-0000-000000000000",
        "03000200-0400-0500-0006-000700080009",
        "00020003-0004-0005-0006-000700080009",
        "03020100-0504-0706-0809-0a0b0c0d0e0f",
        "10000000-0000-8000-0040-000000000000",
        real,
    ]
    assert [id for id in offered if accept_firmware_id(UUID(id))] == [real]


def test_adapters_that_all_pcs_share_are_passed_over(marks_of):
    shared = {
        "Ethernet 2": FORTINET,
        "Ethernet 3": "00059a3c7a00",
        "Ethernet 4": "005056c00008",
        "Ethernet 5 Acme Virtual Adapter": "001122334455",
        "vEthernet (WSL)": "00155d000001",
    }
    adapters = [Adapter(*adapter) for adapter in shared.items()]
    with_them = marks_of(Hardware([*adapters, Adapter("Ethernet", WIRE)]))
    assert with_them == marks_of(Hardware([Adapter("Ethernet", WIRE)]))


def with_cards(*addresses, boot=""):
    return f"""
from graphseq_worker.hardware import Adapter, Hardware, accept_firmware_id
from graphseq_worker.platforms import system
system.survey_hardware = lambda: Hardware(
    [Adapter("Ethernet", address) for address in {addresses!r}],
    {boot!r},
    first_mark=min({addresses!r}, default={boot!r}),
)"""


def with_first_mark(address):
    """For a worker of 1.0.0."""
    return f"import graphseq_worker.identity as i; i.find_hardware_mark = lambda root: {address!r}"


def enrols(worker, server, *options, **more):
    with worker(server.url, "--exit-when-done", *options, **more) as process:
        assert process.wait() == 0, process.log
        return "Enrolled" in process.log


@pytest.mark.slow
def test_pcs_that_share_a_state_folder_stay_apart_and_a_reset_pc_stays_itself(
    worker, server, state
):
    assert enrols(worker, server, prelude=with_cards(WIRE, FORTINET))
    server.post("campaigns", n=12)
    with (
        worker(server.url, "--exit-when-done", prelude=with_cards(WIRE, FORTINET)) as same,
        worker(server.url, "--exit-when-done", prelude=with_cards(OTHER, FORTINET)) as clone,
    ):
        assert (same.wait(), clone.wait()) == (0, 0)
        assert ("Enrolled" in same.log, "Enrolled" in clone.log) == (False, True)
    assert server.wait_for_count(12) == G[12]

    shutil.rmtree(state)
    with worker(server.url, prelude=with_cards(WIRE)) as reset:
        reset.wait_for("Enrolled")
        wait_until(lambda: [pc["state"] for pc in server.get("pcs")] == ["idle", "offline"])


def test_a_pc_keeps_its_secret_as_cards_come_and_go_and_shows_its_new_name(worker, server):
    assert enrols(worker, server, prelude=with_cards(WIRE, WIFI))
    assert not enrols(worker, server, prelude=with_cards(WIRE))
    assert not enrols(worker, server, "--name", "seat 7", prelude=with_cards(WIFI))
    assert [pc["name"] for pc in server.get("pcs")] == ["seat 7"]


def test_a_container_is_the_same_pc_after_its_host_restarts(worker, server):
    assert enrols(worker, server, prelude=with_cards(boot="first"))
    assert not enrols(worker, server, prelude=with_cards(boot="second"))
    assert len(server.get("pcs")) == 1


@pytest.mark.linux
def test_pcs_that_enrolled_with_the_release_keep_their_records(worker, releases, tmp_path):
    release = releases("1.0.0")

    def own(name):
        return "--name", name, "--state-dir", tmp_path / name

    with Coordinator(tmp_path / "db", program=release / "graphseq-server") as server:
        assert enrols(worker, server, *own("real"), python=release / "python")
        for name, mark in [("banned", WIFI), ("vpn-1", FORTINET), ("vpn-2", FORTINET)]:
            old = {"python": release / "python", "prelude": with_first_mark(mark)}
            assert enrols(worker, server, *own(name), **old)
        server.post("pcs/2/ban")
        assert not enrols(worker, server, *own("real"))  # a new worker suits the old server too
        server.kill()
        server.program = "graphseq-server"
        server.start()
        assert not enrols(worker, server, *own("real"))
        with worker(server.url, *own("elsewhere"), prelude=with_cards(WIRE, WIFI)) as banned:
            assert banned.wait() == 4
        for name, card in [("vpn-1", OTHER), ("vpn-2", "d8bbc1000009")]:
            assert not enrols(worker, server, *own(name), prelude=with_cards(card, FORTINET))
        pcs = [(pc["id"], pc["name"]) for pc in server.get("pcs")]
    assert pcs == [(1, "real"), (2, "elsewhere"), (3, "vpn-2"), (4, "vpn-1")]
