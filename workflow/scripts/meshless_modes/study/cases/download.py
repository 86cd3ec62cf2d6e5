"""Fetching the jet's zip."""

import time
from contextlib import suppress
from pathlib import Path

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from meshless_modes.study.cases.jet import read_jet
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName, written_whole

# Seconds to wait before each attempt, and for the server's next byte.
PAUSES = (0, 2, 8, 30)
PATIENCE = 60
# A server that asks for a longer pause than this is left alone.
LONGEST_PAUSE = 300
# The zip has under 0.2 GB, and its files 0.42 GB.
LARGEST = 2**30
# Statuses that another attempt will not change. 408 and 429 say "later".
FINAL = set(range(400, 500)) - {408, 429}


def download(url: str, target: PathName) -> None:
    """Fetch the zip, with retries. It takes the name `target` only once every snapshot reads."""
    with written_whole(target) as scratch:
        asked = 0.0
        for pause in PAUSES:
            time.sleep(max(pause, asked))
            asked = 0.0
            try:
                _fetch(url, scratch)
                # The content is checked, and not a checksum, so that a repacked zip will do.
                read_jet(scratch)
                return
            except requests.HTTPError as error:
                failure, reply = str(error), error.response
                if reply is None or reply.status_code in FINAL:
                    break
                if (asked := _pause_asked(reply)) > LONGEST_PAUSE:
                    failure += f"; it says to try again after {reply.headers['Retry-After']}"
                    if failure[-1].isdigit():
                        failure += " s"
                    break
            except InputError as error:
                failure = str(error).replace(str(scratch), "the file that it sent")
            except requests.RequestException as error:
                failure = str(error)
                # requests reports an address that it cannot use as a ValueError.
                if isinstance(error, ValueError):
                    break
        raise InputError(
            f"cannot download the jet from {url}: {failure}\n"
            "Fetch the zip with a browser, then run: make paper JET=<zip or folder>"
        )


def _pause_asked(reply: requests.Response) -> float:
    """The seconds of a Retry-After header, which may also hold a date."""
    with suppress(KeyError, InvalidHeader, ValueError, OverflowError):
        return Retry().parse_retry_after(reply.headers["Retry-After"])
    return 0.0


def _fetch(url: str, file: Path) -> None:
    with file.open("wb") as sink, requests.get(url, stream=True, timeout=PATIENCE) as response:
        response.raise_for_status()
        for chunk in response.iter_content(2**20):
            sink.write(chunk)
            if sink.tell() > LARGEST:
                raise InputError(f"it sends more than {LARGEST} bytes, far too many for the jet")
