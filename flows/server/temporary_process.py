"""A temporary Prefect server, on a socket that it inherits. It ends when its input does."""

import gc
import os
import signal
import socket
import sys
from threading import Thread


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    Thread(target=_end_with_parent, daemon=True).start()
    gc.disable()  # loading makes little garbage, and looking for it takes a second
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    server.run([socket.socket(fileno=int(sys.argv[1]))])


if __name__ == "__main__":
    main()
