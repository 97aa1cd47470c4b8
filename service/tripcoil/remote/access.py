"""Where a relay listens, and the token and certificate that reach it."""

import os
import re
import ssl
from pathlib import Path

from tripcoil.settings.connection import read_secret
from tripcoil.settings.station import HttpSettings
from tripcoil_protocols.addresses import LOOPBACK, listen_address
from tripcoil_protocols.errors import InputError

_EVERYWHERE = {"0.0.0.0": LOOPBACK, "::": "::1"}
_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----", re.DOTALL)


def url_of(http: HttpSettings) -> str:
    address = listen_address(http.listen)
    address = address._replace(host=_EVERYWHERE.get(address.host, address.host))
    return f"{'https' if http.cert_file else 'http'}://{address}"


def find_token(
    http: HttpSettings, folder: Path, state_dir: Path | None, *, writing: bool
) -> str | None:
    """In the order that the relay looks. Reading takes the viewer's token where there is one."""
    places = [
        *([] if writing else [(http.viewer_token_file, "TRIPCOIL_VIEWER_TOKEN")]),
        (http.token_file, "TRIPCOIL_TOKEN"),
        (str(state_dir / "token") if state_dir else None, ""),
    ]
    for file, variable in places:
        readable = file if file and os.access(folder / file, os.R_OK) else None
        if token := read_secret(folder, readable, variable):
            return token
    return None


def trusting(ca_file: Path) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: no usable certificate: {error.strerror}") from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def pinned_to(cert_file: Path) -> ssl.SSLContext:
    """Trusts the relay's own certificate and no other, by whatever name it is reached."""
    try:
        own = _CERTIFICATE.findall(cert_file.read_bytes())[0]
        context = ssl.create_default_context(cadata=own.decode("ascii"))
    except (OSError, IndexError, ValueError):
        raise InputError(f"{cert_file}: cannot read a certificate here: give --ca-file") from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.check_hostname = False
    return context
