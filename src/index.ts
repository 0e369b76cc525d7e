import { app } from "./http/app.ts";

export { Ledger } from "../durable-objects/ledger.ts";
export { Link } from "../durable-objects/link.ts";
export { Session } from "../durable-objects/session.ts";

export default { fetch: app.fetch };
