"""A cluster's private directory: its TLS keys, its workers' logs, and the file that clients join it by."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distributed import Security
from platformdirs import user_cache_path

from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.errors import InputError


def parent_directory(settings: ClusterSettings) -> Path:
    """Under the home directory by default, which compute nodes share."""
    return Path(settings.directory) if settings.directory else user_cache_path("fdepth-dask") / "clusters"


@contextmanager
def private_directory(settings: ClusterSettings) -> Iterator[Path]:
    """Readable by its owner alone. The keys go at the end, and the logs too unless there was an error."""
    parent = parent_directory(settings)
    try:
        parent.mkdir(parents=True, exist_ok=True)
        directory = Path(tempfile.mkdtemp(prefix="cluster-", dir=parent))
    except OSError as error:
        raise InputError(
            f"{parent}: cannot be written ({error.strerror}), and the cluster's keys and logs go there. Set "
            "`directory` in the cluster file, or XDG_CACHE_HOME, to a folder that all nodes may write to."
        ) from None
    try:
        yield directory
    except KeyboardInterrupt:
        shutil.rmtree(directory, ignore_errors=True)
        raise
    else:
        shutil.rmtree(directory, ignore_errors=True)
    finally:
        for name in ("key.pem", "certificate.pem", "scheduler.json"):
            (directory / name).unlink(missing_ok=True)
        with suppress(OSError):
            directory.rmdir()


def _write_private(path: Path, text: str) -> None:
    with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)


def security_from(certificate: Path, key: Path) -> Security:
    """Mutual TLS in which every role has this one certificate."""
    files = {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", certificate), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=str(certificate), **files)


def keys_in(directory: Path) -> Security:
    """The TLS settings for the keys in a cluster's directory."""
    return security_from(directory / "certificate.pem", directory / "key.pem")


def create_keys(directory: Path) -> Security:
    """Write fresh keys into a cluster's directory, and return its TLS settings."""
    made = Security.temporary().get_tls_config_for_role("client")
    _write_private(directory / "certificate.pem", made["cert"])
    _write_private(directory / "key.pem", made["key"])
    return keys_in(directory)


def write_scheduler_file(directory: Path, address: str, dashboard: str | None, wait: float) -> Path:
    """Write the file that `submit --scheduler` takes, and return its path."""
    content = {"address": address, "dashboard": dashboard, "wait": wait}
    if address.startswith("tls://"):
        content |= {"certificate": str(directory / "certificate.pem"), "key": str(directory / "key.pem")}
    path = directory / "scheduler.json"
    _write_private(path, json.dumps(content, indent=2))
    return path


def read_scheduler_file(path: Path) -> dict[str, str]:
    """Ours, or the one that `dask scheduler --scheduler-file` writes."""
    try:
        content = json.loads(path.read_text())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Is its cluster still up?") from None
    except ValueError:
        content = None
    if not isinstance(content, dict) or not isinstance(content.get("address"), str):
        raise InputError(
            f"{path}: is no scheduler file. Give the one that `fdepth-dask cluster` printed; a cluster file "
            "goes with --cluster."
        )
    return content
