"""Runs Caddy, its ePay sandbox and an example shop on loopback, until Ctrl-C."""

import argparse
import base64
import json
import os
import secrets
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple, NoReturn

EXAMPLES = Path(__file__).resolve().parent
HOST = "127.0.0.1"
START_SECONDS = 60
STOP_SECONDS = 8


class Child(NamedTuple):
    name: str
    process: subprocess.Popen[bytes]
    log: Path

    def fail(self, what: str) -> NoReturn:
        tail = "\n".join(self.log.read_text(encoding="utf-8", errors="replace").splitlines()[-15:])
        sys.exit(f"{self.name} {what}. The end of {self.log}:\n{tail}")

    def check(self) -> None:
        if self.process.poll() is not None:
            self.fail(f"stopped with status {self.process.returncode}")


@contextmanager
def running(name: str, command: list[str], env: dict[str, str], log: Path) -> Iterator[Child]:
    """Runs a command in a process group of its own, so that its workers stop with it."""
    with log.open("wb") as out:
        process = subprocess.Popen(
            command, env=os.environ | env, stdin=subprocess.DEVNULL, stdout=out, stderr=out, start_new_session=True
        )
    try:
        yield Child(name, process, log)
    finally:
        process.terminate()
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def free_ports(*preferred: int) -> list[int]:
    """Returns each preferred port, or any free one in place of 0 or a taken one."""
    ports = []
    with ExitStack() as held:
        for port in preferred:
            try:
                listener = socket.create_server((HOST, port))
            except OSError:
                listener = socket.create_server((HOST, 0))
            ports.append(held.enter_context(listener).getsockname()[1])
    return ports


def load_secrets(caddy: str, path: Path) -> dict[str, str]:
    """Makes the secrets on the first run, and keeps them for the next."""
    if not path.exists():
        password = secrets.token_urlsafe(12)
        hashed = subprocess.run([caddy, "hash-password"], input=password + "\n", stdout=subprocess.PIPE, text=True, check=True)
        made = {
            "EPAY_SECRET": secrets.token_hex(32).upper(),
            "EPAY_WEBHOOK_SECRET": "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode(),
            "EPAY_API_KEY": secrets.token_hex(24),
            "DASHBOARD_PASSWORD": password,
            "DASHBOARD_PASSWORD_HASH": hashed.stdout.strip(),
        }
        path.write_text(json.dumps(made, indent=2) + "\n")
    kept: dict[str, str] = json.loads(path.read_text())
    return kept


def find_php_fpm() -> str:
    # Debian puts the version in the name, and the file outside a user's PATH.
    for folder in [*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"]:
        for found in sorted(Path(folder).glob("php-fpm*"), reverse=True):
            if os.access(found, os.X_OK):
                return str(found)
    sys.exit("The PHP shop needs php-fpm. On Debian or Ubuntu: sudo apt install php-fpm php-sqlite3")


def shop_command(shop: str) -> list[str]:
    if shop == "python":
        return [sys.executable, "-B", str(EXAMPLES / "python" / "shop.py")]
    fpm = find_php_fpm()
    if b"pdo_sqlite" not in subprocess.run([fpm, "-m"], capture_output=True).stdout:
        sys.exit("The PHP shop needs PHP's SQLite driver. On Debian or Ubuntu: sudo apt install php-sqlite3")
    command = [fpm, "--nodaemonize", "--force-stderr", "--fpm-config", str(EXAMPLES / "php" / "php-fpm.conf")]
    return command + ["-R"] if os.geteuid() == 0 else command


def write_caddyfile(path: Path, shop: str, admin: str) -> None:
    options = f"{{\n\tadmin {admin}\n\tdefault_bind {HOST}\n\tpersist_config off\n\tgrace_period 2s\n}}\n\n"
    path.write_text(options + (EXAMPLES / shop / "Caddyfile").read_text(encoding="utf-8"), encoding="utf-8")


def answers(port: int, path: str) -> bool:
    connection = HTTPConnection(HOST, port, timeout=5)
    try:
        connection.request("GET", path)
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


def wait_until_ready(port: int, shop: Child, caddy: Child) -> None:
    deadline = time.monotonic() + START_SECONDS
    # Opening the sandbox's page also tells it where to send notifications.
    for child, path in (caddy, "/epay/sandbox/"), (shop, "/"):
        while not answers(port, path):
            shop.check()
            caddy.check()
            if time.monotonic() > deadline:
                child.fail(f"did not answer within {START_SECONDS} s")
            time.sleep(0.1)


def run(caddy: str, shop: str, port: int, folder: Path) -> None:
    command = shop_command(shop)
    data = folder.resolve() / shop
    data.mkdir(parents=True, exist_ok=True)
    keys = load_secrets(caddy, data / "secrets.json")
    port, shop_port, admin_port = free_ports(port, 0, 0)
    origin, admin = f"http://{HOST}:{port}", f"{HOST}:{admin_port}"
    write_caddyfile(data / "Caddyfile", shop, admin)

    with ExitStack() as stack:
        shop_env = {
            "SHOP_PORT": str(shop_port),
            "SHOP_DATABASE": str(data / "shop.db"),
            # A socket's path has a length limit that a deep checkout can pass.
            "PHP_FPM_SOCKET": stack.enter_context(tempfile.TemporaryDirectory()) + "/fpm",
            "EPAY_WEBHOOK_SECRET": keys["EPAY_WEBHOOK_SECRET"],
        }
        caddy_env = shop_env | keys | {
            "SITE_ADDRESS": f"{origin}, http://localhost:{port}",
            "SHOP_ROOT": str(EXAMPLES / "php" / "public"),
            "EPAY_MIN": "1000000000",
            "EPAY_ENVIRONMENT": "sandbox",
            "XDG_DATA_HOME": str(data),
            "XDG_CONFIG_HOME": str(data),
        }
        serve = [caddy, "run", "--config", str(data / "Caddyfile")]
        children = (
            stack.enter_context(running("The shop", command, shop_env, data / "shop.log")),
            stack.enter_context(running("Caddy", serve, caddy_env, data / "caddy.log")),
        )
        wait_until_ready(port, *children)
        print(
            f"""
The {shop} shop is running against the sandbox. No real money moves.

  Shop       {origin}/
  Dashboard  {origin}/epay/dashboard/
             user admin, password {keys["DASHBOARD_PASSWORD"]}
  Check-up   {shlex.quote(caddy)} epay doctor --address {admin}
  Files      {data} (logs, databases, and the API key in secrets.json)

Ctrl-C stops it.""",
            flush=True,
        )
        while True:
            for child in children:
                child.check()
            time.sleep(0.5)


STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def stop(*_: object) -> NoReturn:
    # A second Ctrl-C must not cut the clean-up short and leave a server behind.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    sys.exit(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--caddy", default="./caddy", help="a Caddy built with the plugin (default: ./caddy)")
    parser.add_argument("--shop", choices=["python", "php"], default="python")
    parser.add_argument("--port", type=int, default=8080, help="used if it is free (default: 8080)")
    parser.add_argument("--dir", type=Path, default=EXAMPLES.parent / ".demo", help="for secrets and data (default: .demo)")
    args = parser.parse_args()
    if not shutil.which(args.caddy):
        sys.exit(f"There is no program at {args.caddy}. Build it with: make build")
    if not 0 <= args.port <= 65535:
        parser.error("--port must be from 0 to 65535")
    os.umask(0o077)
    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    run(args.caddy, args.shop, args.port, args.dir)


if __name__ == "__main__":
    main()
