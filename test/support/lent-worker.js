// The Worker of a lent workerd. For each test it evaluates the bundle afresh, so no module keeps any state, and after
// each it deletes every Durable Object with its storage and alarm. lent-runtime.ts appends the bundle to this file.
import * as workers from "cloudflare:workers";
import unsafe from "workerd:unsafe";
import firstConfig from "hearthgate-config";

let load;
/** The bundle's exports, the secrets, and the class of each object by its id, during a test. */
let loan;

// biome-ignore lint/correctness/noUnusedVariables: the appended code calls it
function startUp(evaluate) {
  // Ajv can compile only while workerd starts, so later evaluations get the request checkers of the first.
  const checkers = new Map();
  const compileOnce = (ajv, schema) => {
    const key = JSON.stringify(schema);
    if (!checkers.has(key)) checkers.set(key, ajv.compile(schema));
    return checkers.get(key);
  };
  load = (config) => evaluate({ "cloudflare:workers": workers, "hearthgate-config": config }, compileOnce);
  load(firstConfig);
}

const lent = (name) =>
  class extends workers.DurableObject {
    constructor(ctx, env) {
      super(ctx, env);
      if (!loan) return;
      loan.objects.set(String(ctx.id), name);
      // biome-ignore lint/correctness/noConstructorReturn: workerd must get the bundle's own object
      return new loan.exports[name](ctx, withSecrets(env));
    }

    wake() {}
  };

const withSecrets = (env) => (loan.env ??= { ...env, ...loan.secrets });

export const Ledger = lent("Ledger");
export const Link = lent("Link");
export const Session = lent("Session");

const COMMANDS = {
  async "/lent/load"(request) {
    const { config, secrets } = await request.json();
    loan = { exports: load(config), secrets, objects: new Map() };
  },
  async "/lent/unload"(_request, env) {
    const { objects } = loan;
    loan = undefined;
    // workerd deletes only the objects that are in memory, so those that it has evicted are brought back first.
    await Promise.allSettled(
      [...objects].map(([id, name]) => {
        const namespace = env[name.toUpperCase()];
        return namespace.get(namespace.idFromString(id)).wake();
      }),
    );
    await unsafe.deleteAllDurableObjects();
    console.log("unloaded");
  },
};

export default {
  fetch(request, env, ctx) {
    const command = COMMANDS[new URL(request.url).pathname];
    if (command) return command(request, env).then(() => new Response(null, { status: 204 }));
    return loan.exports.default.fetch(request, withSecrets(env), ctx);
  },
};
