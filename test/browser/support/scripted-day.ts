import { fail } from "../../support/upstream.ts";
import { startHome, TURNS, valid } from "./home.ts";
import { MOVABLE_CLOCK } from "./movable-clock.ts";

const HALF_HOUR = 1_800_000;
const SESSIONS = ["refactor-billing", "nightly-triage", "docs-rewrite"];

/** Every nth turn is of that kind. The first that fits counts. */
const MIX = [
  [83, TURNS.cloud],
  [59, { ...TURNS.cloud, fast: TURNS.escalated.fast, standard: TURNS.escalated.fast }],
  [47, { fast: fail(500) }],
  [23, TURNS.escalated],
  [9, TURNS.repaired],
  [1, TURNS.clean],
];

/** Plays a day of turns, quiet at night, on a gateway that has the movable clock. `now` is that clock's time. */
export async function playScriptedDay() {
  const home = await startHome({ secrets: { HEARTHGATE_LOCAL: "" }, addition: MOVABLE_CLOCK });
  const keys = [];
  for (const wish of [
    { name: "Laptop", expires_in_days: 90 },
    { name: "Nightly jobs", limits: { tokens_per_day: 2e6 } },
  ]) {
    keys.push((await home.admin("POST", "/admin/keys", wish)).body.key);
  }
  let now = Date.now();
  const taking =
    (ms, answer = valid) =>
    (response, call) => {
      now += ms;
      return answer(response.setHeader("x-skip-ms", ms), call);
    };

  for (let step = 0, n = 1; step < 48; step++) {
    const gap = HALF_HOUR - (now % HALF_HOUR);
    now += gap;
    await home.send("GET", "/healthz", undefined, { headers: { "x-skip-ms": String(gap + 1000) } });
    const busy = Math.max(0, Math.sin((((now / HALF_HOUR + 34) % 48) / 30) * Math.PI));
    for (let left = Math.round(2 + busy * (9 + ((step * 7) % 8))); left > 0; left--, n++) {
      const { fast, standard, premium } = MIX.find(([nth]) => n % nth === 0)[1];
      const ms = 700 + ((n * 379) % 1500);
      const answers = { fast: taking(ms, fast), standard: taking(ms * 2, standard), premium: taking(ms, premium) };
      await home.turn(answers, { session: SESSIONS[n % 3], key: keys[n % 3], model: n % 4 ? "auto" : "standard" });
    }
  }
  return { home, now };
}
