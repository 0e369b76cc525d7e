import { readPower, sleepsWhenIdle } from "../host/power.ts";
import { type Finding, ok, skipped, warning } from "./finding.ts";

const COST = "While it sleeps, every turn goes to the cloud or fails.";

export async function* checkSleep(): AsyncIterable<Finding> {
  const power = await readPower();
  if (!power) return yield skipped("`pmset` does not tell whether this machine sleeps.");
  if (power.onBattery) yield warning(`The Mac is on battery, where nothing keeps it awake. ${COST}`, "Plug it in.");
  else if (sleepsWhenIdle(power)) {
    const fix = "Run `hearthgate service install --keep-awake`, or `sudo pmset -c sleep 0`.";
    yield warning(`The Mac sleeps after ${power.sleepMinutes} idle minute(s). ${COST}`, fix);
  } else yield ok("The Mac stays awake on mains power.");
}
