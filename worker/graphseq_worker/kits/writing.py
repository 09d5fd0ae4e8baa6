"""Write a new kit's options, for `graphseq-server kit`."""

from dataclasses import replace
from pathlib import Path

from graphseq.errors import InputError
from graphseq.fleet import kit
from graphseq.system.console import tell
from graphseq_worker.client import Client, UntrustedCertificate, WrongScheme
from graphseq_worker.errors import PassingFault
from graphseq_worker.options import Options, format_config
from graphseq_worker.tls import read_certificates


def write_kits_config(options: Options, folder: Path) -> None:
    """The CA's certificates go where the kit's worker looks."""
    for option, address in (("--server", options.server), ("--proxy", options.proxy)):
        if "@" in (address or ""):
            advice = f"give {option} to the installer on each PC"
            raise InputError(
                f"a kit holds no secret but its token, and {option} has a login; {advice}"
            )
    _check_server(Client(options), has_ca=bool(options.ca_file))
    if options.ca_file:
        certificates = read_certificates(options.ca_file)
        if isinstance(certificates, str):
            certificates = certificates.encode()
        (folder / kit.CA_FILE).write_bytes(certificates)
    if options.name or options.pc_id:
        tell("Warning: every PC that uses this kit gets the same --name and --pc-id.")
    (folder / kit.CONFIG).write_text(format_config(replace(options, ca_file=None)), "utf-8")


def _check_server(client: Client, has_ca: bool) -> None:
    """No answer is only a warning, since the PCs may reach an address that this machine cannot."""
    try:
        client.find_server()
    except UntrustedCertificate as fault:
        advice = fault.remedy
        if "self-signed" in str(fault):
            advice = "Give the server's certificate, its --tls-cert, as --ca-file."
        raise InputError(f"no PC would trust that server: {fault}. {advice}") from None
    except WrongScheme as fault:
        if not all(address.lower().startswith("https:") for address in client.addresses):
            raise InputError(f"no PC would reach that server: {fault}. {fault.remedy}") from None
        # An admin may build the kit first, and give the server its certificate afterwards.
        tell(
            "Warning: --server starts with https://, but that port does not speak TLS now. "
            "No PC can install this kit until it does. For a server without TLS, use http://."
        )
        if not has_ca:
            tell("If its certificate will be self-signed, build the kit again once it has that.")
    except PassingFault as fault:
        tell(f"Warning: --server does not answer from here, so check it on one PC first: {fault}.")
