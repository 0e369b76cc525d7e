// Where the one Ledger saturates: a turn's two calls to it, replayed with nothing else to do.
import { drive } from "./drive.ts";
import { SMALL } from "./loads.ts";
import { print, type Rig, withGateway } from "./support/rig.ts";

const TURNS = 4000;

/** Records one real turn. After it, a request to a Session object replays that turn's Ledger calls. */
const REPLAY = `
{
  const recorded = {};
  for (const name of ["admit", "finish"]) {
    const method = Ledger.prototype[name];
    Ledger.prototype[name] = function (json, ...rest) {
      recorded[name] ??= JSON.parse(json);
      return method.call(this, json, ...rest);
    };
  }
  const serve = Session.prototype.fetch;
  Session.prototype.fetch = async function (request) {
    if (!recorded.finish) return serve.call(this, request);
    let { callers, turns } = await request.json();
    const ledger = connectLedger(this.env);
    const [report, [settlement]] = recorded.finish;
    await Promise.all(Array.from({ length: callers }, async () => {
      while (turns-- > 0) {
        const { lease } = await ledger.admit(recorded.admit);
        await ledger.finish(report, [{ ...settlement, leaseId: lease.id }]);
      }
    }));
    return new Response("replayed");
  };
}
`;

export async function ledger(rig: Rig): Promise<void> {
  await withGateway(rig, { addition: REPLAY }, async (gateway) => {
    await drive(gateway, { ...SMALL, requests: 1 });
    const turnsASecond = async (callers: number) => {
      const load = { ...SMALL, requests: 1, body: JSON.stringify({ callers, turns: TURNS }), expects: "replayed" };
      return (TURNS * 1000) / (await drive(gateway, load)).msPerRequest;
    };
    await turnsASecond(16);
    for (const callers of [1, 16, 256]) {
      print(`turns a second through the Ledger, ${callers} at once`, (await turnsASecond(callers)).toFixed(0));
    }
  });
}
