"""A throw-away certificate authority, run by the openssl command."""

import shutil
import subprocess

import pytest

needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")


def issue(folder, name, by=None, subject=None):
    """Writes NAME.pem and NAME.key, signed by the certificate `by` or else by itself."""
    certificate = folder / f"{name}.pem"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-subj", f"/CN={subject or name}", "-out", certificate, "-keyout", certificate.with_suffix(".key")]
    if by:
        command += ["-CA", by, "-CAkey", by.with_suffix(".key")]
        command += ["-addext", "basicConstraints=CA:FALSE", "-addext", "subjectAltName=IP:127.0.0.1"]
    else:
        command += ["-addext", "keyUsage=keyCertSign,digitalSignature"]
    subprocess.run(command, check=True, capture_output=True)
    return certificate
