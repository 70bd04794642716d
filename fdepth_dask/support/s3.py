"""Requests to an S3 server, which are retried while it fails and named when it stays away.

s3fs finds the server and the credentials, as it does for the files that are read.
"""

import os
import time
from functools import cache
from typing import Any

from fdepth_dask.errors import BucketError, InputError

# A request that begins at the end of our patience still fails within a minute of the first fault.
PATIENCE_SECONDS = 25.0
_ANSWER_SECONDS = 12
# The slowest upload that counts as alive.
_BYTES_A_SECOND = 2**17
# Once the server has been given up, cleaning up must not wait for it again and again.
_GIVEN_UP_SECONDS, _GLANCE_SECONDS = 15, 1.5
_PASSING_STATUSES = (408, 409, 429, 500, 502, 503, 504)
_gave_up_at = float("-inf")


class ConditionFailed(Exception):
    """The object is not as a conditional request expected it."""


@cache
def _file_system(process: int, settings: str) -> Any:
    """One for each process and each state of the user's settings."""
    import fsspec

    try:
        import s3fs
    except ImportError:
        raise InputError("S3 needs the package s3fs. Install it with `pip install s3fs`.") from None
    own = {"connect_timeout": 5, "read_timeout": _ANSWER_SECONDS, "max_pool_connections": 32}
    config = (
        own | fsspec.config.conf.get("s3", {}).get("config_kwargs", {}) | {"retries": {"max_attempts": 0}}
    )
    system = s3fs.S3FileSystem(config_kwargs=config, skip_instance_cache=True)
    system.retries = 1
    return system


def _attempt(method: str, parameters: dict[str, Any], seconds: float) -> dict[str, Any]:
    import fsspec

    variables = [os.environ[name] for name in sorted(os.environ) if name.startswith("AWS_")]
    system = _file_system(os.getpid(), repr([variables, fsspec.config.conf.get("s3")]))
    answer: dict[str, Any] = system.call_s3(method, timeout=seconds, **parameters)
    if "Body" in answer:
        answer["Body"] = fsspec.asyn.sync(system.loop, answer["Body"].read)
    return answer


def request(method: str, **parameters: Any) -> dict[str, Any]:
    """The answer to one of botocore's methods, with any `Body` read. An absent key is a FileNotFoundError."""
    global _gave_up_at
    started, pause = time.monotonic(), 0.1
    has_given_up = started - _gave_up_at < _GIVEN_UP_SECONDS
    seconds = _ANSWER_SECONDS + len(parameters.get("Body", b"")) / _BYTES_A_SECOND
    while True:
        try:
            answer = _attempt(method, parameters, _GLANCE_SECONDS if has_given_up else seconds)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # aiohttp, botocore and s3fs each have errors of their own
            cause = _passing_cause(error, parameters)
        else:
            _gave_up_at = float("-inf")
            return answer
        if has_given_up or time.monotonic() + pause - started > PATIENCE_SECONDS:
            _gave_up_at = _gave_up_at if has_given_up else time.monotonic()
            raise BucketError(
                f"the S3 server of the bucket {parameters['Bucket']} stays away ({cause}). Check that it is "
                "up, and AWS_ENDPOINT_URL."
            )
        time.sleep(pause)
        pause = min(2 * pause, 3)


def _passing_cause(error: Exception, parameters: dict[str, Any]) -> str:
    """Raise, unless another try may succeed. A server's own words may quote a key, so only codes are told."""
    bucket, kind = parameters["Bucket"], type(error).__name__
    response = getattr(error.__cause__ or error, "response", None)
    if not isinstance(response, dict):
        if any(word in kind for word in ("Credential", "Profile", "Token", "SSO")):
            raise BucketError(
                f"there are no credentials for the bucket {bucket} ({kind}). Set AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
            ) from None
        if kind in ("ParamValidationError", "ValueError"):
            raise InputError(
                f"the bucket {bucket} or its server's address is malformed. Correct it."
            ) from None
        return kind
    status, code = response["ResponseMetadata"]["HTTPStatusCode"], response["Error"].get("Code")
    if code == "NoSuchBucket":
        raise InputError(f"there is no bucket {bucket}. Make it, or correct its name.") from None
    if status == 404:
        raise FileNotFoundError(f"s3://{bucket}/{parameters.get('Key', '')}") from None
    if status == 412:
        raise ConditionFailed from None
    if status == 501 and {"IfMatch", "IfNoneMatch"} & set(parameters):
        raise NotImplementedError from None
    if status in _PASSING_STATUSES or code == "RequestTimeout":
        return f"status {status}"
    cure = "Check the credentials and their rights." if status in (400, 401, 403) else "Check the address."
    raise BucketError(f"the S3 server refuses a request to the bucket {bucket} ({code}). {cure}") from None
