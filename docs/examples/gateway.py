"""A gateway that sends a simulated pulse over HTTP. It needs only Python's standard library."""

import argparse
import json
import math
import os
import sys
import time
import urllib.error
import urllib.request

Reading = dict[str, str | float]


def send(url: str, token: str, readings: list[Reading]) -> bool:
    """Return whether the service has the readings. Sending them again is harmless."""
    request = urllib.request.Request(
        f"{url}/api/v1/readings",
        data=json.dumps(readings).encode(),
        headers={"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
    )
    try:
        with urllib.request.urlopen(request, timeout=30) as answer:
            print(answer.read().decode().strip())
            return True
    except urllib.error.HTTPError as error:
        if error.code < 500 and error.code != 429:
            sys.exit(f"{error.code}: {error.read().decode()}")
        print(f"will try again: {error}", file=sys.stderr)
    except OSError as error:
        print(f"will try again: {error}", file=sys.stderr)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8080")
    parser.add_argument("--gateway", default="cab-12")
    parser.add_argument("--device", default="strap-7")
    parser.add_argument("--seconds", type=int, default=600)
    args = parser.parse_args()
    token = os.environ["GATEWAY_TOKEN"]

    # What could not be sent waits, in order, so that an outage loses nothing.
    waiting: list[Reading] = []
    for _ in range(args.seconds):
        now = time.time()
        waiting.append(
            {
                "gateway": args.gateway,
                "device": args.device,
                "type": "hr",
                "unit": "bpm",
                "time": round(now * 1000),
                "value": round(70 + 4 * math.sin(now / 30)),
            }
        )
        while waiting and send(args.url, token, waiting[:1000]):
            del waiting[:1000]
        time.sleep(1)


if __name__ == "__main__":
    main()
