// A simulated working day: coding agents on one slow Mac, with the product's default settings and only its clock replaced.
import { packageFile } from "../../cli/assets.ts";
import { STAND_INS, type StandInKind } from "../../test/stand-ins/index.ts";
import { Slots } from "../../test/stand-ins/slots.ts";
import { loadCheckout } from "../support/checkout.ts";
import { type Flags, positive } from "../support/flags.ts";
import { hearthgate, portkey, type StartGateway } from "./gateways.ts";
import { measure } from "./measure.ts";
import { type Result, report } from "./report.ts";
import { type RunPlan, runDay } from "./run.ts";

export async function day({ folder, flags }: { folder: string; flags: Flags }): Promise<void> {
  const plans = plansFor(flags);
  const slots = new Slots(positive("at-once", flags["at-once"]));
  const checkout = await loadCheckout(flags.checkout ?? packageFile(""));
  const run = (plan: RunPlan, start: StartGateway) => slots.run(() => runDay(plan, start).then(measure));
  console.log("A simulation, with stand-ins for the Mac, the cloud and the agents. All times are simulated.");

  async function runBoth(plan: RunPlan): Promise<Result> {
    const [ours, peer] = await Promise.all([
      run(plan, hearthgate(checkout, folder)),
      flags["no-peer"] ? undefined : run(plan, portkey(folder)),
    ]);
    if (flags.explain) console.log([`${plan.kind} × ${plan.agents}`, ...ours.notes].join("\n  "));
    return { plan, ours, peer };
  }
  if (!report(await Promise.all(plans.map(runBoth)))) process.exitCode = 1;
}

function plansFor(flags: Flags): RunPlan[] {
  const kinds = flags.servers.split(",").map((name) => {
    if (!Object.hasOwn(STAND_INS, name)) throw new Error(`--servers takes ${Object.keys(STAND_INS).join(", ")}.`);
    return name as StandInKind;
  });
  const crowds = flags.agents.split(",").map((count) => positive("agents", count));
  const turns = positive("turns", flags.turns);
  return kinds.flatMap((kind) => crowds.map((agents) => ({ kind, agents, turns, seed: flags.seed })));
}
