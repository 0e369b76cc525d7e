import { rows } from "../../local-agent/json-fields.ts";
import { isLoopback } from "../../src/config/base-url.ts";
import type { Config } from "../../src/config/types.ts";
import type { Status } from "../../src/shared/admin-api.ts";
import { ask, isModelList } from "../ask.ts";
import { dollars } from "../terminal.ts";
import { type Finding, failure, type Installation, ok, warning } from "./finding.ts";

const SERVING = ["active", "cooling", "disabled"];

/** How the gateway comes to have this folder's configuration and secrets. */
export function refresh(url: string): string {
  return isLoopback(url) ? "Run `hearthgate start --config hearthgate.yaml` here." : "Run `hearthgate deploy`.";
}

export async function* checkWorker({ config, secrets, url }: Installation): AsyncIterable<Finding> {
  const health = await ask(`${url}/healthz`);
  if (health.body.status !== "ok") {
    return yield failure(`No gateway answers at ${url} (${health.outcome}).`, `${refresh(url)} Or give its --url.`);
  }
  const models = await ask(`${url}/v1/models`, { key: secrets.HEARTHGATE_API_KEY });
  if (isModelList(models)) yield ok(`It answers at ${url}, and accepts HEARTHGATE_API_KEY.`);
  else yield failure(`${url} refused HEARTHGATE_API_KEY (${models.outcome}).`, refresh(url));

  const admin = await ask(`${url}/admin/status`, { key: secrets.HEARTHGATE_ADMIN_KEY });
  if (rows(admin.body, "tiers").length > 0) yield* judgeStatus(admin.body as unknown as Status, config, url);
  else yield failure(`${url} refused HEARTHGATE_ADMIN_KEY (${admin.outcome}).`, refresh(url));
}

function* judgeStatus({ tiers, providers, budgets, macs }: Status, config: Config, url: string): Iterable<Finding> {
  const running = tiers.flatMap(({ name, targets }) => targets.map(({ model }) => `${name} ${model}`));
  const written = Object.entries(config.tiers).flatMap(([name, all]) => all.map(({ model }) => `${name} ${model}`));
  if (running.sort().join() !== written.sort().join()) yield warning("Its tiers are not this file's.", refresh(url));

  for (const { name, keys } of providers.filter(({ enabled }) => enabled)) {
    for (const { label, state, reason } of keys.filter((key) => !SERVING.includes(key.state))) {
      const fix = state === "unset" ? `Set it in .dev.vars. ${refresh(url)}` : "`hearthgate status` says until when.";
      yield warning(`The key ${label} of ${name} is ${state} there${reason ? `: ${reason}` : ""}.`, fix);
    }
  }
  for (const { provider, memory } of macs.filter((mac) => mac.memory.sustained)) {
    const text = `Memory pressure on ${provider} is ${memory.level}, so complex requests go to the cloud.`;
    yield warning(text, "Unload a model, or close other programs.");
  }
  const { spent, limit } = budgets.cloud_usd_per_day;
  if (limit && spent >= limit) {
    yield warning(`Today's cloud budget of ${dollars(limit)} is spent.`, "Raise cloud_usd_per_day, or wait a day.");
  }
}
