"""A service for an `http` seat. Run it with `python service.py [PORT]`."""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        case = json.loads(self.rfile.read(int(self.headers["content-length"])))
        amount = case["inputs"]["amount"]
        outcome = "hold" if amount > 1000 else "ship"
        answer = {"outcome": outcome, "reason": f"The amount is {amount}."}
        self.send_response(200)
        self.send_header("content-type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())


port = int(sys.argv[1]) if len(sys.argv) > 1 else 8090
server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
