// Holds the gateway's port in front of a local workerd. workerd notices a reset, but takes a clean close for a client
// that has only finished sending, and would go on to pay for an answer that nobody reads. So a close becomes a reset.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export interface PortRelay {
  port: number;
  stop(): void;
}

/** Passes each connection on to the loopback port that `target` gives. A `port` of 0 takes any free one. */
export async function relayPort(port: number, target: () => Promise<number>): Promise<PortRelay> {
  const clients = new Set<Socket>();
  const server = createServer({ noDelay: true }, (client) => {
    clients.add(client);
    client.on("error", () => {}).on("close", () => clients.delete(client));
    target().then(
      (port) => client.destroyed || join(client, connect({ port, host: "127.0.0.1", noDelay: true })),
      () => client.destroy(),
    );
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    stop() {
      server.close();
      for (const client of clients) client.destroy();
    },
  };
}

function join(client: Socket, runtime: Socket): void {
  client.pipe(runtime, { end: false });
  runtime.pipe(client);
  runtime.on("error", () => client.destroy());
  client.on("close", () => (runtime.readyState === "open" ? runtime.resetAndDestroy() : runtime.destroy()));
}
