// The package's build replaces this file with the code that it generates. See scripts/dist.ts.
import { Ajv, type Options, type ValidateFunction } from "ajv";
import { SCHEMA } from "./schema.ts";

export const AJV_OPTIONS: Options = {
  allErrors: true,
  verbose: true,
  strict: false,
  // It runs once a process, so compiling is the cost to save.
  meta: false,
  validateSchema: false,
  code: { optimize: false },
};

const ajv = new Ajv(AJV_OPTIONS);

/** hearthgate.schema.json as a function. */
export const validator = (): ValidateFunction => ajv.compile(SCHEMA);
