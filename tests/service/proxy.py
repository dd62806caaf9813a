"""Real nginx in front of a service, set up as the manual says."""

import contextlib
import shutil
import socket
import subprocess

import pytest

from tests.project.pages import blocks
from tests.support import ROOT, free_port, wait_until


def listens(port):
    with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
        return True


@contextlib.contextmanager
def nginx(service, folder):
    """Gives the page's address."""
    program = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or pytest.skip("needs nginx")
    (recipe,), port = blocks(ROOT / "docs/reference/service.md", "nginx"), free_port()
    site = recipe.replace("listen 80;", f"listen 127.0.0.1:{port};").replace(":8080;", f":{service.port};")
    folders = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {folders} {site} }}"
    )
    with subprocess.Popen([program, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            wait_until(lambda: listens(port))
            yield f"http://printer.test:{port}/webcam/"
        finally:
            process.terminate()
