// A sleeping Mac's tunnel takes requests and answers nothing. How long until the cloud answers instead?
import { createServer } from "node:http";
import { drive } from "./drive.ts";
import { SMALL } from "./loads.ts";
import { listen } from "./support/loopback.ts";
import { print, type Rig, withGateway } from "./support/rig.ts";

const FIRST_REQUEST_MS = 5000;

export async function asleep(rig: Rig): Promise<void> {
  const silence = await listen(createServer(() => {}).unref());
  const file = {
    providers: {
      mac: { type: "agent" as const, base_url: `${silence}/v1` },
      cloud: { base_url: `${rig.upstream.origin}/v1`, cloud: true },
    },
    tiers: {
      bench: { provider: "mac", model: "small", context_tokens: 32_768 },
      standard: { provider: "mac", model: "large", context_tokens: 32_768 },
      premium: { provider: "cloud", model: "bench" },
    },
  };
  await withGateway(rig, { file }, async (gateway) => {
    const time = async (requests: number) => (await drive(gateway, { ...SMALL, requests })).msPerRequest;
    const [first, later] = [await time(1), await time(20)];
    print(
      "Mac asleep: first request, and later ones",
      `${first.toFixed(0)}, ${later.toFixed(0)} ms`,
      first < FIRST_REQUEST_MS,
    );
  });
}
