"""Print what `affectstream live --osc 127.0.0.1:9000` sends. Unity, Max and TouchDesigner get the same.

python examples/receive_osc.py [PORT]
"""

import sys

from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer

dispatcher = Dispatcher()
for address in ("label", "probabilities", "quality"):
    dispatcher.map(f"/affectstream/{address}", lambda *message: print(*message, flush=True))
port = int(sys.argv[1]) if len(sys.argv) > 1 else 9000
BlockingOSCUDPServer(("127.0.0.1", port), dispatcher).serve_forever()
