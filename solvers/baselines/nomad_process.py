"""The script that drives PyNomad. It writes each point as a line of JSON, and reads its values.

Its argument holds the start and the parameters. Its last line is a string: why NOMAD ended.
"""

import json
import os
import sys
from typing import Any


def main() -> None:
    import PyNomad

    requests = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # NOMAD prints on its own

    def blackbox(point: Any) -> int:
        try:
            print(json.dumps([point.get_coord(i) for i in range(point.size())]), file=requests)
            values = json.loads(sys.stdin.readline())
        except (OSError, ValueError):  # nobody is listening any more
            os._exit(0)
        point.setBBO(" ".join(map(repr, values)).encode())
        return 1

    start, parameters = json.loads(sys.argv[1])
    result = PyNomad.optimize(blackbox, start, [], [], parameters)
    print(json.dumps(result["stop_reason"]), file=requests)


if __name__ == "__main__":
    main()
