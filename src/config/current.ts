// The build points this name at the owner's checked configuration, since a Worker variable holds only 5 KB.
import config from "hearthgate-config";
import { fingerprint } from "../shared/hash.ts";

export { config };

/** After a deploy a busy object runs on with its old configuration. This tells the two apart. */
export const configId = fingerprint(JSON.stringify(config));
