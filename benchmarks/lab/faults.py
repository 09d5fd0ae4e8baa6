"""What happens to a lab while it counts. Each fault returns how many PCs it has hit."""

import signal
import time

from benchmarks.lab.network import disturb


def cut_a_room_off(lab):
    disturb(room := _choose_room(lab), "cut", 1.2 * lab.lease_seconds)
    return len(room)


def drop_a_rooms_packets(lab):
    disturb(room := _choose_room(lab), "lossy", lab.lease_seconds)
    return len(room)


def stop_a_room_by_a_limit(lab):
    room = _choose_room(lab)
    until = f"{max(lab.lease_seconds // 60, 1)}m"
    lab.server.post("limits", pattern=f"room{room[0].room}-*", off=True, until=until)
    return len(room)


def kill_workers(lab):
    return _restart_some(lab, signal.SIGKILL)


def stop_workers(lab):
    return _restart_some(lab, signal.SIGTERM)


def wipe_pcs(lab):
    return _restart_some(lab, signal.SIGKILL, wipe=True)


def kill_the_server(lab):
    lab.server.kill()
    time.sleep(lab.lease_seconds / 10)
    lab.server.start()
    return len(lab.pcs)


def crash_postgres(lab):
    lab.postgres.crash()
    time.sleep(lab.lease_seconds / 10)
    lab.postgres.start()
    return len(lab.pcs)


def _choose_room(lab):
    room = lab.random.choice(lab.pcs).room
    return [pc for pc in lab.pcs if pc.room == room]


def _restart_some(lab, how, wipe=False):
    chosen = lab.random.sample(lab.pcs, 1 + len(lab.pcs) // 50)
    for pc in chosen:
        pc.stop(how)
    for pc in chosen:
        pc.restart(wipe)
    return len(chosen)


FAULTS = [
    cut_a_room_off,
    kill_workers,
    stop_a_room_by_a_limit,
    kill_the_server,
    wipe_pcs,
    drop_a_rooms_packets,
    stop_workers,
    crash_postgres,
]
